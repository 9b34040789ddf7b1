"""The one live loop of ``online``, ``record`` and ``demo``: acquire, decode, record."""

import math
import queue
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pylsl

from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.decoding import Decoding, Outputs
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.decoding.watch import Mark, Monitor
from mi_deep.online.placing import Placer
from mi_deep.online.recent import Recent
from mi_deep.online.status import DROPPED, Health, Status
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.source import Block, EegSource
from mi_deep.runtime.decoder import Decoder

if TYPE_CHECKING:
    from mi_deep.online.saving.recorder import Recorder
    from mi_deep.runtime.adaptation import Snapshot

_IDLE_STEP_SECONDS = 0.04
_TRIAL_END = ""  # waits for its sample as markers do, none of which is empty


class Loop:
    """Runs on one thread, and never waits for a terminal or a browser.

    Another thread writes the samples. This one touches the disk only to reserve each run's file
    name, and to load a shipped decoder for the stream's montage. Other threads use ``mark``,
    ``end_trial`` and ``call``, and read ``recent``.
    """

    def __init__(
        self,
        source: EegSource,
        status: Status,
        settings: DecodingSettings,
        outputs: Outputs | None = None,
        markers: MarkerInlets | None = None,
        recorder: "Recorder | None" = None,
    ) -> None:
        self._source, self._status, self._settings = source, status, settings
        self._outputs, self._markers, self._recorder = outputs, markers, recorder
        # Not a method of ours: a cycle would keep the outlets open after the run.
        self._record_marker: Mark = recorder.mark if recorder else lambda sample, text: None
        self._chosen: LiveDecoder | None = None
        self._decoding: Decoding | None = None
        self._monitor: Monitor | None = None
        self._learnt: Snapshot | None = None
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], Future]] = queue.SimpleQueue()
        self._placer = Placer(markers)
        self.recent: Recent | None = None

    @property
    def electrodes(self) -> list[str]:
        layout = self.recent and self.recent.layout
        return [layout.channels[row] for row in layout.eeg] if layout else []

    def connect(self, chosen: LiveDecoder | None = None) -> bool:
        """Find the stream and check it against the decoder. False if told to stop first."""
        if (info := self._source.find()) is None:
            return False
        self.recent = Recent(self._source.describe(info), 0)
        if chosen:
            self.use(chosen)
        else:
            self._start_monitor()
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
                    self._decoding.fall_silent()
                self._place_markers()
                self._serve_calls()
            self._status.stopping = True
            self._take(self._source.close())
            self._place_markers()
        finally:
            self._status.stopping = True
            self._take(self._source.close(), decode=False)
            self._place_markers(last=True)
        if self._decoding:
            self._decoding.conclude()

    def use(self, chosen: LiveDecoder) -> None:
        """Decode with this from the next sample on. While the loop runs, go through ``call``."""
        assert self.recent
        status = self._status
        try:
            decoder = chosen.decoder_for(self.recent.layout, status.stream)
        except MiDeepError as error:
            if chosen.fallback is None:
                raise
            status.warn(f"{error} Starting from {chosen.fallback.name} instead.")
            return self.use(chosen.fallback)
        rule = self._start_decoding(decoder).rule
        self._chosen = replace(chosen, decoder=decoder, shipped=False, fallback=None)
        status.decoder = chosen.name
        status.introduce(self._chosen.introduction(rule, self._settings.learn))
        if status.aligning:
            status.tell("The decoder is aligning itself to this signal. Sit still for a moment.")

    def learnt(self) -> "Snapshot | None":
        """The decoder as it stands, if it learns. While the loop runs, go through ``call``."""
        if self._decoding and self._settings.learn:
            self._learnt = self._decoding.stream.snapshot()
        return self._learnt

    def mark(self, time: float, text: str) -> None:
        """Add a marker of our own, at a time on this machine's clock."""
        self._placer.add(time, text)

    def end_trial(self, time: float) -> None:
        self.mark(time, _TRIAL_END)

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

    def _start_decoding(self, decoder: Decoder) -> Decoding:
        assert self.recent
        assert self._outputs
        self._decoding = Decoding(
            decoder, self.recent, self._settings, self._outputs, self._status, self._record_marker
        )
        self._monitor = None
        return self._decoding

    def _start_monitor(self) -> None:
        assert self.recent
        with suppress(MiDeepError):  # a stream that is too slow for the usual band is still saved
            self._monitor = Monitor(
                self.recent, self._settings.noise_uv, self._status, self._record_marker
            )

    def _take(self, blocks: list[Block], decode: bool = True) -> None:
        if self._recorder:  # first, so that no fault in decoding can cost a sample
            for block in blocks:
                self._recorder.write(block)
        self._placer.note(blocks)
        for block in blocks:
            assert self.recent
            if block.layout is not self.recent.layout and block.layout != self.recent.layout:
                self._change_layout(block.layout)
            self._note(block)
            if decode and self._decoding:
                self._decoding.process(block, block is blocks[-1], self._place_markers)
            elif decode and self._monitor:
                self._monitor.process(block)
                self._place_markers()

    def _note(self, block: Block) -> None:
        assert self.recent
        self.recent.append(block)
        self._status.n_samples = self.recent.stop
        gap = block.gap
        if gap is None and block.received is not None and not self._settings.repair:
            gap = (~block.received).sum() / block.layout.sfreq or None
        if gap is not None:
            self._status.n_gaps += 1
            self._status.warn(f"{gap:.3f} s of signal are missing. No window spans the gap.")

    def _change_layout(self, layout: StreamLayout) -> None:
        """What was learnt goes on into the new stream, or is kept for saving if that cannot be."""
        status, chosen = self._status, self._chosen
        self._place_markers(last=True)
        if chosen and (learnt := self.learnt()):
            chosen = replace(chosen, decoder=learnt.decoder())
        if self._decoding:
            self._decoding.fall_silent()
        self.recent, self._decoding, self._monitor = Recent(layout, status.n_samples), None, None
        status.health = Health({})
        status.warn(f"The stream has changed: it now has {layout}.")
        try:
            if chosen:
                self._start_decoding(chosen.decoder_for(layout, status.stream))
                return
        except MiDeepError as error:
            status.warn(f"Decoding has stopped. {error}")
        self._start_monitor()

    def _place_markers(self, last: bool = False) -> None:
        assert self.recent
        decoding, offset = None if last else self._decoding, self._source.clock_offset
        for sample, onset, text, in_signal in self._placer.due(self.recent, offset, last):
            if text != _TRIAL_END:
                self._record_marker(sample, text if in_signal else DROPPED + text)
                if decoding:
                    decoding.cue(sample, onset, text, in_signal)
            elif decoding:
                decoding.end_trial(sample)

    def _serve_calls(self) -> None:
        while not self._calls.empty():
            function, future = self._calls.get()
            try:
                future.set_result(function())
            except MiDeepError as error:
                future.set_exception(error)
