"""A fit within a visit. Only its own process imports the training side."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mi_deep.dsp.electrodes import canonical_name
from mi_deep.dsp.markers import parse_events
from mi_deep.errors import MiDeepError, listed
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.status import Account
from mi_deep.online.visit.paradigm import Paradigm

if TYPE_CHECKING:
    from mi_deep.data.recording import Recording


@dataclass(frozen=True)
class VisitFit:
    """Always starts from ``base`` or a new ``model``, and takes all of the visit's runs so far."""

    base: str | None
    model: str | None
    trust_code: bool
    signal: dict[str, Any]
    paradigm: Paradigm
    destination: Destination

    def check(self) -> None:
        from mi_deep.training.choices import choose_model
        from mi_deep.training.storage import find_run

        if self.base:
            find_run(self.base)
        else:
            choose_model(str(self.model))

    def __call__(self, recordings: list[Path], left_out: frozenset[str], out: Path) -> Account:
        from threadpoolctl import threadpool_limits

        from mi_deep.data.recording import Dataset, Run
        from mi_deep.workflows.train import finetune, train

        runs = tuple(
            Run(
                partial(_read, path, left_out), path.name, self.destination.subject, run=str(number)
            )
            for number, path in enumerate(recordings, 1)
        )
        events = parse_events(self.paradigm.names)
        data = Dataset(
            "bids",
            runs,
            events,
            self.destination.simulated,
            signal={"window": self.paradigm.window},
        )
        signal = dict(self.signal)
        if isinstance(chosen := signal.get("channels"), list | tuple):
            signal["channels"] = [name for name in chosen if canonical_name(name) not in left_out]
        with threadpool_limits(1):  # the other cores are the live loop's and the browser's
            if self.base:
                result = finetune(
                    self.base,
                    data,
                    signal=signal,
                    report=False,
                    out=out,
                    trust_code=self.trust_code,
                )
            else:
                result = train(data, model=str(self.model), signal=signal, report=False, out=out)
        metrics = result.metrics
        origin = f"{self.base}, fine-tuned" if self.base else f"{self.model}, trained"
        omitted = [f"Left out by you: {listed(sorted(left_out))}."] if left_out else []
        return Account(
            f"{out.name}: {origin} on today's run{'s' * (len(runs) > 1)}",
            (*_score(metrics), *omitted, *metrics.get("adaptation", ())),
            tuple(metrics["warnings"]),
        )


def _read(path: Path, left_out: frozenset[str]) -> "Recording":
    from mi_deep.data.readers import ReadOptions, read_recording

    recording = read_recording(path, ReadOptions())
    rows = [row for row, name in enumerate(recording.channels) if name not in left_out]
    if not rows:
        raise MiDeepError("Every electrode is left out. Take some back on the head map.")
    channels = tuple(recording.channels[row] for row in rows)
    return replace(recording, samples=recording.samples[rows], channels=channels)


def _score(metrics: dict[str, Any]) -> list[str]:
    """A score at chance is among the warnings."""
    if (accuracy := metrics["accuracy"]) is None:
        return [metrics["method"]]
    score = f"It got {accuracy:.0%} of {metrics['n_trials']} held-out trials right"
    return [f"{score}, which is better than guessing."] if metrics["above_chance"] else []
