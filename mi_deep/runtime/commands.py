"""From probabilities to commands. Time is an argument, so recordings and live streams agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mi_deep.errors import MiDeepError

# Times are sums of steps, so an exact comparison would be decided by rounding.
_TIME_TOLERANCE = 1e-6


@dataclass(frozen=True)
class CommandRule:
    """The ``commands.*`` settings. All but ``threshold`` are seconds.

    Probabilities are smoothed with the time constant ``smoothing``. A class that stays at or above
    ``threshold`` for ``dwell`` becomes a command, and no other follows within ``refractory``.
    """

    smoothing: float = 0.3
    threshold: float = 0.7
    dwell: float = 0.4
    refractory: float = 2.0

    def __post_init__(self) -> None:
        if not 0 <= self.threshold <= 1:
            raise MiDeepError(f"commands.threshold={self.threshold:g} must be between 0 and 1.")
        for name in ("smoothing", "dwell", "refractory"):
            if not (value := getattr(self, name)) >= 0:
                raise MiDeepError(f"commands.{name}={value:g} must be 0 seconds or more.")


class Commander:
    """Applies a rule to one sequence of predictions. ``smoothed`` holds its current evidence."""

    def __init__(self, classes: Sequence[str], rule: CommandRule | None = None) -> None:
        self._classes = tuple(classes)
        self._rule = rule or CommandRule()
        self._quiet_until = -math.inf
        self.interrupt()

    def interrupt(self) -> None:
        """Drop the evidence, because the signal was bad or missing. The refractory time runs on."""
        self.smoothed = np.full(len(self._classes), 1 / len(self._classes))
        self._time: float | None = None
        self._leader: int | None = None
        self._leading_since = 0.0

    def update(self, time: float, probabilities: np.ndarray) -> str | None:
        """Take the prediction made at ``time`` seconds, and return the command it completes."""
        if not np.isfinite(probabilities).all():
            self.interrupt()
            return None
        rule = self._rule
        elapsed = 0.0 if self._time is None else max(0.0, time - self._time)
        weight = -math.expm1(-elapsed / rule.smoothing) if rule.smoothing else 1.0
        self.smoothed = self.smoothed + weight * (probabilities - self.smoothed)
        self._time = time
        best = int(self.smoothed.argmax())
        if self.smoothed[best] < rule.threshold or time < self._quiet_until - _TIME_TOLERANCE:
            self._leader = None
            return None
        if best != self._leader:
            self._leader, self._leading_since = best, time
        if time - self._leading_since < rule.dwell - _TIME_TOLERANCE:
            return None
        self._leader, self._quiet_until = None, time + rule.refractory
        return self._classes[best]
