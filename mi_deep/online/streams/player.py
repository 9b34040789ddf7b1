"""Sending EEG over LSL at its own pace: a recording, or a simulated participant."""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pylsl

from mi_deep.errors import MiDeepError
from mi_deep.online.streams.lsl import numeric_outlet, text_outlet

_CHUNK_SECONDS = 0.02
_FASTEST = 100.0
_MARKER_CONSUMER_SECONDS = 1.0
# Closing an outlet discards what its consumers have not yet read.
_LINGER_SECONDS = 1.5
_UNKNOWN_GAP_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Tape:
    """(channels, times) microvolts, (sample, text) markers, and {sample: seconds} gaps."""

    samples: np.ndarray
    sfreq: float
    channels: Sequence[str]
    markers: Sequence[tuple[int, str]] = ()
    gaps: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReplaySettings:
    """``wait`` is the longest wait for a first consumer, so that it gets the very first sample."""

    name: str = "mi-deep-replay"
    speed: float = 1.0
    wait: float = 15.0
    repeat: bool = False
    duration: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.speed <= _FASTEST:
            raise MiDeepError(f"speed={self.speed:g} must be above 0 and at most {_FASTEST:g}.")
        if self.duration is not None and self.duration <= 0:
            raise MiDeepError(f"duration={self.duration:g} must be a positive number of seconds.")
        if not self.name:
            raise MiDeepError("name= is empty. Give the stream a name.")


class _PacedOutlet:
    """Stamps follow the signal's own time, so above normal speed they run ahead of the clock."""

    def __init__(
        self, name: str, channels: Sequence[str], sfreq: float, speed: float, stop: threading.Event
    ) -> None:
        self.outlet = numeric_outlet(name, "EEG", channels, "microvolts", sfreq, speed)
        self.chunk = max(1, round(_CHUNK_SECONDS * sfreq * max(1.0, speed)))
        self.position = 0
        self._sfreq, self._speed, self._stop = sfreq, speed, stop
        self._start: float | None = None

    def stamp(self, ahead: int) -> float:
        if self._start is None:
            self._start = pylsl.local_clock()
        return self._start + (self.position + ahead) / self._sfreq

    def await_turn(self, count: int) -> bool:
        """Sleep until the next ``count`` samples are due. False if stopped."""
        last, start = self.stamp(count - 1), self.stamp(-self.position)
        due = start + (last - start) / self._speed
        return not self._stop.wait(max(0, due - pylsl.local_clock()))

    def send(self, samples: np.ndarray) -> None:
        self.outlet.push_chunk(samples.T, self.stamp(samples.shape[1] - 1))
        self.position += samples.shape[1]


def replay(
    tape: Tape,
    settings: ReplaySettings,
    stop: threading.Event,
    on_end: Callable[[], None] | None = None,
) -> None:
    """Play ``tape`` as the streams ``name`` and ``name-markers``, until it ends or ``stop``."""
    markers = text_outlet(f"{settings.name}-markers")
    eeg = _PacedOutlet(settings.name, tape.channels, tape.sfreq, settings.speed, stop)
    if _await_consumer(eeg.outlet, settings.wait, stop):
        _await_consumer(markers, _MARKER_CONSUMER_SECONDS, stop)
    limit = np.inf if settings.duration is None else round(settings.duration * tape.sfreq)
    n_times = tape.samples.shape[1]
    while eeg.position < limit and not stop.is_set():
        due, gaps = deque(sorted(tape.markers)), deque(sorted({**tape.gaps, n_times: 0.0}.items()))
        sent = 0
        while gaps and eeg.position < limit:
            count = int(min(eeg.chunk, gaps[0][0] - sent, limit - eeg.position))
            if not eeg.await_turn(count):
                return
            while due and due[0][0] < sent + count:
                sample, text = due.popleft()
                markers.push_sample([text], eeg.stamp(sample - sent))
            eeg.send(tape.samples[:, sent : sent + count])
            sent += count
            if sent == gaps[0][0]:
                _, seconds = gaps.popleft()
                eeg.position += max(1, round((seconds or _UNKNOWN_GAP_SECONDS) * tape.sfreq))
        if not settings.repeat:
            break
    if on_end:
        on_end()
    if eeg.outlet.have_consumers():
        stop.wait(_LINGER_SECONDS)


@dataclass(frozen=True)
class Participant:
    """``next(n, imagining)`` gives (channels, n) microvolts of somebody imagining that class."""

    next: Callable[[int, str | None], np.ndarray]
    channels: Sequence[str]
    sfreq: float

    def perform(self, name: str, cue: Callable[[], str | None], stop: threading.Event) -> None:
        """Stream as ``name`` until ``stop``, imagining whatever ``cue`` returns at the time."""
        eeg = _PacedOutlet(name, self.channels, self.sfreq, 1.0, stop)
        while eeg.await_turn(eeg.chunk):
            eeg.send(self.next(eeg.chunk, cue()))


def _await_consumer(outlet: pylsl.StreamOutlet, seconds: float, stop: threading.Event) -> bool:
    deadline = pylsl.local_clock() + seconds
    while not outlet.have_consumers():
        if pylsl.local_clock() >= deadline or stop.wait(0.01):
            return False
    return True
