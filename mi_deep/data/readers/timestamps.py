"""A file's rate and gaps, from whatever it has: timestamps, a sample counter, a stated rate."""

from typing import NamedTuple

import numpy as np

from mi_deep.dsp.counters import SampleCounter
from mi_deep.dsp.timing import (
    LEAST_UNCOUNTED_PAUSE,
    judge,
    nominal_rate,
    rate_advice,
    rough_period,
    usual_rate,
)
from mi_deep.errors import MiDeepError

_LEAST_SECONDS_FOR_A_RATE = 2.0
_MANY_GAPS = 10
_LEAST_UNSEEN_SHARE = 0.02


class Timeline(NamedTuple):
    """``gaps`` is the seconds missing before each sample that follows a loss; 0 if unknown.

    ``times`` are the stamps without their jitter, and ``measured`` is their rate between losses.
    """

    sfreq: float
    gaps: dict[int, float]
    notes: list[str]
    times: np.ndarray | None = None
    measured: float | None = None


def timeline(
    stamps: np.ndarray | None,
    stated: float | None,
    counter: np.ndarray | None = None,
    least_gap: float = 0.0,
) -> Timeline:
    """``stamps`` are seconds. The rate is the ``stated`` one, or else theirs.

    A ``counter`` that does not count is ignored, as is a pause in the stamps under ``least_gap``.
    """
    counting = None if counter is None else SampleCounter.of(counter)
    counts = skipped = None
    if counting and counter is not None:
        counts, skipped = counting.unwrapped(counter), counting.skipped(counter)
        least_gap = max(least_gap, LEAST_UNCOUNTED_PAUSE)
    times, measured, gaps, notes = None, None, {}, []
    if stamps is not None:
        if not rough_period(stamps) > 0:
            raise MiDeepError("its timestamps do not advance.")
        timing = judge(stamps, counts, least_gap)
        times, measured, gaps = timing.times, 1 / timing.period, timing.gaps
        seen = (len(stamps) - 1 if counts is None else counts[-1]) / measured + sum(gaps.values())
        if (unseen := 1 - seen / max(times[-1] - times[0], seen)) > _LEAST_UNSEEN_SHARE:
            notes.append(
                f"At least {unseen:.0%} of the samples seem lost, in gaps too short for the "
                "timestamps to place."
            )
        if len(gaps) > _MANY_GAPS:  # the smallest of many losses go unseen, and slow the rate
            measured = usual_rate(measured, 0.012) or measured
    if stated:
        sfreq = stated
        long_enough = stamps is not None and len(stamps) > _LEAST_SECONDS_FOR_A_RATE * sfreq
        if measured and long_enough and (advice := rate_advice(measured, sfreq)):
            notes.append(advice)
    elif measured:
        sfreq = nominal_rate(measured)
        notes.append(f"Taking the rate as {sfreq:g} Hz from the time column; sfreq= sets it.")
        if not usual_rate(sfreq) and sfreq % 10:
            notes.append(
                f"{sfreq:g} Hz is no usual rate of an amplifier. Samples may have been lost too "
                "evenly to show; if so, give the rate that it was set to."
            )
    else:
        raise MiDeepError(
            "it does not give its sampling rate: no column holds the time in a known unit. "
            "Give the rate in Hz, as in sfreq=250."
        )
    if skipped is not None:
        for index in np.flatnonzero(skipped).tolist():
            counted = float(np.nan_to_num(skipped[index])) / sfreq
            gaps[index + 1] = gaps.get(index + 1, 0.0) + counted
    return Timeline(sfreq, dict(sorted(gaps.items())), notes, times, measured)
