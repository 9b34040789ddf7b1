"""Self-paced commands: spells of intent, and the threshold that keeps a budget of false ones."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

HOP_SECONDS = 0.25
THRESHOLDS = np.arange(-0.6, 2.41, 0.05)
NO_COMMAND = -1

# Time constants: of the intent, of the class scores, and of the levels that both drift to.
_INTENT_SECONDS, _CLASS_SECONDS, _DRIFT_SECONDS = 0.7, 1.6, 20.0
# A class that leads for long is partly drift, and partly a person who uses one side more.
_CLASS_DRIFT_SHARE = 0.5
# What a lead of one class's score adds to the evidence of intent, and the lead that is clear.
_LEAD_SHARE, _CLEAR_LEAD = 0.4, 0.35
# How far the evidence must fall under the threshold for a spell to end.
_RELEASE = 0.3
_HOPS_TO_SETTLE = 2
# The lowest threshold, from rest's mean evidence (0) to imagery's (1). Under it a spell seldom
# ends, so few false commands are counted, and few right ones come.
_LOWEST = 0.8
_REFRACTORY_SECONDS = 2.0
# Before any rest is seen: the false commands a minute at a threshold on the evidence's mean, in
# general and with a choice of classes, and the minutes that this counts for.
_RATE_AT_MEAN, _RATE_WITH_CHOICE, _PRIOR_MINUTES = 9.0, 3.6, 1.0
_TAIL = 0.7
# What the first, cautious mean and variance count for, and how far back rest is remembered.
_FIRST_MINUTES, _MEMORY_MINUTES = 0.1, 4.0


class Spells:
    """Finds one command in each spell of intent, for each of several thresholds at once."""

    def __init__(
        self,
        n_classes: int,
        n_thresholds: int = len(THRESHOLDS),
        refractory: float = _REFRACTORY_SECONDS,
        repeat: bool = False,
    ) -> None:
        self._refractory, self._repeat = round(refractory / HOP_SECONDS), repeat
        self._scores, self._class_levels = np.zeros((2, n_classes))
        self._level = 0.0
        self._quiet, self._drift_at_onset = np.zeros(n_thresholds, int), np.zeros(n_thresholds)
        self._is_on, self._spent = np.zeros((2, n_thresholds), bool)
        self.intent = self.evidence = float(THRESHOLDS[0])

    def interrupt(self) -> None:
        """The signal was bad or missing. A spell that has had its command does not get another."""
        self._scores[:] = 0
        self._quiet = np.maximum(self._quiet - 1, _HOPS_TO_SETTLE)

    def step(
        self, intent: float, scores: np.ndarray, thresholds: np.ndarray | float = THRESHOLDS
    ) -> np.ndarray:
        """Take a second's intent and class scores. Gives each threshold's class, or NO_COMMAND."""
        self.intent += _weight(_INTENT_SECONDS) * (intent - self.intent)
        self._level += _weight(_DRIFT_SECONDS) * (intent - self._level)
        self._class_levels += _weight(_DRIFT_SECONDS) * (scores - self._class_levels)
        scores = scores - _CLASS_DRIFT_SHARE * self._class_levels
        self._scores += _weight(_CLASS_SECONDS) * (scores - self._scores)
        has_choice = len(scores) > 1
        lead = _lead(self._scores) if has_choice else 0.0
        # Only a rise counts as drift. A fall may be a long rest, which must not lift the evidence.
        drift, strength = max(self._level, 0.0), self.intent + _LEAD_SHARE * lead
        self.evidence = strength - drift
        # Held imagery raises the level too, so a spell keeps the drift that it began with.
        self._drift_at_onset[~self._is_on] = drift
        excess = strength - np.minimum(self._drift_at_onset, drift) - thresholds
        above = excess > 0
        self._is_on = above | (self._is_on & (excess > -_RELEASE))
        self._spent &= self._is_on
        self._quiet -= 1
        sent = above & ~self._spent & (self._quiet <= 0) & (not has_choice or lead > _CLEAR_LEAD)
        self._spent |= sent & (not self._repeat)
        self._quiet[sent] = self._refractory
        return np.where(sent, self._scores.argmax(), NO_COMMAND)


@dataclass(frozen=True, eq=False)
class RestRecord:
    """What held-out rest did: its evidence, and its ``false`` commands at each threshold.

    ``imagery`` is the mean evidence during trials, to compare with.
    """

    mean: float = 0.25
    variance: float = 0.25
    minutes: float = 0.0
    false: np.ndarray = field(default_factory=lambda: np.zeros(len(THRESHOLDS)))
    imagery: float = 0.0

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "RestRecord":
        mean, variance, minutes = (float(stored[key]) for key in ("mean", "variance", "minutes"))
        false = np.interp(THRESHOLDS, stored["thresholds"], stored["false"])
        return cls(mean, variance, minutes, false, float(stored["imagery"]))

    def stored(self) -> dict[str, np.ndarray]:
        values = asdict(self) | {"thresholds": THRESHOLDS}
        return {key: np.asarray(value) for key, value in values.items()}

    def with_rest(self, evidence: np.ndarray, commands: np.ndarray) -> "RestRecord":
        """With further hops of rest: their evidence, and (hops, thresholds) from ``Spells``."""
        minutes = len(evidence) * HOP_SECONDS / 60
        kept = min(1.0, _MEMORY_MINUTES / max(self.minutes, 1e-9))
        share = minutes / (minutes + kept * self.minutes + _FIRST_MINUTES)
        mean = float(self.mean + share * (evidence.mean() - self.mean))
        earlier = self.variance + (self.mean - mean) ** 2
        variance = float(earlier + share * (np.mean((evidence - mean) ** 2) - earlier))
        false = kept * self.false + (commands != NO_COMMAND).sum(axis=0)
        return RestRecord(mean, variance, kept * self.minutes + minutes, false, self.imagery)

    def threshold(self, false_per_minute: float, n_classes: int) -> float:
        """The lowest threshold from which on the expected false commands keep to the budget.

        A few minutes of rest hold only a few of them, so their count is joined with the rate at
        which a Gaussian process crosses a level (Rice 1945), given the longer tail of real rest.
        """
        at_mean = _RATE_WITH_CHOICE if n_classes > 1 else _RATE_AT_MEAN
        z = np.maximum(THRESHOLDS - self.mean, 0) / np.sqrt(max(self.variance, 1e-4))
        expected = at_mean * np.exp(-(z**2) / (2 + _TAIL * z))
        rates = (self.false + _PRIOR_MINUTES * expected) / (self.minutes + _PRIOR_MINUTES)
        rising = np.maximum.accumulate(rates[::-1])
        lowest = self.mean + _LOWEST * max(0.0, self.imagery - self.mean)
        return max(lowest, float(np.interp(false_per_minute, rising, THRESHOLDS[::-1])))


def _weight(seconds: float) -> float:
    """The newest hop's share in an exponential mean with this time constant."""
    return -math.expm1(-HOP_SECONDS / seconds)


def _lead(scores: np.ndarray) -> float:
    """Half of what the best class has over the second best."""
    *_, second, best = sorted(scores.tolist())
    return (best - second) / 2
