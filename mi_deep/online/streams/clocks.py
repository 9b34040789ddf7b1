"""Bringing a sender's timestamps onto this machine's LSL clock, exactly once."""

import math
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pylsl

from mi_deep.online.streams.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT

# A stamp this far from now was not taken from the sender's LSL clock.
FOREIGN_SECONDS = 30.0
_FOREIGN_MARKER_SECONDS = 3600.0
_SAME_CLOCK_SECONDS = 0.75
_ABSURD_STEPS = 15
_JUMP_BACK_SECONDS = 0.25
# No link delays EEG this long, and this steadily: such stamps are wrong.
_SKEW_SECONDS, _STEADY_WITHIN = 1.0, 0.1
_SPELL_SECONDS = 0.35
_FEWEST_SPELLS, _MOST_SPELLS = 9, 60
_LEAST_DRIFT = 0.01
_USELESS_DRIFT = 0.05


class StreamClock:
    """The clock of one inlet, which must itself correct nothing."""

    def __init__(self, inlet: pylsl.StreamInlet, info: pylsl.StreamInfo) -> None:
        # One machine has one clock: measuring its offset would only add noise and 0.6 s.
        self._inlet = inlet if info.hostname() != socket.gethostname() else None
        self._measured = inlet.time_correction(OPEN_TIMEOUT) if self._inlet else 0.0
        self._foreign: float | None = None

    def offset(self) -> float:
        """What to add to a stamp."""
        if self._foreign is not None:
            return self._foreign
        if self._inlet:
            with suppress(*CONNECTION_ERRORS):
                self._measured = self._inlet.time_correction(0.0)
        return self._measured

    def anchor(self, stamp: float, arrived: float) -> str | None:
        """Check the clock against one sample's arrival. Returns what was assumed, if anything."""
        if abs(stamp + self.offset() - arrived) < FOREIGN_SECONDS:
            return None
        if abs(stamp + _unix_offset() - arrived) < FOREIGN_SECONDS:
            self._foreign = _unix_offset()
            return "is stamped with Unix time, which is being converted"
        self.set(arrived - stamp)
        return "is stamped with a clock of its own, which is being set by the time of arrival"

    def set(self, offset: float) -> None:
        self._foreign = offset

    def marker_time(self, stamp: float, eeg_offset: float, eeg_now: float) -> float:
        """A marker may be on its sender's LSL clock, on the EEG's clock, or in Unix time."""
        own = stamp + self.offset()
        rivals = (stamp + eeg_offset, stamp + _unix_offset())
        nearest = min(own, *rivals, key=lambda candidate: abs(candidate - eeg_now))
        if abs(nearest - own) < _SAME_CLOCK_SECONDS:
            nearest = own
        return nearest if abs(nearest - eeg_now) < _FOREIGN_MARKER_SECONDS else eeg_now


class StampCheck:
    """Holds the EEG's stamps to their times of arrival, and mends those that cannot be right.

    ``shift`` has been added to them to undo jumps back. ``replaced`` means that times of arrival
    stand in for them. Those of a sender that is not ``real_time`` may run ahead or behind.
    """

    def __init__(
        self, clock: StreamClock, sfreq: float, real_time: bool, warn: Callable[[str], None]
    ) -> None:
        self._clock, self._period, self._real_time, self._warn = clock, 1 / sfreq, real_time, warn
        self._last = self._last_age = math.inf
        self._spells: deque[tuple[float, float]] = deque(maxlen=_MOST_SPELLS)
        self._spell_began, self._least_age = math.inf, (math.inf, 0.0)
        self.shift, self.replaced = 0.0, False

    def mended(self, stamps: np.ndarray, arrived: float) -> np.ndarray:
        stamps = self._usable(stamps, arrived)
        if self.shift:
            stamps = stamps + self.shift
        if arrived - stamps.item(-1) - self._last_age > _JUMP_BACK_SECONDS:
            stamps = self._without_jump_back(stamps)
        first, last = stamps.item(0), stamps.item(-1)
        is_new_clock = not abs(first - self._last) < FOREIGN_SECONDS
        if is_new_clock and (assumption := self._clock.anchor(last, arrived)):
            self._warn(assumption)
        self._last, self._last_age = last, arrived - last
        self._least_age = min(self._least_age, (arrived - last, arrived))
        self._spell_began = min(self._spell_began, arrived)
        if arrived - self._spell_began >= _SPELL_SECONDS:
            self._end_spell(arrived)
        return stamps

    def speed(self) -> float:
        """The stamps' seconds in one of ours; 1 unless they gain or lose all the time."""
        if len(self._spells) < _FEWEST_SPELLS:
            return 1.0
        ages, times = np.array([min(x.tolist()) for x in np.array_split(self._spells, 4)]).T
        drifts = np.diff(ages) / np.diff(times)
        least = _LEAST_DRIFT if len(self._spells) > _MOST_SPELLS / 2 else _USELESS_DRIFT
        steady = (drifts > least).all() or (drifts < -least).all()
        return 1 - float(np.median(drifts)) if steady else 1.0

    def replace_if_drifting(self) -> None:
        if abs(self.speed() - 1) > _USELESS_DRIFT:
            self._replace("has timestamps that do not keep time")

    def _usable(self, stamps: np.ndarray, arrived: float) -> np.ndarray:
        """Times of arrival, from the moment that a sender's stamps turn out not to be seconds."""
        suspect = not stamps.item(-1) - stamps.item(0) < _ABSURD_STEPS * self._period * len(stamps)
        if suspect and not self.replaced:
            steps = np.diff(stamps)
            absurd = len(steps) > 2 and np.median(steps) > _ABSURD_STEPS * self._period
            if absurd or not np.isfinite(stamps).all():
                self._replace("has timestamps that are not seconds")
        if not self.replaced:
            return stamps
        return arrived - self._clock.offset() - self._period * np.arange(len(stamps))[::-1]

    def _replace(self, reason: str) -> None:
        self.replaced, self.shift = True, 0.0
        self._spells.clear()
        self._warn(f"{reason}, so times of arrival replace them")

    def _without_jump_back(self, stamps: np.ndarray) -> np.ndarray:
        steps = np.diff(stamps, prepend=self._last)
        at = int(steps.argmin())
        if steps[at] > -_JUMP_BACK_SECONDS or self.replaced:
            return stamps
        jump = self._period - float(steps[at])
        self.shift += jump
        self._warn(f"has timestamps that jumped back by {jump:.2f} s, which is being corrected")
        return np.concatenate([stamps[:at], stamps[at:] + jump])

    def _end_spell(self, now: float) -> None:
        """The youngest sample of each spell shows how the stamps stand to our clock."""
        (age, _), spells = self._least_age, self._spells
        is_steady = bool(spells) and abs(age - spells[-1][0]) < _STEADY_WITHIN
        if self._real_time:
            spells.append(self._least_age)
        self._spell_began, self._least_age = now, (math.inf, 0.0)
        if is_steady and abs(skew := age - self._clock.offset()) > _SKEW_SECONDS:
            self._clock.set(age)
            self._warn(
                f"has timestamps {abs(skew):.1f} s {'behind' if skew > 0 else 'ahead of'} this "
                "machine's clock. They are being set by the time of arrival, so that markers on "
                "either clock fall in place"
            )


def _unix_offset() -> float:
    return pylsl.local_clock() - time.time()
