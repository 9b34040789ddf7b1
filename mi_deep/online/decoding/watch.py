"""Telling, showing and marking what the repair finds in the signal."""

import math
from collections.abc import Callable
from itertools import islice

from mi_deep.dsp.chain import ChainDesign, window_samples
from mi_deep.dsp.electrodes import motor_channels
from mi_deep.dsp.filtered import FilteredSignal
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.online.recent import Recent
from mi_deep.online.status import Health, Status
from mi_deep.online.streams.source import Block

_GOOD_NEWS = ("/good", "/resumed", "/left-out", "/unused", "/like-eeg")
Mark = Callable[[int, str], None]
"""Saves a marker at a sample, counted over the whole live run."""


class Watch:
    """Watches a ``signal`` whose first sample is the live run's sample ``origin``.

    ``length`` is a window's, in filtered samples.
    """

    def __init__(
        self, signal: FilteredSignal, origin: int, length: int, status: Status, mark: Mark
    ) -> None:
        self._signal, self._origin, self._length = signal, origin, length
        self._status, self._mark = status, mark
        self._left_out: frozenset[str] = frozenset()
        self._has_told, self._is_eeg = False, True
        self._seen_before = status.n_samples - origin  # by the watch that this one follows
        self._pass_on_choice()

    def report(self, block: Block, is_decoded: bool) -> None:
        """While windows are decoded, there is no fault to look for."""
        signal, status = self._signal, self._status
        for sample, marker, text in signal.repairs():
            if marker.startswith("repair/loss/") and sample < self._seen_before:
                continue
            self._mark(self._origin + sample, marker)
            if marker.endswith("like-eeg"):
                self._is_eeg = marker == "repair/like-eeg"
            if text:
                (status.tell if marker.endswith(_GOOD_NEWS) else status.warn)(text)
        bad, fault = signal.bad, "" if is_decoded else self._fault(block)
        # The repair tells of electrodes by itself, but not of a window that is merely passed over.
        if fault and not bad and not status.health.fault:
            self._has_told = True
            status.warn(f"Bad signal: {fault}. No commands until it is good.")
        elif self._has_told and not fault:
            self._has_told = False
            if self._is_eeg and not bad:
                status.tell("The signal is good again.")
        status.health = Health(bad, fault, signal.mains, signal.lost_share, self._is_eeg)
        if not status.between_runs:  # before a run, the cap is still being fitted
            status.hum = signal.mains or status.hum
            status.was_unlike_eeg |= not self._is_eeg
            status.troubled = bad | status.troubled
        self._pass_on_choice()

    def _fault(self, block: Block) -> str:
        start, stop, layout = self._signal.start, self._signal.stop, block.layout
        if stop > start:
            return self._signal.window(max(start, stop - self._length), stop).fault
        rows = (row for row in layout.eeg if not math.isfinite(block.samples[row, -1]))
        return ", ".join(f"{layout.channels[row]} is non-finite" for row in islice(rows, 4))

    def _pass_on_choice(self) -> None:
        if (left_out := self._status.left_out) == self._left_out:
            return
        try:
            self._signal.leave_out(left_out)
            self._left_out = left_out
        except MiDeepError as error:
            self._status.left_out = self._left_out
            self._status.warn(str(error))


class Monitor:
    """With no decoder yet, judges the signal as the usual one will, and decodes nothing."""

    def __init__(self, recent: Recent, noise_uv: float, status: Status, mark: Mark) -> None:
        layout = recent.layout
        channels, _ = motor_channels([layout.channels[row] for row in layout.eeg])
        usual = Signal(channels).resolved(layout.channels, layout.sfreq)
        design = ChainDesign.of(usual)
        _, length = window_samples(usual.window, design.sfreq)
        self._signal = FilteredSignal(
            design, layout.channels, layout.sfreq, length, repair=True, noise_uv=noise_uv
        )
        self._watch = Watch(self._signal, recent.stop, length, status, mark)

    def process(self, block: Block) -> None:
        if block.gap is not None:
            self._signal.gap()
        for _ in self._signal.feed(block.samples):
            continue
        self._watch.report(block, is_decoded=False)
