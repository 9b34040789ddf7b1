"""Rate, lateness and loss, judged from timestamps alike for files and live streams.

Delivery only ever delays a stamp. So a loss is a step in the least delay that lasts, lateness is a
rise that is made up for, and a slow clock is a slope.
"""

from dataclasses import dataclass

import numpy as np

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])
_LONGEST_BURST = 1.2
_LONGEST_LATENESS = 10.0
# So near the end, there are too few later stamps to show that a delay is made up for.
_UNSETTLED_SECONDS = 3.0
# Where stamps jitter, a shorter step cannot be told from a link that has become slower.
_SHORTEST_PAUSE = 0.018
_LONGEST_STALL = 0.1
_SMOOTHING_SECONDS = 2.0
_FASTEST_DRIFT = 0.02
_RATE_TOLERANCE = 0.01
# Beside a counter, stamps are needed only for a pause in which it may have gone right round.
LEAST_UNCOUNTED_PAUSE = 0.4


@dataclass(frozen=True, eq=False)
class Timing:
    """What stamps tell, in seconds.

    ``times`` rise and are free of jitter. ``gaps`` is the time missing before each sample that
    follows a loss, or 0 where the clock starts again. ``period`` leaves the losses out. No loss
    under ``resolution`` can be seen, and ``lateness`` is the longest delay that was made up for.
    """

    times: np.ndarray
    gaps: dict[int, float]
    period: float
    resolution: float
    lateness: float


def rough_period(times: np.ndarray) -> float:
    """The usual time from one sample to the next, in the unit of ``times``; 0 if they stand."""
    if len(times) < 2:
        return 0.0
    (low, step, high), pace = np.percentile(np.diff(times), [10, 50, 90]), _overall_pace(times)
    return max(0.0, float(step) if high < 1.5 * low and step >= 0.55 * pace else pace)


def judge(times: np.ndarray, counts: np.ndarray | None = None, least_gap: float = 0.0) -> Timing:
    """Judge ``times`` that advance. ``counts`` numbers the samples, if some are known to be lost.

    ``gaps`` holds only what is missing beyond those, and nothing shorter than ``least_gap``.
    """
    counts = np.arange(len(times)) if counts is None else counts
    steps, rough = np.diff(times), rough_period(times)
    restarts = np.flatnonzero(steps < -max(0.25, -4 * np.percentile(steps, 2))) + 1
    if len(restarts):
        steps[restarts - 1] = rough
        times = times[0] + np.r_[0, np.cumsum(steps)]
    ends = _delivery_ends(times)
    at, stamps = counts[ends].astype(float), times[ends] - times[0]
    per_second = len(ends) / (len(times) * rough)
    period, reach, resolution = _pace(stamps, at, rough, bursts=np.median(steps) < rough / 2)
    resolution = max(resolution, least_gap)
    for _ in range(3):  # the losses give a better period, and that better losses
        delay = stamps - at * period
        floor = _floor(delay, at * period, round(_LONGEST_LATENESS * per_second))
        lateness = float((delay - floor).max())
        unsettled = stamps[1:] > stamps[-1] - _UNSETTLED_SECONDS
        after = _steps(np.diff(floor), resolution + lateness * unsettled)
        on_time = delay - floor <= resolution
        jumps = _steps(np.diff(delay[on_time]), reach)
        drift = max(_slope(delay[on_time], at[on_time], jumps), -period / 2)
        period += drift
        if abs(drift) * at[-1] < period / 100:
            break
    level = np.where(on_time, delay, floor) - drift * at
    width = round(np.clip(_SMOOTHING_SECONDS * per_second / 2, 1, len(ends)))
    missing = _rises(level, after, width).clip(min=resolution / 2)
    lost = np.zeros(len(times))
    lost[ends[after - 1] + 1] = missing
    lost = np.cumsum(lost)
    steady = times[0] + counts * period + lost
    expected, own = np.interp(counts, at, level - lost[ends]), times - steady
    delays = np.where(np.abs(own - expected) < period / 10, own, expected)
    smooth = _running_mean(delays, int(np.clip(_SMOOTHING_SECONDS / period, 1, 8192)))
    gaps = dict(zip((ends[after - 1] + 1).tolist(), missing.tolist(), strict=True))
    gaps |= dict.fromkeys(restarts.tolist(), 0.0)
    even = np.maximum.accumulate(steady + smooth)
    timing = Timing(even, dict(sorted(gaps.items())), period, resolution, lateness)
    return timing if len(restarts) else _coarse_clock(times, counts, period) or timing


