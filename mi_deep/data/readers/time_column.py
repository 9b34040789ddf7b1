"""What a table's time column tells: the rate, the gaps, and where epochs begin."""

from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from mi_deep.data.readers.content import Clock, Content
from mi_deep.data.readers.timestamps import follow, nominal_rate, rough_period
from mi_deep.errors import MiDeepError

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
    if 0.9 < (known := np.isfinite(times)).mean() < 1:
        times = make_interp_spline(np.flatnonzero(known), times[known], 1)(range(len(times)))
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


def keep_time(
    content: Content, seconds: np.ndarray | None, stated: float | None
) -> tuple[float, dict[int, float]]:
    """Give ``content`` its clock and gaps. Returns the rate, and the gaps by sample."""
    if seconds is None:
        if stated is None:
            raise MiDeepError(
                "it does not give its sampling rate: no column holds the time in a known unit. "
                "Give the rate in Hz, as in sfreq=250."
            )
        return stated, {}
    even, gaps, measured = follow(seconds)
    sfreq = stated or nominal_rate(measured)
    if stated is None:
        content.notes.append(
            f"Taking the rate as {sfreq:g} Hz from the time column; sfreq= sets it."
        )
    elif abs(measured / sfreq - 1) > 0.02:
        content.notes.append(f"Taking the rate as {sfreq:g} Hz; its times say {measured:.4g} Hz.")
    content.clock = Clock(even, sfreq)
    content.gaps = [(sample / sfreq, missing) for sample, missing in gaps.items()]
    return sfreq, gaps


def epoch_cues(seconds: np.ndarray | None, gaps: list[int]) -> dict[int, int]:
    """Each epoch's first sample with that of its time zero, if time starts again at each gap."""
    if seconds is None or not gaps or not all(seconds[gap] == seconds[0] <= 0 for gap in gaps):
        return {}
    edges = pairwise([0, *gaps, len(seconds)])
    return {start: start + int(np.abs(seconds[start:stop]).argmin()) for start, stop in edges}
