"""What a table's time column tells: the rate, the gaps, and where epochs begin."""

from itertools import pairwise

import numpy as np

from mi_deep.data.readers.content import Clock, Content
from mi_deep.data.readers.timestamps import Timeline
from mi_deep.dsp.timing import rough_period

_SECONDS_PER = {
    "s": 1,
    "sec": 1,
    "с": 1,
    "ms": 1e-3,
    "мс": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}


def in_seconds(
    times: np.ndarray, key: str, sfreq: float | None, notes: list[str]
) -> np.ndarray | None:
    """A time column in seconds, or None if it merely counts samples or is of no use."""
    times = filled_in(times)
    if not np.isfinite(times).all() or not (period := rough_period(times)) > 0:
        notes.append("Ignoring the time column: much of it is empty, or it does not advance.")
        return None
    if (named := _SECONDS_PER.get(key.split()[-1])) is not None:
        return times * named
    if period == 1 and sfreq != 1000 and times[0] < 1e9:
        return None
    unit = min(
        ("s", "ms", "us", "ns"),
        key=lambda u: abs(np.log(period * _SECONDS_PER[u] * (sfreq or 500))),
    )
    if unit != "s":
        notes.append(f"Taking the time column as {unit}, going by its steps.")
    return times * _SECONDS_PER[unit]


def filled_in(times: np.ndarray) -> np.ndarray:
    """``times`` with a few missing ones put in line with their neighbours."""
    if not 0.9 < (known := np.isfinite(times)).mean() < 1:
        return times
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    return make_interp_spline(np.flatnonzero(known), times[known], 1)(range(len(times)))


def keep_time(content: Content, found: Timeline, n_times: int) -> None:
    """Give ``content`` the clock, gaps and notes of what was ``found``."""
    times = found.times
    if times is None and found.gaps:
        missing = np.zeros(n_times)
        missing[list(found.gaps)] = list(found.gaps.values())
        times = np.arange(n_times) / found.sfreq + np.cumsum(missing)
    content.clock = None if times is None else Clock(times, found.sfreq)
    content.gaps = [(sample / found.sfreq, seconds) for sample, seconds in found.gaps.items()]
    content.notes += found.notes + loss_notes(found, n_times)


def loss_notes(found: Timeline, n_times: int) -> list[str]:
    if not (losses := [seconds for seconds in found.gaps.values() if seconds > 0]):
        return []
    percent = 100 * sum(losses) / (sum(losses) + n_times / found.sfreq)
    share = f"{percent:.0f}" if percent >= 10 else f"{percent:.2g}"
    places = "one gap" if len(losses) == 1 else f"{len(losses)} gaps"
    return [f"About {share}% of the samples were lost: {sum(losses):.4g} s in {places}."]


def epoch_cues(seconds: np.ndarray | None, gaps: list[int]) -> dict[int, int]:
    """Each epoch's first sample with that of its time zero, if time starts again at each gap."""
    if seconds is None or not gaps or not all(seconds[gap] == seconds[0] <= 0 for gap in gaps):
        return {}
    edges = pairwise([0, *gaps, len(seconds)])
    return {start: start + int(np.abs(seconds[start:stop]).argmin()) for start, stop in edges}
