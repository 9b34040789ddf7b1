"""The cues that a stream has been told of, and the moments at which each needs a look."""

import heapq
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from mi_deep.dsp.filtered import FilteredSignal
from mi_deep.runtime.metadata import Metadata


@dataclass(eq=False)
class PendingCue:
    """``seconds`` holds the features seen so far, and ``answered`` the rules that have decided."""

    sample: int
    label: str | None
    seconds: list[np.ndarray] = field(default_factory=list)
    answered: set[int] = field(default_factory=set)
    is_open: bool = True


class Cues:
    """A look is the end of one of a trial's seconds, by its number, or None for its window's."""

    def __init__(self, metadata: Metadata, signal: FilteredSignal, sfreq: float) -> None:
        self._signal, self._samples_per_index = signal, sfreq / metadata.chain.sfreq
        offset, length = metadata.window_samples
        parts, step = range(metadata.seconds.n_parts), metadata.seconds.length
        after_cue = {n: offset + (n + 1) * step for n in parts if offset + n * step >= 0}
        self._ends: dict[int | None, int] = dict([*after_cue.items(), (None, offset + length)])
        self._waiting: list[tuple[float, int, PendingCue, int | None]] = []
        self._margin = 2 * self._samples_per_index
        self._numbers = itertools.count()
        self.first_second = min(after_cue, default=0)

    def add(self, trial: PendingCue, with_seconds: bool) -> None:
        for look, end in self._ends.items():
            if with_seconds or look is None:
                moment = trial.sample + end * self._samples_per_index
                heapq.heappush(self._waiting, (moment, next(self._numbers), trial, look))

    def due(self) -> float:
        """The filtered index at which the next look's signal ends, if that is near."""
        if not self._waiting:
            return math.inf
        moment, _, trial, look = self._waiting[0]
        if trial.sample < self._signal.origin:
            return -1
        if moment > self._signal.pushed + self._margin:  # asked at every step, and mostly far off
            return math.inf
        return self._signal.index_of(trial.sample) + self._ends[look]

    def take(self) -> tuple[PendingCue, int | None]:
        *_, trial, look = heapq.heappop(self._waiting)
        return trial, look

    def close(self, sample: int) -> None:
        """No more commands for the trials that were cued before ``sample``."""
        for *_, trial, _ in self._waiting:
            trial.is_open &= trial.sample >= sample

    def is_overtaken(self, trial: PendingCue, sample: int) -> bool:
        """Whether another cue has come between ``trial`` and ``sample``."""
        soonest = heapq.nsmallest(4 * len(self._ends), self._waiting)
        return any(trial.sample < other.sample < sample for *_, other, _ in soonest)
