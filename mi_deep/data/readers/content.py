"""What a format's reader finds in a file, before channels are chosen and units settled."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Kind = Literal["eeg", "trigger", "other"]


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
    """When each stored block, of ``step`` seconds, was recorded. ``times`` rise."""

    times: np.ndarray
    step: float

    def position(self, time: float) -> float:
        """Seconds of stored signal before ``time``; NaN if nothing was being recorded then."""
        slack = min(self.step / 2, 0.002)
        block = max(0, int(np.searchsorted(self.times, time + slack)) - 1)
        offset = time - self.times[block]
        return block * self.step + offset if -slack <= offset < 1.5 * slack + self.step else np.nan


@dataclass
class Content:
    """Markers are (position, text) and gaps (position, missing seconds).

    A position counts seconds of stored signal. ``clock`` leads there from the time of day, for
    files that keep one.
    """

    channels: list[Channel]
    markers: list[tuple[float, str]] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    clock: Clock | None = None
