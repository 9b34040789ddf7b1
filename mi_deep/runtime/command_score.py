"""Counting right, wrong and false commands: one tally for the page, the terminal and the report."""

from bisect import bisect_left, insort
from dataclasses import dataclass

from mi_deep.dsp.classes import is_rest

_GRACE_SECONDS = 1.0


def answer_seconds(window: tuple[float, float]) -> float:
    """How long after a cue a command answers it."""
    return max(window[1], 0) + _GRACE_SECONDS


@dataclass(frozen=True)
class Tally:
    """Cues by their first command, and the commands at rest. ``delays`` are the right ones'."""

    right: int = 0
    wrong: int = 0
    unanswered: int = 0
    false: int = 0
    rest_minutes: float = 0.0
    delays: tuple[float, ...] = ()

    @property
    def cues(self) -> int:
        return self.right + self.wrong + self.unanswered

    @property
    def false_per_minute(self) -> float | None:
        return self.false / self.rest_minutes if self.rest_minutes > 0 else None

    def describe(self) -> str:
        rate = "" if self.false_per_minute is None else f" ({self.false_per_minute:.1f} a minute)"
        return (
            f"Of {self.cues} cues, the first command was right for {self.right}, wrong for "
            f"{self.wrong} and missing for {self.unanswered}; {self.false} false ones came at "
            f"rest{rate}."
        )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )


class CommandScore:
    """Cues and commands in seconds. All time that answers no cue is rest, a rest cue's too."""

    def __init__(self, answer_seconds: float, start: float = 0.0) -> None:
        self._answer_seconds, self._start = answer_seconds, start
        self._cues: list[tuple[float, str]] = []
        self._commands: list[tuple[float, str]] = []

    def cue(self, seconds: float, label: str | None) -> None:
        """With no label it is a trial that is not scored, yet is no rest."""
        insort(self._cues, (seconds, label or ""))

    def command(self, seconds: float, label: str) -> None:
        if not is_rest(label) and seconds >= self._start:
            insort(self._commands, (seconds, label))

    def tally(self, now: float) -> Tally:
        """As it stands at ``now``. A cue that may still be answered is not yet counted."""
        times = [time - 1e-9 for time, _ in self._commands]  # one at the very end still answers
        wrong = unanswered = 0
        delays, false, rest = [], bisect_left(times, now), now - self._start
        following = [*(time for time, _ in self._cues[1:]), float("inf")]
        for (onset, label), next_onset in zip(self._cues, following, strict=False):
            if onset >= now or is_rest(label):
                continue
            end = min(onset + self._answer_seconds, next_onset)
            first, last = bisect_left(times, onset), bisect_left(times, min(end, now))
            false -= last - first
            rest -= max(0.0, min(end, now) - max(onset, self._start))
            if not label:
                continue
            if first == last:
                unanswered += now >= min(end, onset + self._answer_seconds - _GRACE_SECONDS / 2)
            elif self._commands[first][1] == label:
                delays.append(self._commands[first][0] - onset)
            else:
                wrong += 1
        return Tally(len(delays), wrong, unanswered, false, max(rest, 0) / 60, tuple(delays))
