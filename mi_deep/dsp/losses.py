"""Bridging short losses of samples, which arrive as NaN."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from mi_deep.dsp.history import History
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.repair.interpolation import Interpolator

LONGEST_BRIDGE_SECONDS = 0.25
"""A longer loss is a gap."""
MOST_LOST_SHARE = 0.25
"""A window that has lost more is not decoded."""
# No amplifier gives 1000 V, so a value beyond it counts as lost.
_LARGEST_UV = 1e9
_FITTED_SAMPLES, _REFIT_SECONDS = 256, 2.0
_TELL_EVERY_SECONDS = 60.0


class Bridge:
    """Fills each short loss once the sample after it has come. ``raw`` holds what it gave so far.

    An electrode that lacks values while others have them holds its last one, and so turns flat.
    """

    def __init__(
        self,
        raw: History,
        channels: Sequence[str],
        sfreq: float,
        remembered: int,
        events: list[RepairEvent],
    ) -> None:
        self._channels, self._sfreq, self._remembered = channels, sfreq, remembered
        self._raw, self._events = raw, events
        self._longest = round(LONGEST_BRIDGE_SECONDS * sfreq)
        self._holding: np.ndarray | None = None
        # Where each bridge ends, and how many samples had been bridged by then.
        self._ends, self._totals = [0], [0]
        self._told: tuple[int, int] | None = None
        self.restart()

    def restart(self) -> None:
        """Nothing is bridged from before now."""
        self._interpolator: Interpolator | None = None
        self._waiting, self._refit_at = 0, 0.0

    def process(self, samples: np.ndarray, first: int) -> Iterator[tuple[int, np.ndarray | None]]:
        """For each part of ``samples``, the input count that it reaches, and finite samples.

        A loss gives no samples until it is bridged, and None once it is a gap.
        """
        if samples.min() > -_LARGEST_UV and samples.max() < _LARGEST_UV:  # which a NaN fails
            self._holding = None
            yield first + samples.shape[1], self._joined(samples, first)
            return
        present = np.abs(samples) < _LARGEST_UV
        arrived = present.any(axis=0)
        edges = [0, *(np.flatnonzero(np.diff(arrived)) + 1).tolist(), len(arrived)]
        for start, stop in pairwise(edges):
            if arrived[start]:
                part = self._held(samples[:, start:stop], ~present[:, start:stop], first + start)
                yield first + stop, self._joined(part, first + start)
            else:
                self._waiting += stop - start
                is_gap = not self._raw.stop or self._waiting > self._longest
                yield first + stop, None if is_gap else samples[:, :0]

    def lost_share(self, start: int, stop: int) -> float:
        """How much of these input samples was bridged."""
        if self._ends[-1] <= start:
            return 0.0
        return (self._lost_before(stop) - self._lost_before(start)) / (stop - start)

    def _lost_before(self, sample: int) -> int:
        passed = max(1, bisect_right(self._ends, sample))
        if passed == len(self._ends):
            return self._totals[-1]
        return max(self._totals[passed - 1], self._totals[passed] - self._ends[passed] + sample)

    def _joined(self, samples: np.ndarray, first: int) -> np.ndarray:
        count, self._waiting = self._waiting, 0
        if not count or not self._raw.stop:
            return samples
        self._note(first, count)
        past = self._past(_FITTED_SAMPLES)
        if self._interpolator is None or first >= self._refit_at:
            self._interpolator = Interpolator(past)
            self._refit_at = first + min(past.shape[1], _REFIT_SECONDS * self._sfreq)
        filled = self._interpolator.between(past, samples[:, :1], count)
        return np.concatenate([filled, samples], axis=1)

    def _past(self, count: int) -> np.ndarray:
        raw = self._raw
        return raw.read(max(0, raw.stop - min(count, raw.keep)), raw.stop).astype(np.float64)

    def _held(self, samples: np.ndarray, missing: np.ndarray, first: int) -> np.ndarray:
        none = np.zeros((len(samples), 1), bool)
        before = none if self._holding is None else self._holding
        self._holding = missing[:, -1:]
        if not missing.any():
            return samples
        began = missing & ~np.concatenate([before, missing[:, :-1]], axis=1)
        for time, row in np.argwhere(began.T).tolist():
            self._events.append(RepairEvent(first + time, f"repair/held/{self._channels[row]}"))
        joined = np.concatenate([self._past(1) if self._raw.stop else none, samples], axis=1)
        newest = np.maximum.accumulate(~missing * np.arange(1, joined.shape[1]), axis=1)
        return np.take_along_axis(joined, newest, axis=1)

    def _note(self, stop: int, count: int) -> None:
        total, text = self._totals[-1] + count, ""
        if self._told is None:
            text = f"Bridged a loss of {count} sample{'s' * (count > 1)}."
        elif (passed := stop - self._told[0]) >= _TELL_EVERY_SECONDS * self._sfreq:
            lost = total - self._told[1]
            seconds = passed / self._sfreq
            text = f"Bridged {lost} lost samples in the last {seconds:.0f} s ({lost / passed:.1%})."
        if text:
            self._told = stop, total
        self._events.append(RepairEvent(stop - count, f"repair/loss/{count}", text))
        self._ends.append(stop)
        self._totals.append(total)
        forgotten = max(0, bisect_right(self._ends, stop - self._remembered) - 1)
        del self._ends[:forgotten], self._totals[:forgotten]
