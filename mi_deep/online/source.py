"""The EEG inlet: choosing a stream, watching it, and finding it again when it dies."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pylsl

from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.online.clocks import Clock
from mi_deep.online.gaps import SILENCE_SECONDS, GapFinder, Piece
from mi_deep.online.layout import Description, Layout
from mi_deep.online.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT, Finder, describe, is_signal
from mi_deep.online.status import Status

LONGEST_BLOCK_SECONDS = 4.0
_POLL_SECONDS = 0.05
_UNIT_SECONDS = 1.0
_GIVE_UP_SECONDS = 10.0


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


@dataclass(frozen=True, eq=False)
class Block:
    """Unbroken (channels, times) microvolts, with their ``times`` on this machine's clock.

    ``gap`` is the seconds missing before them, if any.
    """

    layout: Layout
    samples: np.ndarray
    times: np.ndarray
    arrived: float
    gap: float | None


class EegSource:
    def __init__(self, finder: Finder, choice: StreamChoice, status: Status) -> None:
        self._finder, self._choice, self._status = finder, choice, status
        self._connection: _Connection | None = None
        self._bystanders: set[str] = set()
        self._newest_time: float | None = None
        self._reconnected = False
        self.clock_offset = 0.0

    def find(self) -> pylsl.StreamInfo | None:
        """The chosen stream; None if told to stop first."""
        deadline = time.monotonic() + self._choice.timeout
        while not self._status.stopping:
            if self._candidates(self._finder.streams()):
                time.sleep(_POLL_SECONDS)  # for its rivals' answers to the same query
            visible = self._finder.streams()
            if len(found := self._candidates(visible)) > 1:
                raise MiDeepError(
                    f"Several streams could be the EEG: {listed(map(describe, found))}. "
                    "Choose one with stream=NAME or stream=ID."
                )
            if found:
                self._status.stream = found[0].name()
                self._bystanders = {info.uid() for info in visible} - {found[0].uid()}
                return found[0]
            if time.monotonic() > deadline:
                wanted = f"named '{name}'" if (name := self._choice.stream) else "of EEG"
                others = f" Visible: {listed(map(describe, visible))}." if visible else ""
                raise MiDeepError(
                    f"No stream found {wanted} in {self._choice.timeout:g} s.{others} Start the "
                    f"headset's LSL program or mi-deep replay. {self._finder.reach}"
                )
            time.sleep(_POLL_SECONDS)
        return None

    def describe(self, info: pylsl.StreamInfo) -> Layout:
        """Read a stream's layout without subscribing to it. ``read`` subscribes."""
        try:
            self._connection = _Connection(info, self._choice, self._status)
        except CONNECTION_ERRORS as error:
            raise MiDeepError(
                f"Stream {describe(info)} is visible but does not answer. Restart its program, "
                "and check that no firewall blocks it."
            ) from error
        return self._connection.layout

    def read(self, wanted: int) -> list[Block]:
        """Wait briefly for ``wanted`` samples, then take all that have come."""
        if self._connection is None:
            time.sleep(_POLL_SECONDS)
            self._reconnect()
            return []
        connection, status = self._connection, self._status
        try:
            pieces = connection.pull(wanted)
        except CONNECTION_ERRORS:
            return self._drop()
        silence = pylsl.local_clock() - connection.heard
        if silence <= SILENCE_SECONDS:
            if pieces and status.state != "streaming":
                if status.state == "stalled":
                    status.tell(f"Stream '{status.stream}' is sending again.")
                status.state = "streaming"
        elif status.state == "streaming":
            status.state = "stalled"
            status.warn(f"Stream '{status.stream}' has stalled. No commands until it resumes.")
        elif status.state == "stalled" and (silence > _GIVE_UP_SECONDS or self._replaced()):
            return self._blocks(connection, pieces) + self._drop()
        elif status.state == "connecting" and silence > _GIVE_UP_SECONDS:
            connection.heard = pylsl.local_clock()
            status.warn(f"Stream '{status.stream}' is connected but sends no samples.")
        return self._blocks(connection, pieces)

    def close(self) -> list[Block]:
        """Disconnect, and return all that was still on its way."""
        connection, self._connection = self._connection, None
        return self._blocks(connection, connection.drain()) if connection else []

    def _candidates(self, visible: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
        signals = [info for info in visible if is_signal(info)]
        if name := self._choice.stream:
            signals = [info for info in signals if name in (info.name(), info.source_id())]
        return [info for info in signals if info.type().casefold() == "eeg"] or signals

    def _successors(self) -> list[pylsl.StreamInfo]:
        """A namesake that was there from the start is somebody else's headset."""
        return [
            info
            for info in self._finder.streams()
            if is_signal(info)
            and info.name() == self._status.stream
            and info.uid() not in self._bystanders
        ]

    def _replaced(self) -> bool:
        assert self._connection
        newest = self._successors()[:1]
        return any(info.uid() != self._connection.uid for info in newest)

    def _drop(self) -> list[Block]:
        blocks = self.close()
        self._status.state, self._reconnected = "lost", True
        self._status.warn(f"Stream '{self._status.stream}' is lost. Waiting for it to return.")
        return blocks

    def _reconnect(self) -> None:
        for info in self._successors():
            try:
                self._connection = _Connection(info, self._choice, self._status)
            except CONNECTION_ERRORS:
                continue
            except MiDeepError as error:
                self._bystanders.add(info.uid())
                self._status.warn(f"The stream has returned, but cannot be used. {error}")
                continue
            self._status.state = "connecting"
            return

    def _blocks(self, connection: "_Connection", pieces: list[Piece]) -> list[Block]:
        blocks = []
        longest = round(LONGEST_BLOCK_SECONDS * connection.layout.sfreq)
        for piece in pieces:
            self.clock_offset = connection.clock.offset()
            times, gap = piece.stamps + self.clock_offset, piece.gap
            if self._reconnected and self._newest_time is not None:
                gap = max(0.0, times[0] - self._newest_time)
            self._reconnected, self._newest_time = False, times[-1]
            for start in range(0, len(times), longest):
                part = slice(start, start + longest)
                samples = piece.samples[:, part]
                blocks.append(Block(connection.layout, samples, times[part], piece.arrived, gap))
                gap = None
        return blocks


class _Connection:
    """One life of a stream. liblsl's own recovery is off: it would hide a changed montage."""

    def __init__(self, info: pylsl.StreamInfo, choice: StreamChoice, status: Status) -> None:
        self._inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
        self._description = Description(
            self._inlet.info(OPEN_TIMEOUT), choice.channels, choice.unit
        )
        self._status = status
        self.uid, self.layout = info.uid(), self._description.layout
        self.clock = Clock(self._inlet, info)
        self.heard = pylsl.local_clock()
        self._gaps = GapFinder(self.layout.sfreq)
        self._most = round(LONGEST_BLOCK_SECONDS * self.layout.sfreq)
        self._subscribed = False
        self._last_stamp: float | None = None
        self._unscaled: list[Piece] | None = []
        self._stated_unit = ""

    def pull(self, wanted: int) -> list[Piece]:
        if not self._subscribed:
            self._inlet.open_stream(OPEN_TIMEOUT)
            self._subscribed = True
            self._status.tell(f"Connected to '{self._status.stream}': {self.layout}.")
        self._receive(_POLL_SECONDS, wanted)
        if self._inlet.samples_available():
            with suppress(*CONNECTION_ERRORS):  # the next pull raises it again
                self._receive(0.0, self._most)
        return self._scaled(self._gaps.take(pylsl.local_clock()))

    def drain(self) -> list[Piece]:
        with suppress(*CONNECTION_ERRORS):
            while self._subscribed and self._receive(0.0, self._most) == self._most:
                continue
        return self._scaled(self._gaps.take(math.inf), last=True)

    def _receive(self, timeout: float, count: int) -> int:
        samples, stamps = self._inlet.pull_chunk(timeout, min(count, self._most))
        if len(stamps):
            self.heard = pylsl.local_clock()
            restarted = self._last_stamp is None or not abs(stamps[0] - self._last_stamp) < 30
            if restarted and (assumed := self.clock.anchor(stamps[-1], self.heard)):
                self._status.tell(f"Stream '{self._status.stream}' {assumed}.")
            self._last_stamp = stamps[-1]
            self._gaps.add(Piece(samples.T, stamps, self.heard))
        return len(stamps)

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
