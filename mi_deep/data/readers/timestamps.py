"""Finding the rate and the gaps from timestamps that jitter, repeat or come in bursts."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from mi_deep.errors import MiDeepError

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_LONGEST_BURST = 1.0
# Where stamps jitter, a shorter pause cannot be told from a sender that stalled.
_SHORTEST_PAUSE = 0.05


def rough_period(times: np.ndarray) -> float:
    """The usual time from one sample to the next, in the unit of ``times``; 0 if they stand."""
    if len(times) < 2:
        return 0.0
    steps = np.diff(times)
    low, middle, high = np.percentile(steps, [10, 50, 90])
    if low > 0 and high < 1.5 * low:
        return float(middle)
    span = int(np.clip(len(times) // 4, 1, 256))
    return max(0.0, float(np.median(times[span:] - times[:-span])) / span)


def follow(times: np.ndarray, least_gap: float = 0.0) -> tuple[np.ndarray, dict[int, float], float]:
    """Smoothed ``times``, the seconds missing before each sample after a gap, and the rate.

    A clock that runs backwards starts a new segment, with nothing missing.
    """
    period = rough_period(times)
    if not period > 0:
        raise MiDeepError("its timestamps do not advance.")
    starts: list[int] = []
    for _ in range(2):  # the gaps give a better period, and that better gaps
        starts = _gap_starts(times, period, least_gap)
        parts = np.split(times, starts)
        fits = [_fit(part) for part in parts]
        if (weight := sum(w for _, w in fits)) > 0:
            period = max(sum(slope * w for slope, w in fits) / weight, period / 2)
    even = [_smoothed(part, period) for part in parts]
    gaps = {}
    for start, (before, after) in zip(starts, pairwise(even), strict=True):
        missing = after[0] - before[-1] - period
        after -= min(missing, 0)
        gaps[start] = max(float(missing), 0.0)
    return np.concatenate(even), gaps, 1 / period


def nominal_rate(measured: float) -> float:
    """The rate that an amplifier measured at ``measured`` Hz was set to."""
    usual = _USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()]
    if abs(measured / usual - 1) < 0.003:
        return float(usual)
    return float(round(measured) if abs(measured - round(measured)) < 0.02 else round(measured, 2))


def _gap_starts(times: np.ndarray, period: float, least_gap: float) -> list[int]:
    """Delivery only ever delays a stamp, so a loss shows as a lasting rise of the least delay."""
    steps = np.diff(times)
    window = int(np.clip(_LONGEST_BURST / period, 2, 4096))
    delay = times - times[0] - np.arange(len(times)) * period
    floors = delay[: len(delay) // window * window].reshape(-1, window).min(axis=1)
    wander = float(np.median(np.abs(np.diff(floors)))) if len(floors) > 2 else 0.0
    jitter = float(np.percentile(np.abs(steps - period), 98))
    threshold = max(0.75 * period, min(8 * wander, 8 * jitter), least_gap)
    if jitter > period / 20:
        threshold = max(threshold, _SHORTEST_PAUSE)
    restarts = np.flatnonzero(steps < -max(0.25, 8 * jitter)) + 1
    starts: list[int] = []
    for first, last in pairwise([0, *restarts.tolist(), len(times)]):
        starts.append(first)
        ahead = minimum_filter1d(delay[first:last], window, mode="nearest", origin=-(window // 2))
        for index in first + 1 + np.flatnonzero(steps[first : last - 1] - period > threshold):
            rise = ahead[index - first] - delay[max(starts[-1], index - window) : index].min()
            # The last burst has no later stamp to show that it was merely late.
            if rise > threshold + (jitter if last - index < window else 0):
                starts.append(int(index))
    return starts[1:]


def _smoothed(times: np.ndarray, period: float) -> np.ndarray:
    """Without the jitter, but following a clock that wanders."""
    steady = times[0] + np.arange(len(times)) * period
    window = int(np.clip(2 * _LONGEST_BURST / period, 1, 8192))
    return np.maximum.accumulate(steady + uniform_filter1d(times - steady, window))


def _fit(times: np.ndarray) -> tuple[float, float]:
    """The least-squares period of one segment, and its weight."""
    index = np.arange(len(times)) - (len(times) - 1) / 2
    weight = float(index @ index)
    return (float(index @ (times - times[0])) / weight if weight else 0.0), weight