def usual_rate(measured: float, tolerance: float = 0.003) -> float | None:
    """The rate that amplifiers offer within ``tolerance`` of ``measured`` Hz, if there is one."""
    usual = float(_USUAL_RATES[np.abs(_USUAL_RATES - measured).argmin()])
    return usual if abs(measured / usual - 1) < tolerance else None


def nominal_rate(measured: float) -> float:
    """The rate that an amplifier measured at ``measured`` Hz was set to."""
    whole = abs(measured - round(measured)) < 0.02
    return usual_rate(measured) or float(round(measured, 0 if whole else 2))


def rate_advice(measured: float, sfreq: float, seen: str = "timestamps run") -> str | None:
    """What to tell of samples that come at ``measured`` Hz between losses, if not at ``sfreq``."""
    if abs(measured / sfreq - 1) <= _RATE_TOLERANCE:
        return None
    found = f"Its {seen} at {measured:.4g} Hz, not {sfreq:g} Hz"
    if (usual := usual_rate(measured, _RATE_TOLERANCE)) or measured > sfreq:
        return f"{found}; if that is its true rate, pass sfreq={usual or round(measured, 1):g}."
    return (
        f"{found}. If its clock is slow, pass sfreq={round(measured, 1):g}; but it may be losing "
        "samples too evenly for them to show."
    )


def _coarse_clock(times: np.ndarray, counts: np.ndarray, period: float) -> Timing | None:
    """Stamps that keep within one of their steps of a usual rate, though they suggest ``period``.

    A clock's ticks can beat against the samples like many small losses, and very long bursts look
    like an impossibly fast rate with pauses.
    """
    slope = _slope(times - times[0], counts.astype(float), np.empty(0, int))
    if len(times) < 100 or not (0.01 < abs(slope / period - 1) < 0.1 or slope > 20 * period):
        return None
    delay, tick = times - counts * slope, float(np.partition(np.diff(times), -5)[-5])
    bias = (tick / (times[-1] - times[0])) ** 2  # of a line through a staircase
    if not usual_rate(1 / slope, 0.001 + 2 * bias) or np.ptp(delay) > 1.2 * tick:
        return None
    return Timing(counts * slope + delay.min(), {}, slope, tick, float(np.ptp(delay)))


