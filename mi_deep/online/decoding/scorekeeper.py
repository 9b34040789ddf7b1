"""Keeping the tally of right, wrong and false commands up to date."""

import math

from mi_deep.online.status import Status
from mi_deep.runtime.command_score import CommandScore

_UPDATE_SECONDS = 0.5


class Scorekeeper:
    """Its clock stands still while commands are held back, or a pause would count as quiet rest.

    An ``age`` is seconds before the newest sample.
    """

    def __init__(self, answer_seconds: float, status: Status) -> None:
        self._score, self._status = CommandScore(answer_seconds), status
        self._answer_seconds = answer_seconds
        self._now = self._updated = 0.0
        self._open_until = -math.inf

    def advance(self, seconds: float, held: bool) -> None:
        later = self._now + seconds
        self._now = min(later, max(self._now, self._open_until)) if held else later

    def cue(self, age: float, label: str | None) -> None:
        self._score.cue(self._now - age, label)
        self._open_until = self._now - age + self._answer_seconds

    def command(self, age: float, label: str) -> None:
        self._score.command(self._now - age, label)
        self._updated = -math.inf

    def update(self, at_once: bool = False) -> None:
        has_stopped = self._updated < self._now == self._open_until
        if at_once or has_stopped or self._now - self._updated >= _UPDATE_SECONDS:
            self._updated, self._status.tally = self._now, self._score.tally(self._now)
