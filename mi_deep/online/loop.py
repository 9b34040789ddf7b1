"""The one live loop of ``online``, ``record`` and ``demo``: acquire, decode, record."""

import heapq
import math
import queue
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import pylsl

from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.decoding import Decoding, DecodingSettings, Outputs
from mi_deep.online.recent import Recent
from mi_deep.online.saving.recorder import Recorder
from mi_deep.online.status import DROPPED, Account, Status
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.source import Block, EegSource
from mi_deep.runtime.commands import Commander
from mi_deep.runtime.decoder import Decoder

_IDLE_STEP_SECONDS = 0.04
# Stamps that stay further than this from their arrival are wrong, not delayed.
_SKEW_SECONDS = 0.5


class Loop:
    """Runs on one thread, and never waits for a disk, a terminal or a browser.

    Other threads use ``mark`` and ``call``, and read ``recent``.
    """

    def __init__(
        self,
        source: EegSource,
        status: Status,
        settings: DecodingSettings,
        outputs: Outputs | None = None,
        markers: MarkerInlets | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self._source, self._status, self._settings = source, status, settings
        self._markers, self._recorder = markers, recorder
        self._outputs = outputs
        self._commander = Commander(outputs.classes, settings.commands) if outputs else None
        self._decoder: Decoder | None = None
        self._decoding: Decoding | None = None
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future]] = queue.SimpleQueue()
        self._own_marks: queue.SimpleQueue[tuple[float, str]] = queue.SimpleQueue()
        self._unplaced: list[tuple[float, str]] = []
        self._ages: deque[float] = deque(maxlen=64)
        self._first_time: float | None = None
        self.recent: Recent | None = None

    def connect(self) -> bool:
        """Find the stream and check it against the decoder. False if told to stop first."""
        if (info := self._source.find()) is None:
            return False
        self.recent = Recent(self._source.describe(info), 0)
        self._start_decoding(self._decoder)
        if self._markers:  # before the EEG, whose sender may be waiting for us to start
            self._markers.open()
        return True

    def run(self, duration: float | None = None) -> None:
        """Until ``status.stopping`` is set, or ``duration`` seconds have passed."""
        deadline = pylsl.local_clock() + (math.inf if duration is None else duration)
        try:
            while not self._status.stopping and pylsl.local_clock() < deadline:
                self._take(self._source.read(self._samples_wanted()))
                if self._decoding and self._status.state != "streaming":
                    self._decoding.interrupt()
                self._place_markers()
                self._serve_calls()
            self._status.stopping = True
            self._take(self._source.close())
            self._place_markers()
        finally:
            self._status.stopping = True
            self._take(self._source.close(), decode=False)
            self._place_markers(last=True)

    def use(self, decoder: Decoder, name: str, account: Account | None = None) -> None:
        """Decode with this from the next sample on. While the loop runs, go through ``call``."""
        if self.recent:
            self._start_decoding(decoder)
        self._decoder, self._status.decoder = decoder, name
        self._status.introduce(account or Account(name))

    @property
    def electrodes(self) -> list[str]:
        return (
            [self.recent.layout.channels[row] for row in self.recent.layout.eeg]
            if self.recent
            else []
        )

    def end_trial(self, time: float) -> None:
        pass

    def mark(self, time: float, text: str) -> None:
        """Add a marker of our own, at a time on this machine's clock."""
        self._own_marks.put((time, text))

    def call(self, function: Callable[[], Any]) -> Future:
        """Have the loop's thread run ``function`` between two blocks."""
        future: Future = Future()
        self._calls.put((function, future))
        return future

    def _samples_wanted(self) -> int:
        assert self.recent
        if self._decoding:
            return self._decoding.samples_wanted
        return max(1, round(_IDLE_STEP_SECONDS * self.recent.layout.sfreq))

    def _start_decoding(self, decoder: Decoder | None) -> None:
        if decoder and self.recent and self._outputs and self._commander:
            self._decoding = Decoding(
                decoder, self.recent, self._settings, self._outputs, self._commander, self._status
            )

    def _take(self, blocks: list[Block], decode: bool = True) -> None:
        if self._recorder:  # first, so that no fault in decoding can cost a sample
            for block in blocks:
                self._recorder.write(block)
        if any(block.gap is not None for block in blocks):
            self._ages.clear()
        self._ages.extend(block.arrived - block.times[-1] for block in blocks[-1:])
        for block in blocks:
            assert self.recent
            if block.layout is not self.recent.layout and block.layout != self.recent.layout:
                self._change_layout(block.layout)
            self._note(block)
            if len(blocks) > 1:  # or a long backlog would outrun its markers
                self._place_markers()
            newest = block is blocks[-1]
            if decode and self._decoding and (command := self._decoding.process(block, newest)):
                self._record_marker(self.recent.stop - 1, f"command/{command}")

    def _note(self, block: Block) -> None:
        assert self.recent
        self.recent.append(block)
        self._status.n_samples = self.recent.stop
        if self._first_time is None:
            self._first_time = block.times[0]
        if block.gap is not None:
            self._status.n_gaps += 1
            self._status.warn(f"{block.gap:.3f} s of signal are missing. No window spans the gap.")

    def _change_layout(self, layout: StreamLayout) -> None:
        self._place_markers(last=True)
        self.recent, self._decoding = Recent(layout, self._status.n_samples), None
        self._status.warn(f"The stream has changed: it now has {layout}.")
        try:
            self._start_decoding(self._decoder)
        except MiDeepError as error:
            self._status.warn(f"Decoding has stopped. {error}")

    def _place_markers(self, last: bool = False) -> None:
        """Put each marker on its sample, once the signal has reached it."""
        recent = self.recent
        if recent is None or recent.stop == recent.start or self._first_time is None:
            return
        newest = recent.time_of(recent.stop - 1)
        if self._markers:
            for marker in self._markers.read(self._source.clock_offset, newest):
                heapq.heappush(self._unplaced, marker)
        while not self._own_marks.empty():
            time, text = self._own_marks.get()
            if abs(skew := min(self._ages)) > _SKEW_SECONDS:
                time -= skew
            heapq.heappush(self._unplaced, (time, text))
        while self._unplaced and (last or self._unplaced[0][0] <= newest):
            time, text = heapq.heappop(self._unplaced)
            sample, in_signal = recent.locate(time)
            self._record_marker(sample, text if in_signal else DROPPED + text)
            if self._decoding and not last:
                self._decoding.mark(sample, time - self._first_time, text, in_signal)

    def _record_marker(self, sample: int, text: str) -> None:
        if self._recorder:
            self._recorder.mark(sample, text)

    def _serve_calls(self) -> None:
        while not self._calls.empty():
            function, future = self._calls.get()
            try:
                future.set_result(function())
            except MiDeepError as error:
                future.set_exception(error)
