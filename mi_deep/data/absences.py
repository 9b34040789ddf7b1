"""Electrodes that are bad from the start of a run, which that run alone cannot rebuild."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mi_deep.data.cutter import TOO_MANY_BAD
from mi_deep.data.cutting import Cut
from mi_deep.data.recording import Run
from mi_deep.data.repairs import Repairs
from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.repair.ledger import MOST_REBUILT_SHARE
from mi_deep.dsp.repair.rebuilding import Filler, Regression
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import covariances, robust_mean
from mi_deep.errors import listed


class Absences:
    """Takes runs in order of time, and looks only back, as a live decoder would.

    Such an electrode is rebuilt if the person's run before had it. Otherwise it is left out, as
    zeros, for the rest of the day.
    """

    def __init__(self) -> None:
        self._before: tuple[Run, Cut] | None = None

    def settled(self, run: Run, cut: Cut, signal: Signal) -> Cut:
        if not len(cut.table):
            return cut
        if self._before and self._before[0].subject == run.subject:
            earlier_run, earlier = self._before
            lacking = earlier.repairs["absent"]
            if earlier_run.day == run.day:
                cut = _left_out(cut, lacking, signal)
            if names := [name for name in cut.repairs["absent"] if name not in lacking]:
                cut = _rebuilt(cut, names, earlier, signal)
        if len(cut.table):
            self._before = run, cut
        return cut


def left_out_warnings(runs: Sequence[Run], repairs: Sequence[Repairs]) -> list[str]:
    """One for each day on which electrodes are left out."""
    warnings: dict[tuple[str, str], str] = {}
    for run, account in zip(runs, repairs, strict=True):
        if absent := account["absent"]:
            faults = listed(f"{name} ({state})" for name, state in absent.items())
            warnings.setdefault(
                (run.subject, run.day),
                f"Left out of training, as bad from the start of {run.name}: {faults}. "
                "signal.repair=false keeps every electrode.",
            )
    return list(warnings.values())


def _left_out(cut: Cut, absent: dict[str, str], signal: Signal) -> Cut:
    if not absent:
        return cut
    present = np.array([name not in absent for name in signal.channels])
    repairs = cut.repairs | {"absent": absent | cut.repairs["absent"]}
    return replace(cut, samples=cut.samples * present[:, None], repairs=repairs)


def _rebuilt(cut: Cut, names: list[str], earlier: Cut, signal: Signal) -> Cut:
    count, repairs = len(cut.table), cut.repairs.copy()
    repairs["faults"] = repairs["faults"] | {name: [repairs["absent"][name]] for name in names}
    repairs["absent"] = {n: state for n, state in repairs["absent"].items() if n not in names}
    if len(names) > MOST_REBUILT_SHARE * len(signal.channels):
        dropped = cut.dropped | {TOO_MANY_BAD: cut.dropped.get(TOO_MANY_BAD, 0) + count}
        return replace(
            cut, samples=cut.samples[:0], table=cut.table[:0], dropped=dropped, repairs=repairs
        )
    repairs["rebuilt"] = repairs["rebuilt"] | dict.fromkeys(names, count)
    bad, filler = np.isin(signal.channels, names), Filler(ChainDesign.of(signal))
    regression = Regression(robust_mean(covariances(earlier.samples)), bad)
    samples, length = cut.samples.copy(), cut.samples.shape[2]
    for index, trial in enumerate(samples):
        noise = filler.read(np.flatnonzero(bad), index * length, (index + 1) * length)
        trial[bad] = regression.rebuilt(trial, noise)
    statement = f"Rebuilt {listed(names)}, bad from the start, as in the run before."
    return replace(cut, samples=samples, statements=[*cut.statements, statement], repairs=repairs)
