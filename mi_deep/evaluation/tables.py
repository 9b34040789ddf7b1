"""The metrics as tables of text, for the terminal and the report alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from mi_deep.evaluation.metrics import Figures

ARM_NAMES = {"pooled": "pooled only", "scratch": "target only", "finetuned": "fine-tuned"}
_COLUMNS = ("Trials", "Accuracy", "95% interval", "Needed", "Balanced", "Kappa", "Bits/min", "")


@dataclass(frozen=True)
class Table:
    """Cells are shown as they are, so format numbers first."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def span(interval: Sequence[float]) -> str:
    return f"{100 * interval[0]:.0f}–{interval[1]:.0%}"


def subject_table(metrics: Figures) -> Table:
    return Table(
        "Each person",
        ("Subject", *_COLUMNS),
        [(subject, *_cells(figures)) for subject, figures in metrics["subjects"].items()],
        "Needed is the accuracy that beats chance with this many trials.",
    )


def decoders(metrics: Figures) -> dict[str, Figures]:
    """The figures of every arm of every model, under a name for readers."""
    return {
        f"{model}, {ARM_NAMES[arm]}" if arm else model: figures
        for model, entry in metrics.get("models", {metrics["model"]: metrics}).items()
        for arm, figures in entry.get("arms", {"": entry}).items()
    }


def comparison_tables(metrics: Figures) -> list[Table]:
    """The models and arms side by side, and their paired tests; none for a lone decoder."""
    if "comparisons" not in metrics:
        return []
    rows = [(name, *_cells(figures)) for name, figures in decoders(metrics).items()]
    tests = [
        (
            *(ARM_NAMES.get(row[side], row[side]) for side in ("better", "worse")),
            f"{100 * row['difference']:.1f}",
            "<0.001" if row["p"] < 0.001 else f"{row['p']:.3f}",
            "a real difference" if row["p"] < 0.05 else "could be luck",
        )
        for row in metrics["comparisons"]
    ]
    note = f"{metrics['comparisons'][0]['test']}; two-sided, with Holm's correction."
    return [
        Table("Side by side, on the same splits", ("Decoder", *_COLUMNS), rows),
        Table("Paired tests", ("Ahead", "Behind", "Points", "p", ""), tests, note),
    ]


def _cells(figures: Figures) -> tuple[object, ...]:
    return (
        figures["n_trials"],
        percent(figures["accuracy"]),
        span(figures["interval"]),
        percent(figures["accuracy_needed"]),
        percent(figures["balanced_accuracy"]),
        f"{figures['kappa']:.2f}",
        f"{figures['bits_per_minute']:.1f}",
        "" if figures["above_chance"] else "at chance",
    )
