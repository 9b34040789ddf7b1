"""A live stream's rate and jitter, judged from its last seconds as a file's are from all of it."""

from collections import deque

import numpy as np

from mi_deep.dsp.counters import SampleCounter
from mi_deep.dsp.losses import LONGEST_BRIDGE_SECONDS
from mi_deep.dsp.timing import LEAST_UNCOUNTED_PAUSE, judge, rough_period

_FIRST_SECONDS = 1.0
_TRUSTED_SECONDS = 4.0
_LONGEST_INTERVAL = 10.0
_KEPT_SECONDS = 20.0
_MOST_KEPT = 20_000
_FIRST_LEAST_JUMP = 0.1
# Stamps this even were counted and not measured, so they show even one missing sample.
_EVEN_WITHIN = 1e-5


class Pace:
    """``period`` is the time between samples, and a jump under ``least_jump`` is only jitter.

    ``seconds`` is how much signal that rests on; 0 until the first review.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._stamps: deque[np.ndarray] = deque()
        self._counts: deque[np.ndarray] = deque()
        self._most = max(min(_KEPT_SECONDS * sfreq, _MOST_KEPT), (_TRUSTED_SECONDS + 1) * sfreq)
        self._held, self._due = 0, _FIRST_SECONDS * sfreq
        self._even = False
        self.period, self.least_jump, self.seconds = 1 / sfreq, _FIRST_LEAST_JUMP, 0.0
        self.counter: SampleCounter | None = None
        self.n_reviews = 0

    @property
    def is_due(self) -> bool:
        return self._held >= self._due

    @property
    def rate(self) -> float | None:
        """Samples a second between losses; None while it is too early to tell."""
        return 1 / self.period if self.seconds >= _TRUSTED_SECONDS else None

    def observe(self, stamps: np.ndarray, counts: np.ndarray | None) -> None:
        self._stamps.append(stamps)
        self._held += len(stamps)
        if counts is not None:
            self._counts.append(counts)

    def forget(self) -> None:
        """The stamps so far were of another kind."""
        self._stamps.clear()
        self._counts.clear()
        self._held, self._due, self._even = 0, _FIRST_SECONDS * self._sfreq, False
        self.period, self.least_jump = 1 / self._sfreq, _FIRST_LEAST_JUMP
        self.seconds = min(self.seconds, _FIRST_SECONDS)

    def review(self) -> None:
        self.n_reviews += 1
        while self._held - len(self._stamps[0]) >= self._most:
            self._held -= len(self._stamps.popleft())
            if self._counts:
                self._counts.popleft()
        self._due = self._held + min(self._held, _LONGEST_INTERVAL * self._sfreq)
        stamps = np.concatenate(self._stamps)[-round(self._most) :]
        self.seconds = len(stamps) / self._sfreq
        counts = None
        if self._counts:
            values = np.concatenate(self._counts)[-len(stamps) :]
            self.counter = SampleCounter.of(values)
            counts = self.counter.unwrapped(values) if self.counter else None
        if len(stamps) < 8 or not rough_period(stamps) > 0:
            return
        timing = judge(stamps, counts)
        self._even = timing.lateness < _EVEN_WITHIN and timing.resolution < timing.period
        self.period = timing.period
        beyond_jitter = max(timing.resolution, 1.5 * timing.lateness)
        self.least_jump = min(beyond_jitter, max(LONGEST_BRIDGE_SECONDS, timing.resolution))
        if self.rate is None and not (self._even and self.period * self._sfreq > 0.9):
            # The first few bursts look like a faster rate with losses.
            self.period, self._even = max(self.period, 1 / self._sfreq), False
            self.least_jump = max(self.least_jump, _FIRST_LEAST_JUMP)
        if self.counter:
            self.least_jump = LEAST_UNCOUNTED_PAUSE

    def is_counted_loss(self, before: float, stamps: np.ndarray) -> bool:
        """Whether even stamps go on evenly after a jump of whole samples."""
        if not self._even or len(stamps) < 2:
            return False
        periods = np.diff(stamps[:2], prepend=before) / self.period
        whole = np.abs(periods - periods.round()) < _EVEN_WITHIN / self.period + 1e-4 * periods
        return bool(whole.all() and periods.min() > 0.5)
