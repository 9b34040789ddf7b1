"""Trials that more than one run holds, and that would be tested after they were learnt."""

import logging
from collections.abc import Sequence

import numpy as np

from mi_deep.data.cutting import Cut
from mi_deep.data.fingerprint import shared_signal
from mi_deep.data.recording import Run
from mi_deep.dsp.signal import Signal

logger = logging.getLogger(__name__)


def repeated_trials(
    runs: Sequence[Run], cuts: Sequence[Cut], signal: Signal, quiet: bool
) -> list[np.ndarray]:
    """For each run, which of its trials to leave out. The run with more trials keeps its own."""
    repeats = [np.zeros(len(cut.table), bool) for cut in cuts]
    originals: dict[int, int] = {}
    for (kept, copy), moments in shared_signal([cut.digest for cut in cuts]).items():
        if len(cuts[copy].table) > len(cuts[kept].table):
            kept, copy, moments = copy, kept, moments[:, ::-1]
        again = _also_in(cuts[kept].table, cuts[copy].table, moments, signal.trimmed_window)
        if again.any():
            repeats[copy] |= again
            originals.setdefault(copy, kept)
    for copy, kept in sorted(originals.items()):
        # Of a copy in pieces, such as epochs, not every piece is long enough to be known again.
        repeats[copy] |= repeats[copy].mean() > 0.5
        logger.log(
            logging.DEBUG if quiet else logging.WARNING,
            "Leaving out %s%s: %s holds the same recording, and no trial may count twice.",
            "" if repeats[copy].all() else f"{repeats[copy].sum()} trials of ",
            runs[copy].name,
            runs[kept].name,
        )
    return repeats


def _also_in(
    kept: np.ndarray, copy: np.ndarray, moments: np.ndarray, window: tuple[float, float]
) -> np.ndarray:
    """Which trials of ``copy`` share half their window with one of the same class in ``kept``."""
    middles = copy["onset"] + sum(window) / 2
    nearest = moments[[np.abs(moments[:, 1] - middle).argmin() for middle in middles]]
    there = copy["onset"] + nearest[:, 0] - nearest[:, 1]
    is_near = np.abs(there[:, None] - kept["onset"]) <= (window[1] - window[0]) / 2
    return (is_near & (copy["label"][:, None] == kept["label"])).any(axis=1)
