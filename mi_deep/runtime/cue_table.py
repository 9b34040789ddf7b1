"""The columns for a decoded cue, which ``predict``, ``online`` and every scored run write alike."""

from collections.abc import Iterable


def cue_header(classes: Iterable[str]) -> list[str]:
    return ["onset", "label", "prediction", *(f"p_{label}" for label in classes)]


def cue_cells(
    onset: float, label: str, prediction: str | None, probabilities: Iterable[float]
) -> list[object]:
    return [round(onset, 6), label, prediction, *(round(float(p), 8) for p in probabilities)]
