"""The EEG inlet: choosing a stream, watching it, and finding it again when it dies."""

import time
from dataclasses import dataclass

import numpy as np
import pylsl

from mi_deep.errors import MiDeepError, listed
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.clocks import FOREIGN_SECONDS
from mi_deep.online.streams.connection import LONGEST_BLOCK_SECONDS, Connection
from mi_deep.online.streams.gaps import SILENCE_SECONDS, Piece
from mi_deep.online.streams.headsets import HEADSETS
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, Finder, describe, is_signal

_SEARCH_SECONDS = 0.05
_GIVE_UP_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Block:
    """Unbroken (channels, times) microvolts, with their ``times`` on this machine's clock.

    ``gap`` is the seconds missing before them, if any. Where ``received`` is false, a column of NaN
    stands for a sample of a short loss.
    """

    layout: StreamLayout
    samples: np.ndarray
    times: np.ndarray
    arrived: float
    gap: float | None
    received: np.ndarray | None = None


class EegSource:
    def __init__(self, finder: Finder, choice: StreamChoice, status: Status) -> None:
        self._finder, self._choice, self._status = finder, choice, status
        self._connection: Connection | None = None
        self._bystanders: set[str] = set()
        self._newest_time: float | None = None
        self._reconnected = False
        self.clock_offset = 0.0

    def find(self) -> pylsl.StreamInfo | None:
        """The chosen stream; None if told to stop first."""
        deadline = time.monotonic() + self._choice.timeout
        while not self._status.stopping:
            if self._candidates(self._finder.streams()):
                time.sleep(_SEARCH_SECONDS)  # for its rivals' answers to the same query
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
            time.sleep(_SEARCH_SECONDS)
        return None

    def describe(self, info: pylsl.StreamInfo) -> StreamLayout:
        """Read a stream's layout without subscribing to it. ``read`` subscribes."""
        try:
            self._connection = Connection(info, self._choice, self._status)
        except CONNECTION_ERRORS as error:
            raise MiDeepError(
                f"Stream {describe(info)} is visible but does not answer. Restart its program, "
                "and check that no firewall blocks it."
            ) from error
        return self._connection.layout

    def read(self, wanted: int) -> list[Block]:
        """Wait briefly for ``wanted`` samples, then take all that have come."""
        if self._connection is None:
            time.sleep(_SEARCH_SECONDS)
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
        """One without a rate counts if it is named or calls itself EEG, to be refused as that."""
        numeric = [info for info in visible if info.channel_format() != pylsl.cf_string]
        if name := self._choice.stream:
            found = [info for info in numeric if name in (info.name(), info.source_id())]
        else:
            found = [info for info in numeric if is_signal(info) or _is_eeg(info)]
        if headset := HEADSETS.get(self._choice.headset or ""):
            found = [info for info in found if headset.labels(info.channel_count())] or found
        for is_likely in (_is_eeg, is_signal):
            found = [info for info in found if is_likely(info)] or found
        return found

    def _successors(self) -> list[pylsl.StreamInfo]:
        """A namesake that was there from the start is somebody else's headset."""
        return [
            info
            for info in self._finder.streams()
            if info.channel_format() != pylsl.cf_string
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
                self._connection = Connection(info, self._choice, self._status)
            except CONNECTION_ERRORS:
                continue
            except MiDeepError as error:
                self._bystanders.add(info.uid())
                self._status.warn(f"The stream has returned, but cannot be used. {error}")
                continue
            self._status.state = "connecting"
            return

    def _blocks(self, connection: Connection, pieces: list[Piece]) -> list[Block]:
        blocks = []
        longest = round(LONGEST_BLOCK_SECONDS * connection.layout.sfreq)
        for piece in pieces:
            offset = connection.clock.offset()
            self.clock_offset = offset + connection.stamps.shift
            times, gap = piece.stamps + offset if offset else piece.stamps, piece.gap
            new_clock = self._reconnected or (gap or 0) > FOREIGN_SECONDS
            if new_clock and self._newest_time is not None:
                gap = max(0.0, times[0] - self._newest_time)
            self._reconnected, self._newest_time = False, times[-1]
            if piece.received is not None:
                self._status.n_lost += int((~piece.received).sum())
            # Cut from the end, so that the last block is sure to complete a window.
            for stop in reversed(range(len(times), 0, -longest)):
                part = slice(max(0, stop - longest), stop)
                signal = (connection.layout, piece.samples[:, part], times[part])
                received = None if piece.received is None else piece.received[part]
                blocks.append(Block(*signal, piece.arrived, gap, received))
                gap = None
        return blocks


def _is_eeg(info: pylsl.StreamInfo) -> bool:
    return info.type().casefold() == "eeg"
