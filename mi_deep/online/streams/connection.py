"""One life of an EEG stream: from its inlet to unbroken pieces in microvolts."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pylsl

from mi_deep.dsp.timing import rate_advice
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.clocks import StampCheck, StreamClock
from mi_deep.online.streams.gaps import GapFinder, Piece
from mi_deep.online.streams.layout import Description
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT, is_real_time

LONGEST_BLOCK_SECONDS = 4.0
_POLL_SECONDS = 0.05
_UNIT_SECONDS = 1.0
# How much of the rate a measurement over one second may be out by.
_RATE_ERROR_SECONDS = 0.15


class Connection:
    """liblsl's own recovery is off: it would hide a changed montage."""

    def __init__(self, info: pylsl.StreamInfo, choice: StreamChoice, status: Status) -> None:
        self._inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
        full = self._inlet.info(OPEN_TIMEOUT)
        self._description = Description(full, choice)
        self._status, self._rate_is_given = status, choice.sfreq is not None
        self.uid, self.layout = info.uid(), self._description.layout
        self.clock = StreamClock(self._inlet, info)
        self.stamps = StampCheck(self.clock, self.layout.sfreq, is_real_time(full), self._warn)
        self.heard = pylsl.local_clock()
        self._gaps = GapFinder(self.layout.sfreq, self._description.counter)
        self._most = round(LONGEST_BLOCK_SECONDS * self.layout.sfreq)
        self._subscribed = False
        self._unscaled: list[Piece] | None = []
        self._stated_unit = ""
        self._stated_rate, self._n_reviews = math.inf, 0

    def pull(self, wanted: int) -> list[Piece]:
        if not self._subscribed:
            self._inlet.open_stream(OPEN_TIMEOUT)
            self._subscribed = True
            self._status.tell(f"Connected to '{self._status.stream}': {self.layout}.")
            if self._description.guess:
                self._status.tell(self._description.guess)
        pace = self._gaps.pace
        if pace.is_due:  # now, while no sample is waiting for us
            pace.review()
        if pace.n_reviews > self._n_reviews:  # the first one may have come with the samples
            self._n_reviews = pace.n_reviews
            self._judge_rate()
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
            if count == self._most:  # or the kept views would each hold a whole buffer
                samples, stamps = samples.copy(), stamps.copy()
            self._gaps.add(Piece(samples.T, self.stamps.mended(stamps, self.heard), self.heard))
        return len(stamps)

    def _judge_rate(self) -> None:
        pace, sfreq = self._gaps.pace, self.layout.sfreq
        if pace.rate is None:
            return
        self._status.measured_sfreq = measured = pace.rate * self.stamps.speed()
        is_certain = abs(measured / sfreq - 1) > _RATE_ERROR_SECONDS / pace.seconds
        is_news = abs(measured / self._stated_rate - 1) > 0.1
        if is_certain and is_news and (advice := rate_advice(measured, sfreq, "samples come")):
            self._stated_rate, self._status.rate_advice = measured, advice
            self._status.warn(f"Stream '{self._status.stream}' is off its rate. {advice}")
        if self._rate_is_given and not self.stamps.replaced:
            self.stamps.replace_if_drifting()
            if self.stamps.replaced:
                pace.forget()

    def _warn(self, finding: str) -> None:
        self._status.warn(f"Stream '{self._status.stream}' {finding}.")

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
        if self._description.sends_microvolts:
            return pieces
        return [replace(p, samples=self._description.microvolts(p.samples)) for p in pieces]
