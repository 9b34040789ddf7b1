"""The ``commands.*`` settings, and the threshold rule."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np

from mi_deep.errors import MiDeepError, unknown_choice

if TYPE_CHECKING:
    from mi_deep.runtime.decoder import Decoder

logger = logging.getLogger(__name__)

Mode = Literal["free", "cued", "threshold"]
_THRESHOLD = 0.7
# Times are sums of steps, so an exact comparison would be decided by rounding.
_TIME_TOLERANCE = 1e-6


class Command(NamedTuple):
    """A command for a device.

    Attributes
    ----------
    sample : int
        The newest sample that it rests on, counted from 0 among all that were pushed.
    label : str
        Its class.
    """

    sample: int
    label: str


@dataclass(frozen=True, kw_only=True)
class CommandRule:
    """How a stream turns its evidence into commands. Give it to `Decoder.stream`.

    Parameters
    ----------
    mode : {"free", "cued", "threshold"}, optional
        ``free`` is self-paced (asynchronous): a command needs intent and a clear class. ``cued``
        gives at most one command for each cue, from the signal after it (dynamic stopping).
        ``threshold`` looks at the probabilities alone. The default is ``free``. A decoder that
        has learnt no rest keeps ``threshold``, and so does a rule that sets one.
    false_per_minute : float
        For ``free``: the false commands that a minute of rest may bring.
    repeat : bool
        For ``free``: imagery that is held gives a command after each refractory time, not one.
    error_rate : float
        For ``cued``: a command is sent once its chance of being wrong is this or less.
    threshold : float, optional
        For ``threshold``: what a smoothed probability must reach; 0.7 if not given.
    smoothing : float
        For ``threshold``: the time constant of the probabilities, in seconds.
    dwell : float
        For ``threshold``: the seconds that a class must stay above it.
    refractory : float
        For ``free`` and ``threshold``: the seconds after a command in which there is no other.
    """

    mode: Mode | None = None
    false_per_minute: float = 2.0
    repeat: bool = False
    error_rate: float = 0.3
    threshold: float | None = None
    smoothing: float = 0.3
    dwell: float = 0.4
    refractory: float = 2.0

    def __post_init__(self) -> None:
        if self.mode is not None and self.mode not in get_args(Mode):
            raise unknown_choice("commands.mode", self.mode, get_args(Mode))
        if not 0 <= self.level <= 1:
            raise MiDeepError(f"commands.threshold={self.level:g} must be between 0 and 1.")
        if not 0 < self.error_rate <= 0.5:
            raise MiDeepError(
                f"commands.error_rate={self.error_rate:g} must be above 0 and at most 0.5."
            )
        if not self.false_per_minute > 0:
            raise MiDeepError(
                f"commands.false_per_minute={self.false_per_minute:g} must be above 0."
            )
        for name in ("smoothing", "dwell", "refractory"):
            if not (value := getattr(self, name)) >= 0:
                raise MiDeepError(f"commands.{name}={value:g} must be 0 seconds or more.")

    @property
    def level(self) -> float:
        """The probability that the threshold rule asks for."""
        return _THRESHOLD if self.threshold is None else self.threshold

    def resolved(self, decoder: "Decoder", cued: bool = False) -> "CommandRule":
        """This rule with the mode that it has for a decoder.

        Parameters
        ----------
        decoder : Decoder
        cued : bool
            Whether a rule with no mode becomes ``cued``, not ``free``.

        Returns
        -------
        CommandRule
        """
        wanted = self.mode or ("cued" if cued else "free")
        if self.threshold is not None:
            obstacle = "commands.threshold is set"
        elif decoder.metadata.control is None:
            obstacle = "this decoder has no read-out for commands; finetune writes one"
        elif wanted == "free" and not decoder.has_intent:
            obstacle = "this decoder's recordings had no rest between their trials"
        else:
            return replace(self, mode=wanted)
        if self.mode in ("free", "cued"):
            logger.warning("commands.mode=%s gives way to the threshold: %s.", wanted, obstacle)
        return replace(self, mode="threshold")

    def describe(self) -> str:
        """The rule in a few words."""
        if self.mode == "free":
            return f"self-paced, with a budget of {self.false_per_minute:g} false a minute"
        if self.mode == "cued":
            return f"at most one for each cue, at an error rate of {self.error_rate:g}"
        return f"sent whenever a probability stays above {self.level:g}"


class Commander:
    """Applies the threshold rule to a sequence of predictions. ``smoothed`` is its evidence."""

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
        if self.smoothed[best] < rule.level or time < self._quiet_until - _TIME_TOLERANCE:
            self._leader = None
            return None
        if best != self._leader:
            self._leader, self._leading_since = best, time
        if time - self._leading_since < rule.dwell - _TIME_TOLERANCE:
            return None
        self._leader, self._quiet_until = None, time + rule.refractory
        return self._classes[best]
