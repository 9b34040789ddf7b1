"""What the loop, the visit and the operator share across threads.

No reader takes a lock or delays the loop, because a field is replaced whole or only appended to.
Most have one writer. Any thread may set ``stopping`` or ``paused``, or ``tell``; ``viewers`` is
counted under ``changed``.
"""

import itertools
import logging
import queue
import threading
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mi_deep.runtime.command_score import Tally

StreamState = Literal["connecting", "streaming", "stalled", "lost"]
DROPPED = "dropped/"
"""Begins a cue's marker if its trial is not to be learnt from."""
_LATENCIES_KEPT = 1500
_NOTICES_KEPT = 30


class Notice(NamedTuple):
    level: int
    text: str


class CueResult(NamedTuple):
    """A cue's outcome. ``prediction`` and ``probabilities`` are None if it was not scored."""

    onset: float
    label: str
    prediction: str | None
    probabilities: dict[str, float] | None


class Account(NamedTuple):
    """What the operator should know of a decoder before it gives feedback."""

    title: str
    facts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Health(NamedTuple):
    """The signal now. ``bad`` has each bad electrode's state, and ``fault`` is why it cannot be
    decoded. Unless it ``is_eeg``, it is decoded but gives no command."""

    bad: dict[str, str]
    fault: str = ""
    mains: float | None = None
    lost_share: float = 0.0
    is_eeg: bool = True


@dataclass(frozen=True)
class Screen:
    """What the participant is shown. ``imagining`` is the class that it asks for now.

    The ``ring`` round the fixation point fills over ``seconds``: wholly, or as far as the evidence
    for that class goes. A page reports the moment at which it draws a ``timed`` screen.
    """

    text: str = ""
    detail: str = ""
    symbol: str = ""
    imagining: str | None = None
    fixation: bool = False
    ring: Literal["none", "time", "evidence"] = "none"
    seconds: float = 0.0
    timed: bool = False
    beat: bool = False
    tone: bool = False
    bars: Literal["none", "live"] | dict[str, float] = "none"
    reward: float | None = None
    instructions: tuple[str, ...] = ()
    legend: tuple[tuple[str, str], ...] = ()
    waits_for: Literal["start", "key", "finish"] | None = None
    number: int = field(init=False, default_factory=itertools.count(1).__next__)


class Status:
    def __init__(self) -> None:
        self.stream = ""
        self.state: StreamState = "connecting"
        self.n_samples = self.n_gaps = self.n_lost = 0
        self.measured_sfreq: float | None = None
        self.rate_advice: str | None = None  # if the stream has ever been off its rate
        self.health = Health({})
        self.troubled: dict[str, str] = {}  # each electrode that has been bad, and how
        self.hum: float | None = None  # the mains frequency, if it has ever shown
        self.was_unlike_eeg = False
        self.left_out: frozenset[str] = frozenset()
        self.recording = ""
        self.disk_refuses = False

        self.decoder = ""
        self.account: Account | None = None
        self.aligning = False
        self.n_learnt: int | None = None
        self.classes: list[str] = []
        self.probabilities: dict[str, float] | None = None
        self.intent: float | None = None
        self.command: str | None = None
        self.n_commands = self.n_predictions = 0
        self.latencies: deque[float] = deque(maxlen=_LATENCIES_KEPT)
        self.results: list[CueResult] = []
        self.tally = Tally()

        self.stage = ""
        self.progress = 0.0
        self.between_runs = False
        self.screen = Screen(bars="live")
        self.trouble_text = ""
        self.offers: tuple[str, ...] = ()  # what may be asked for now, beside starting
        self.summary = ""  # as HTML, once the planned runs are over

        self.paused = self.stopping = False
        self.viewers = 0
        self.notices: deque[Notice] = deque(maxlen=_NOTICES_KEPT)
        self.unlogged: queue.SimpleQueue[Notice] = queue.SimpleQueue()
        self.changed = threading.Condition()

    def tell(self, text: str, level: int = logging.INFO) -> None:
        """Tell the operator. Another thread does the logging, because a terminal can block."""
        self.notices.append(Notice(level, text))
        self.unlogged.put(Notice(level, text))

    def warn(self, text: str) -> None:
        self.tell(text, logging.WARNING)

    def introduce(self, account: Account) -> None:
        """The page has a place of its own for this, so it goes to the terminal alone."""
        self.account = account
        for text in (account.title, *account.facts):
            self.unlogged.put(Notice(logging.INFO, text))
        for text in account.warnings:
            self.unlogged.put(Notice(logging.WARNING, text))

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
        if not (ordered := sorted(self.latencies.copy())):
            return None
        return 1000 * ordered[len(ordered) // 2], 1000 * ordered[int(0.99 * len(ordered))]