def _overall_pace(times: np.ndarray) -> float:
    """Time per sample over spans that hold many bursts, and seldom a pause."""
    span = int(np.clip(len(times) // 4, 1, 1024))
    return float(np.median(times[span:] - times[:-span])) / span


def _delivery_ends(times: np.ndarray) -> np.ndarray:
    """The samples whose stamps were read from a clock: the last of each burst or chunk, or all."""
    steps = np.diff(times)
    step, pace = float(np.median(steps)), _overall_pace(times)
    if not pace > 0:
        return np.arange(len(times))
    if step < 0.55 * pace:
        ends = np.flatnonzero(steps > pace)
    else:  # a chunk has one true stamp, and the others are counted back from it
        ends = np.flatnonzero(np.abs(steps - step) > step / 100)
        if len(ends) > len(steps) / 2 or _are_whole_losses(steps[ends] / step, ends, pace):
            return np.arange(len(times))
        lengths = np.diff(ends, prepend=-1, append=len(steps))
        too_long = np.flatnonzero(np.repeat(lengths * pace > _LONGEST_BURST, lengths))
        ends = np.union1d(ends, too_long[too_long < len(steps)])
    if len(ends) < 3 or (step > 0 and len(times) * pace / len(ends) > _LONGEST_BURST):
        return np.arange(len(times))
    is_whole = len(times) - 1 - ends[-1] >= np.median(np.diff(ends))
    return np.r_[ends, len(times) - 1] if is_whole else ends


def _are_whole_losses(jumps: np.ndarray, places: np.ndarray, pace: float) -> bool:
    """Jumps of whole periods are, unless all are alike and add up to another usual rate."""
    if len(jumps) < 3 or np.mean((np.abs(jumps - jumps.round()) < 0.05) & (jumps > 1.5)) < 0.9:
        return len(jumps) < 3
    alike = np.ptp(jumps) < 0.1 and np.ptp(np.diff(places)) == 0
    return not (
        alike and jumps[0] > 1 + (places[1] - places[0]) / 10 and usual_rate(1 / pace, 0.01)
    )


def _pace(
    stamps: np.ndarray, at: np.ndarray, rough: float, bursts: bool
) -> tuple[float, float, float]:
    """A first period, the reach of the jitter, and the least step that is taken for a loss.

    Jitter is read from the deliveries that came early, since a loss only makes one late.
    """
    seconds, samples = np.diff(stamps), np.diff(at)
    period = max(float(np.percentile(seconds / samples, 25)), 0.6 * rough)
    for _ in range(4):
        excess = seconds - samples * period
        early = excess[excess <= max(excess.min(), 0) + period / 1000]
        jitter = float(np.median(np.abs(early)))
        reach = max(0.75 * period, 6 * jitter)
        if bursts:  # a burst holds whole samples, so it is up to one early or late without jitter
            reach = max(1.25 * period, 10 * float(np.median(np.abs(early - np.median(early)))))
        usual = np.abs(excess) <= max(reach, np.abs(excess).min())
        period = max(float(seconds[usual].sum() / samples[usual].sum()), period / 2)
    noise = excess[usual] - excess[usual].mean()
    # Behind an amplifier's clock, an early delivery follows a late one. Not so a program's sleep.
    if not bursts and jitter > period / 200 and noise[1:] @ noise[:-1] > -0.2 * (noise @ noise):
        return period, max(reach, _LONGEST_STALL), max(reach, _LONGEST_STALL)
    return period, reach, max(reach, _SHORTEST_PAUSE if jitter > period / 20 else 0)


def _steps(rises: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    """Where ``rises`` exceed ``least``, and beside those: one loss can span two deliveries."""
    clear = np.pad(rises > least, 1)
    return 1 + np.flatnonzero(clear[1:-1] | ((clear[:-2] | clear[2:]) & (rises > 0.6 * least)))


def _floor(delay: np.ndarray, seconds: np.ndarray, width: int) -> np.ndarray:
    """``delay`` without any rise that ends within ``width``, or that falls faster than a drift."""
    width = int(np.clip(width, 2, len(delay)))
    lows = _running_min(np.pad(delay, width - 1, "edge"), width)
    allowance = _FASTEST_DRIFT * seconds
    opened = allowance - _running_min(-lows, width)
    return np.minimum.accumulate(opened[::-1])[::-1] - allowance


def _running_min(values: np.ndarray, width: int) -> np.ndarray:
    """The least of each ``width`` in a row, from the two blocks that it overlaps."""
    blocks = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    to_end = np.minimum.accumulate(blocks[:, ::-1], axis=1)[:, ::-1].ravel()
    from_start = np.minimum.accumulate(blocks, axis=1).ravel()
    return np.minimum(to_end[: len(values) - width + 1], from_start[width - 1 : len(values)])


def _running_mean(values: np.ndarray, width: int) -> np.ndarray:
    sums = np.r_[0, np.cumsum(np.pad(values, (width // 2, (width - 1) // 2), "symmetric"))]
    return (sums[width:] - sums[:-width]) / width


def _slope(values: np.ndarray, at: np.ndarray, breaks: np.ndarray) -> float:
    """The one least-squares slope of all the stretches between ``breaks``."""
    stretch = np.searchsorted(breaks, np.arange(len(at)), "right")
    centred = at - (np.bincount(stretch, at) / np.bincount(stretch))[stretch]
    weight = float(centred @ centred)
    return float(centred @ values) / weight if weight else 0.0


def _rises(values: np.ndarray, breaks: np.ndarray, reach: int) -> np.ndarray:
    """How far the mean of ``values`` rises at each break."""
    sums, edges = np.r_[0, np.cumsum(values)], np.r_[0, breaks, len(values)]
    first, last = np.maximum(edges[:-2], breaks - reach), np.minimum(edges[2:], breaks + reach)
    before = (sums[breaks] - sums[first]) / (breaks - first)
    return (sums[last] - sums[breaks]) / (last - breaks) - before
