"""What the loop, the paradigm and the operator share across threads.

Each field has one writer and is replaced whole, so readers need no lock and never delay the loop.
"""

import itertools
import logging
import queue
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

StreamState = Literal["connecting", "streaming", "stalled", "lost"]
_LATENCIES_KEPT = 1500


class Notice(NamedTuple):
    level: int
    text: str


class CueResult(NamedTuple):
    """A scored cue. ``probabilities`` is None if a gap cut into its window."""

    onset: float
    label: str
    prediction: str | None
    probabilities: dict[str, float] | None


@dataclass(frozen=True)
class Screen:
    """What the participant is shown. ``imagining`` is the class that it asks for now.

    A page reports the moment at which it draws a ``timed`` screen.
    """

    text: str = ""
    detail: str = ""
    symbol: str = ""
    imagining: str | None = None
    timed: bool = False
    beat: bool = False
    bars: Literal["none", "live"] | dict[str, float] = "none"
    reward: float | None = None
    waits_for: Literal["start", "key"] | None = None
    number: int = field(init=False, default_factory=itertools.count(1).__next__)


class Status:
    def __init__(self) -> None:
        self.stream = ""
        self.state: StreamState = "connecting"
        self.bad_channels = ""
        self.recording = ""
        self.decoder = ""
        self.classes: list[str] = []
        self.probabilities: dict[str, float] | None = None
        self.command: str | None = None
        self.n_commands = self.n_predictions = self.n_samples = self.n_gaps = 0
        self.latencies: deque[float] = deque(maxlen=_LATENCIES_KEPT)
        self.results: list[CueResult] = []
        self.stage = ""
        self.screen = Screen(bars="live")
        self.paused = False
        self.can_refit = False
        self.viewers = 0
        self.notices: deque[Notice] = deque(maxlen=8)
        self.unlogged: queue.SimpleQueue[Notice] = queue.SimpleQueue()
        self.changed = threading.Condition()
        self.stopping = False

    def tell(self, text: str, level: int = logging.INFO) -> None:
        """Tell the operator. Another thread does the logging, because a terminal can block."""
        self.notices.append(Notice(level, text))
        self.unlogged.put(Notice(level, text))

    def warn(self, text: str) -> None:
        self.tell(text, logging.WARNING)

    def show(self, screen: Screen) -> None:
        with self.changed:
            self.screen = screen
            self.changed.notify_all()

    def score(self, since: int = 0) -> tuple[int, int]:
        """How many cues were decoded correctly, and how many were decoded."""
        scored = [result for result in self.results[since:] if result.prediction is not None]
        return sum(result.prediction == result.label for result in scored), len(scored)

    def latency_ms(self) -> tuple[float, float] | None:
        """The median and 99th percentile, from a sample's arrival to its probabilities."""
        if not self.latencies:
            return None
        ordered = np.sort(list(self.latencies.copy())) * 1000
        return float(ordered[len(ordered) // 2]), float(ordered[int(0.99 * len(ordered))])
