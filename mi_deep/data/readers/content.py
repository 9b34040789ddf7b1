"""What a format's reader finds in a file, before channels are chosen and units settled."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mi_deep.data.recording import BadSpan
from mi_deep.dsp.sensors import Kind

# How EEGLAB, MNE, BrainVision and GDF mark a break; conversion carries them into other formats.
_BREAKS = {"boundary", "bad boundary", "edge boundary", "bad_acq_skip", "new segment/", "32766"}
_BAD = re.compile(r"BAD|(?i:bad($|[\W_]))|bnci_artifact")


@dataclass
class Channel:
    """``values`` loads the stored numbers, and is called only for channels that are used.

    ``kind`` is None unless the file states it.
    """

    label: str
    values: Callable[[], np.ndarray]
    sfreq: float
    unit: str | None = None
    kind: Kind | None = None


@dataclass(frozen=True)
class Clock:
    """When each stored block of ``length`` samples at ``sfreq`` was recorded. ``times`` rise."""

    times: np.ndarray
    sfreq: float
    length: int = 1

    def position(self, time: float) -> float:
        """Seconds of stored signal before ``time``; NaN if nothing was being recorded then."""
        block = max(0, int(np.searchsorted(self.times, time + 0.5 / self.sfreq, "right")) - 1)
        offset = (time - self.times[block]) * self.sfreq
        if not -0.5001 <= offset <= self.length + 0.5:
            return np.nan
        return (block * self.length + offset) / self.sfreq


@dataclass
class Content:
    """Markers are (position, text) and gaps (position, missing seconds).

    A position counts seconds of stored signal. ``clock`` leads there from the time of day, for
    files that keep one. ``bad`` spans are in positions too.
    """

    channels: list[Channel]
    markers: list[tuple[float, str]] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    clock: Clock | None = None
    bad: list[BadSpan] = field(default_factory=list)

    def annotate(self, position: float, seconds: float, text: str) -> None:
        """Add a marker that lasts ``seconds``, which matters if it calls that stretch bad."""
        self.markers.append((position, text))
        if _BAD.match(text.strip()) and not is_break(text):
            self.bad.append(BadSpan(position, position + np.nan_to_num(seconds), text.strip()))

    @property
    def sfreq(self) -> float:
        return max(channel.sfreq for channel in self.channels)


def is_break(marker: str) -> bool:
    return marker.strip().casefold() in _BREAKS


def rows_as_channels(
    samples: np.ndarray, labels: Sequence[str], sfreq: float, unit: str | None = None
) -> list[Channel]:
    """A channel for each row of (channels, times) ``samples``."""
    rows = zip(labels, samples, strict=True)
    return [Channel(label, row.view, sfreq, unit) for label, row in rows]
