"""One life of an EEG stream: from its inlet to unbroken pieces in microvolts."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pylsl

from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import unknown_choice
from mi_deep.online.status import Status
from mi_deep.online.streams.clocks import FOREIGN_SECONDS, StreamClock
from mi_deep.online.streams.gaps import GapFinder, Piece
from mi_deep.online.streams.layout import Description
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT

LONGEST_BLOCK_SECONDS = 4.0
_POLL_SECONDS = 0.05
_UNIT_SECONDS = 1.0
_ABSURD_STEPS = 15


@dataclass(frozen=True)
class StreamChoice:
    """``stream`` is a name or a source id. ``timeout`` is how long to look for it at the start."""

    stream: str | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    timeout: float = 10.0

    def __post_init__(self) -> None:
        if self.unit is not None and unit_name(self.unit) is None:
            raise unknown_choice("unit", self.unit, MICROVOLTS_PER)


class Connection:
    """liblsl's own recovery is off: it would hide a changed montage."""

    def __init__(self, info: pylsl.StreamInfo, choice: StreamChoice, status: Status) -> None:
        self._inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
        self._description = Description(
            self._inlet.info(OPEN_TIMEOUT), choice.channels, choice.unit
        )
        self._status = status
        self.uid, self.layout = info.uid(), self._description.layout
        self.clock = StreamClock(self._inlet, info)
        self.heard = pylsl.local_clock()
        self._gaps = GapFinder(self.layout.sfreq)
        self._most = round(LONGEST_BLOCK_SECONDS * self.layout.sfreq)
        self._subscribed = False
        self._last_stamp = math.inf
        self._restamping = False
        self._unscaled: list[Piece] | None = []
        self._stated_unit = ""

    def pull(self, wanted: int) -> list[Piece]:
        if not self._subscribed:
            self._inlet.open_stream(OPEN_TIMEOUT)
            self._subscribed = True
            self._status.tell(f"Connected to '{self._status.stream}': {self.layout}.")
        self._receive(_POLL_SECONDS, wanted)
        if self._inlet.samples_available():
            self._receive_backlog()
        return self._scaled(self._gaps.take(pylsl.local_clock()))

    def drain(self) -> list[Piece]:
        if self._subscribed:
            self._receive_backlog()
        return self._scaled(self._gaps.take(math.inf), last=True)

    def _receive_backlog(self) -> None:
        with suppress(*CONNECTION_ERRORS):  # the next pull raises it again
            while self._receive(0.0, self._most) == self._most:
                continue

    def _receive(self, timeout: float, count: int) -> int:
        samples, stamps = self._inlet.pull_chunk(timeout, min(count, self._most))
        if len(stamps):
            self.heard = pylsl.local_clock()
            stamps = self._usable(stamps)
            if not abs(stamps[0] - self._last_stamp) < FOREIGN_SECONDS:
                self._state(self.clock.anchor(stamps[-1], self.heard))
            self._last_stamp = stamps[-1]
            self._gaps.add(Piece(samples.T, stamps, self.heard))
        return len(stamps)

    def _usable(self, stamps: np.ndarray) -> np.ndarray:
        """Times of arrival, from the moment that a sender's stamps turn out not to be seconds."""
        period = 1 / self.layout.sfreq
        suspect = not stamps[-1] - stamps[0] < _ABSURD_STEPS * period * len(stamps)
        if suspect and not self._restamping:
            steps = np.diff(stamps)
            absurd = len(steps) > 2 and np.median(steps) > _ABSURD_STEPS * period
            if absurd or not np.isfinite(stamps).all():
                self._restamping = True
                self._state("has timestamps that are not seconds, so times of arrival replace them")
        if not self._restamping:
            return stamps
        return self.heard - self.clock.offset() - period * np.arange(len(stamps))[::-1]

    def _state(self, assumption: str | None) -> None:
        if assumption:
            self._status.tell(f"Stream '{self._status.stream}' {assumption}.")

    def _scaled(self, pieces: list[Piece], last: bool = False) -> list[Piece]:
        """Holds the first second back to judge its unit, and the next too if that one is flat."""
        if self._unscaled is not None:
            self._unscaled += pieces
            seconds = sum(len(piece.stamps) for piece in self._unscaled) / self.layout.sfreq
            if not seconds or (seconds < _UNIT_SECONDS and not last):
                return []
            pieces, self._unscaled = self._unscaled, []
            samples = np.concatenate([piece.samples for piece in pieces], axis=1)
            unit = self._description.settle_unit(samples)
            if unit.guessed and unit.name != self._stated_unit:
                self._stated_unit = unit.name
                self._status.tell(f"Taking the unit as {unit.name} ({unit.reason}); unit= sets it.")
            opening = samples[list(self.layout.eeg), :8]
            if (np.isfinite(opening) & (opening != opening[:, :1])).any():
                self._unscaled = None
        scale = self._description.microvolts
        return [Piece(scale(p.samples), p.stamps, p.arrived, p.gap) for p in pieces]
