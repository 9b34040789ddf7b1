"""Listening to other programs' marker streams."""

import threading
from collections.abc import Sequence

import pylsl

from mi_deep.online.status import Status
from mi_deep.online.streams.clocks import StreamClock
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, OPEN_TIMEOUT, Finder, is_signal

AUTO = "auto"
_SEARCH_SECONDS = 0.25
_ASTRAY_SECONDS = 1.5


class MarkerInlets:
    """Follows the marker stream ``name`` whenever it is there.

    ``auto`` takes the one named after the EEG, as ``replay`` does it, or else every marker stream.
    """

    def __init__(self, finder: Finder, name: str, status: Status, own: Sequence[str]) -> None:
        self._finder, self._name, self._status, self._own = finder, name, status, own
        self._inlets: dict[str, tuple[pylsl.StreamInlet, StreamClock]] = {}
        self._is_reading = self._has_warned = False
        self._closed = threading.Event()
        self._searcher = threading.Thread(target=self._keep_searching, daemon=True)

    def open(self) -> None:
        self._search()
        if self._name != AUTO and not self._inlets:
            self._status.warn(f"No marker stream named '{self._name}' yet. Still looking.")
        self._searcher.start()

    def close(self) -> None:
        self._closed.set()
        if self._searcher.is_alive():
            self._searcher.join()
        self._inlets.clear()

    def read(self, eeg_offset: float, eeg_now: float) -> list[tuple[float, str]]:
        """The markers that have come, each with its time on this machine's clock."""
        markers, was_reading, self._is_reading = [], self._is_reading, True
        for uid, (inlet, clock) in self._inlets.copy().items():
            try:
                while inlet.samples_available():
                    sample, stamp = inlet.pull_sample(0.0)
                    if sample is not None and (text := _text(sample[0])):
                        markers.append((clock.marker_time(stamp, eeg_offset, eeg_now), text))
            except CONNECTION_ERRORS:
                self._inlets.pop(uid, None)
        if markers and was_reading and not self._has_warned:  # the first ones have had to wait
            self._check_clock(*markers[-1], eeg_now)
        return markers

    def _check_clock(self, time: float, text: str, eeg_now: float) -> None:
        """Only a warning, because a program may date a marker back or ahead on purpose."""
        now = pylsl.local_clock()
        eeg_keeps_time = abs(eeg_now - now) < _ASTRAY_SECONDS
        if eeg_keeps_time and min(abs(time - now), abs(time - eeg_now)) > _ASTRAY_SECONDS:
            self._has_warned = True
            self._status.warn(
                f"Marker '{text}' is stamped {abs(time - eeg_now):.1f} s "
                f"{'before' if time < eeg_now else 'after'} the EEG that came with it, and is "
                "placed by its stamp. Unless that is meant, its sender's clock is wrong and cues "
                "are misplaced: have it stamp with LSL's local_clock()."
            )

    def _keep_searching(self) -> None:
        while not self._closed.wait(_SEARCH_SECONDS):
            self._search()

    def _search(self) -> None:
        visible = [info for info in self._finder.streams() if not is_signal(info)]
        paired = f"{self._status.stream}-markers"
        if self._name == AUTO and any(info.name() == paired for info in visible):
            self._name = paired
            self._inlets.clear()  # those taken until now are somebody else's
        for info in self._wanted(visible):
            if info.uid() not in self._inlets:
                inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
                try:
                    inlet.open_stream(OPEN_TIMEOUT)
                    self._inlets[info.uid()] = (inlet, StreamClock(inlet, info))
                except CONNECTION_ERRORS:
                    continue
                self._status.tell(f"Taking markers from '{info.name()}'.")

    def _wanted(self, visible: list[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
        if self._name != AUTO:
            return [info for info in visible if self._name in (info.name(), info.source_id())]
        return [
            info
            for info in visible
            if "marker" in info.type().casefold() and info.name() not in self._own
        ]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        # A C program may send a string's closing zero, which would make events.tsv a binary file.
        return value.replace(b"\0", b" ").decode("utf-8", "replace").strip()
    return str(value).removesuffix(".0")
