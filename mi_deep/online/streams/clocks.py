"""Bringing a sender's timestamps onto this machine's LSL clock, exactly once."""

import socket
import time
from contextlib import suppress

import pylsl

from mi_deep.online.streams.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT

# A stamp this far from now was not taken from the sender's LSL clock.
FOREIGN_SECONDS = 30.0
_FOREIGN_MARKER_SECONDS = 3600.0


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
        self._foreign = arrived - stamp
        return "is stamped with a clock of its own, which is being set by the time of arrival"

    def marker_time(self, stamp: float, eeg_offset: float, eeg_now: float) -> float:
        """A marker may be on its sender's LSL clock, on the EEG's clock, or in Unix time."""
        own = stamp + self.offset()
        rivals = (stamp + eeg_offset, stamp + _unix_offset())
        nearest = min(own, *rivals, key=lambda candidate: abs(candidate - eeg_now))
        if abs(nearest - own) < FOREIGN_SECONDS:  # two readings of the same clock
            nearest = own
        return nearest if abs(nearest - eeg_now) < _FOREIGN_MARKER_SECONDS else eeg_now


def _unix_offset() -> float:
    return pylsl.local_clock() - time.time()
