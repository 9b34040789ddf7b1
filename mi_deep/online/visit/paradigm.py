"""A recording paradigm, and the order of trials in one of its runs."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from mi_deep.dsp.markers import EXECUTED, parse_events
from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.online.status import DROPPED
from mi_deep.presets import load_preset
from mi_deep.settings import checked

PRACTICE = "practice/"
_MOST_TRIALS = 10_000
_LEAST = {
    "trials": 1, "feedback_trials": 1, "block": 1, "executed": 0, "drop": 0, "lead_in": 0,
    "prepare": 0,
}  # fmt: skip
_BLOCKS_PER_SHUFFLE = 2
_PRACTICE_MOVEMENTS = 3


@dataclass(frozen=True)
class Cue:
    """A class. Its ``name`` is the marker; the participant sees the others."""

    name: str
    text: str = ""
    symbol: str = ""
    hint: str | None = None

    @property
    def title(self) -> str:
        return self.text or self.name


@dataclass(frozen=True)
class Phase:
    seconds: float
    text: str = ""


class Trial(NamedTuple):
    cue: Cue
    executed: bool
    dropped: bool
    practice: bool = False

    @property
    def is_scored(self) -> bool:
        return not (self.executed or self.dropped or self.practice)

    @property
    def marker(self) -> str:
        marker = EXECUTED + self.cue.name if self.executed else self.cue.name
        return PRACTICE * self.practice + DROPPED * self.dropped + marker


@dataclass(frozen=True)
class Paradigm:
    """The ``paradigm.*`` settings."""

    name: str
    classes: tuple[Cue, ...]
    phases: tuple[Phase, ...]
    window: tuple[float, float]
    trials: int
    feedback_trials: int
    feedback_seconds: float | None = None
    block: int = 1
    order: Literal["random", "alternating"] = "random"
    executed: int = 0
    executed_share: float = 0.0
    beat: bool = False
    drop: int = 0
    lead_in: float = 3.0
    prepare: float = 0.0
    announce: bool = False
    rest: tuple[float, float] = (0.0, 0.0)
    feedback: Literal["bars", "self_paced", "reward", "block_result"] = "bars"
    tone: bool = True
    texts: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "texts", _completed(self.texts))
        names = self.names
        parse_events(names, "paradigm.classes")
        if len(set(names)) < len(names) or not all(map(_is_class_name, names)):
            raise MiDeepError(
                f"paradigm.classes needs distinct names of letters, digits, _ and -; got {names}."
            )
        if not self.phases or min(phase.seconds for phase in self.phases) <= 0:
            raise MiDeepError("paradigm.phases needs a phase or more, each longer than 0 seconds.")
        for setting, least in _LEAST.items():
            if not least <= (value := getattr(self, setting)) <= _MOST_TRIALS:
                raise MiDeepError(f"paradigm.{setting}={value} must be {least} to {_MOST_TRIALS}.")
        if not 0 <= self.executed_share <= 0.9:
            raise MiDeepError(f"paradigm.executed_share={self.executed_share:g} must be 0 to 0.9.")
        if not 0 <= self.rest[0] <= self.rest[1]:
            raise MiDeepError(
                f"paradigm.rest={list(self.rest)} must be [shortest,longest] seconds."
            )
        shortest = self.shortest_trial
        if not self.window[0] + 0.1 <= self.window[1] + 1e-9 <= shortest + 2e-9:
            raise MiDeepError(
                f"paradigm.window={list(self.window)} must be [start,stop] seconds from the cue, "
                f"at least 0.1 s long, and end within the trial's {shortest:g} s."
            )

    @property
    def names(self) -> list[str]:
        return [cue.name for cue in self.classes]

    @property
    def shortest_trial(self) -> float:
        return min(sum(phase.seconds for phase in self.phases_of(f)) for f in (False, True))

    def say(self, key: str, **values: object) -> str:
        """A text with its {placeholders} filled in. Any other brace in it stays as it is."""
        text = self.texts[key]
        for name, value in values.items():
            text = text.replace(f"{{{name}}}", str(value))
        return text

    def phases_of(self, feedback: bool) -> tuple[Phase, ...]:
        if not feedback or self.feedback_seconds is None:
            return self.phases
        stretch = self.feedback_seconds / sum(phase.seconds for phase in self.phases)
        return tuple(Phase(phase.seconds * stretch, phase.text) for phase in self.phases)

    def blocks(self, feedback: bool, random: np.random.Generator) -> list[list[Trial]]:
        """One run, as blocks of trials of one class. Every class gets as many as the others."""
        wanted = self.feedback_trials if feedback else self.trials
        sizes = [min(self.block, wanted - done) for done in range(0, wanted, self.block)]
        share = 0.0 if feedback else self.executed_share
        kinds = [(False, size) for size in sizes]
        kinds += [(True, self.block)] * round(len(sizes) * share / (1 - share))
        left = [[kinds[i] for i in random.permutation(len(kinds))] for _ in self.classes]
        blocks = []
        for index in self._class_order(len(kinds), random):
            cue, (executed, size) = self.classes[index], left[index].pop()
            lead = self._series(cue, True, self.executed) if self.executed else []
            blocks.append(lead + self._series(cue, executed, size))
        return blocks

    def practice_blocks(self) -> list[list[Trial]]:
        """Each class once, led by a few real movements where the paradigm has those."""
        kinds = [True] * min(self.executed, _PRACTICE_MOVEMENTS) + [False]
        return [[Trial(cue, executed, False, True) for executed in kinds] for cue in self.classes]

    def _series(self, cue: Cue, executed: bool, size: int) -> list[Trial]:
        return [Trial(cue, executed, number < self.drop) for number in range(self.drop + size)]

    def _class_order(self, n_blocks: int, random: np.random.Generator) -> list[int]:
        """Shuffled a few at a time: long streaks would let a model learn the time of recording."""
        order: list[int] = []
        at_once = 1 if self.order == "alternating" else _BLOCKS_PER_SHUFFLE
        for batch in range(math.ceil(n_blocks / at_once)):
            repeats = min(at_once, n_blocks - batch * at_once)
            shuffled = random.permutation(list(range(len(self.classes))) * repeats).tolist()
            if self.order == "alternating" and order[-1:] == shuffled[:1]:
                shuffled.reverse()
            order += shuffled
        return order


def _completed(texts: dict[str, str]) -> dict[str, str]:
    """A lab's file need give only the texts that it changes."""
    english = load_preset("paradigm", "left_right")["texts"]
    for key in texts.keys() - english.keys():
        raise unknown_choice("paradigm.texts setting", key, english)
    return english | {key: checked(v, str, f"paradigm.texts.{key}") for key, v in texts.items()}


def _is_class_name(name: str) -> bool:
    return name.replace("_", "").replace("-", "").isalnum()
