"""Playing a recording through the live signal path, and taking a padded window at each cue."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from mi_deep.data.recording import Recording
from mi_deep.dsp.chain import ChainDesign, window_samples
from mi_deep.dsp.filtered import HUM_SET_IN, TOO_MUCH_LOST, FilteredSignal
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.signal import Signal

TOO_MANY_BAD = "too many electrodes were bad to rebuild them (signal.repair=false keeps them)"
BEYOND_REPAIR = (TOO_MANY_BAD, TOO_MUCH_LOST, HUM_SET_IN)
_OUTSIDE = "their window crosses a gap or an end of the recording"


@dataclass(frozen=True, eq=False)
class Windows:
    """An entry a cue. ``room`` is the margin that is there on each side, negative if dropped."""

    samples: np.ndarray
    room: np.ndarray
    rebuilt: list[tuple[str, ...]]
    why_dropped: list[str]
    events: list[RepairEvent]


class Cutter:
    def __init__(
        self, recording: Recording, signal: Signal, onsets: np.ndarray, margin_seconds: float
    ) -> None:
        design, count = ChainDesign.of(signal), len(onsets)
        self._recording, self._onsets = recording, onsets.tolist()
        self._offset, self._length = window_samples(signal.trimmed_window, design.sfreq)
        self._margin = round(margin_seconds * design.sfreq)
        padded = self._length + 2 * self._margin
        keep = padded + max(0, -self._offset) + 1
        self._signal = FilteredSignal(
            design, recording.channels, recording.sfreq, keep, repair=signal.repair
        )
        samples = np.zeros((count, len(design.channels), padded), np.float32)
        self._windows = Windows(
            samples, np.full((count, 2), -1), [()] * count, [_OUTSIDE] * count, []
        )

    def cut(self) -> Windows:
        signal, waiting = self._signal, deque(np.argsort(self._onsets).tolist())
        for start, stop in self._recording.segments():
            signal.gap()
            for _ in signal.feed(self._recording.samples[:, start:stop]):
                for trial in list(waiting):
                    if self._onsets[trial] >= signal.pushed:
                        break
                    if self._onsets[trial] < signal.origin or self._take(trial):
                        waiting.remove(trial)
        self._windows.events.extend(signal.repairs())
        return self._windows

    def _take(self, trial: int) -> bool:
        """Take what has arrived, since a gap may come next. True if nothing more is wanted."""
        signal, windows, margin = self._signal, self._windows, self._margin
        start = signal.index_of(self._onsets[trial]) + self._offset
        stop = start + self._length
        if start < 0 or stop > signal.stop:
            return start < 0
        window = signal.window(start, stop)
        if fault := window.fault:
            windows.why_dropped[trial] = fault if fault in BEYOND_REPAIR else TOO_MANY_BAD
            return True
        before, after = min(start, margin), min(signal.stop - stop, margin)
        padded = signal.window(start - before, stop + after)
        row = windows.samples[trial]
        row[:] = 0
        if not padded.fault:
            row[:, margin - before : margin + self._length + after] = padded.samples
        # The trial itself is what the live decoder would get, whatever comes after it.
        row[:, margin : margin + self._length] = window.samples
        windows.room[trial] = (0, 0) if padded.fault else (before, after)
        windows.rebuilt[trial] = window.rebuilt
        return after == margin
