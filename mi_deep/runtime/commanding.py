"""The free and the cued rule at work on one stream, and what they learn from its trials."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mi_deep.dsp.classes import is_rest
from mi_deep.graphs.tracing import softmax
from mi_deep.runtime.command_score import answer_seconds
from mi_deep.runtime.commands import Command, CommandRule
from mi_deep.runtime.control import (
    INTENT_NOISE,
    Control,
    logits_so_far,
    scores_of_one_second,
    sendable,
)
from mi_deep.runtime.intent import HOP_SECONDS, NO_COMMAND, Spells
from mi_deep.runtime.metadata import Metadata
from mi_deep.runtime.readout import LearningReadout

LONGEST_PAUSE_SECONDS = 10.0
# A short window says little about how long the person went on imagining.
_USUAL_WINDOW = (0.5, 3.5)
_HOPS_KEPT = round((60 + 2 * LONGEST_PAUSE_SECONDS) / HOP_SECONDS)
_NOISE = INTENT_NOISE / 2  # the seconds that it learns from do not overlap
_TRIAL_SHARE = 0.2
_TRIALS_KEPT = 80  # learning's time grows with their square
# From the lowest quarter of the evidence, which is rest even in busy use, to a height that rest
# hardly reaches: 2.7 deviations, if it is Gaussian.
_LOW_SHARES, _CEILING_STEPS, _CEILING_BUDGET = (0.05, 0.25), 3.5, 1.0


def rest_begins(window: tuple[float, float]) -> float:
    """The seconds after a cue from which the signal is learnt from as rest."""
    return max(answer_seconds(window), answer_seconds(_USUAL_WINDOW))


class _Hop(NamedTuple):
    time: float
    features: np.ndarray
    evidence: float
    commands: np.ndarray


class Commanding:
    """Takes the features of single seconds. Times are seconds of pushed samples."""

    def __init__(self, metadata: Metadata, control: Control) -> None:
        self._labels, self._window = metadata.classes, metadata.window
        self._second = metadata.seconds.length / metadata.chain.sfreq
        self._sendable = sendable(self._labels)
        self._classes = LearningReadout(control.classes, kept=_TRIALS_KEPT)
        self._intent = LearningReadout(control.intent, _NOISE) if control.intent else None
        self._rest, self._spells = control.rest, Spells(len(self._sendable))
        self._hops: deque[_Hop] = deque(maxlen=_HOPS_KEPT)
        self._last_cue = self._counted = -np.inf
        self._is_unsupervised, self._ceiling = not control.rest.minutes, np.inf
        self._free: list[tuple[CommandRule, Spells, list[Command]]] = []
        self._cued: list[tuple[CommandRule, list[Command]]] = []
        self.intent = 0.0 if control.intent else None

    def add(self, rule: CommandRule, sent: list[Command]) -> None:
        if rule.mode == "cued":
            self._cued.append((rule, sent))
        else:
            spells = Spells(len(self._sendable), 1, rule.refractory, rule.repeat)
            self._free.append((rule, spells, sent))

    def control(self, matrix: np.ndarray) -> Control:
        intent = self._intent.readout if self._intent else None
        return Control(self._classes.readout, intent, self._rest, matrix)

    def recentre(self, features: np.ndarray) -> None:
        self._classes.recentre(np.tile(features, self._classes.readout.parts))
        if self._intent:
            self._intent.recentre(features)
        if self._is_unsupervised and self._hops:
            self._take_all_for_rest()

    def interrupt(self) -> None:
        self.intent = None if self._intent is None else 0.0
        for spells in (self._spells, *(spells for _, spells, _ in self._free)):
            spells.interrupt()

    def hop(
        self, sample: int, time: float, features: np.ndarray, may_send: Callable[[], bool]
    ) -> None:
        """Take the newest second, which ends at ``sample``."""
        if self._intent is None:
            return
        intent = float(self._intent.readout.scores(features)[1])
        scores = scores_of_one_second(self._classes.readout, features)[self._sendable]
        commands = self._spells.step(intent, scores)
        self._hops.append(_Hop(time, features, self._spells.evidence, commands))
        self.intent = float(1 + np.tanh(self._intent.readout.sharpness * self._spells.intent)) / 2
        for rule, spells, sent in self._free:
            threshold = self._rest.threshold(rule.false_per_minute, len(scores))
            if rule.false_per_minute >= _CEILING_BUDGET:
                threshold = min(threshold, self._ceiling)
            (choice,) = spells.step(intent, scores, threshold)
            if choice != NO_COMMAND and may_send():
                sent.append(Command(sample, self._labels[self._sendable[choice]]))

    def look(self, sample: int, features: np.ndarray, first: int, answered: set[int]) -> None:
        """Take a trial's seconds so far. ``answered`` holds the rules that have decided it."""
        probabilities = softmax(logits_so_far(self._classes.readout, features, first))
        label = self._labels[int(probabilities.argmax())]
        for number, (rule, sent) in enumerate(self._cued):
            if number not in answered and probabilities.max() >= 1 - rule.error_rate:
                answered.add(number)
                if not is_rest(label):
                    sent.append(Command(sample, label))

    def learn(self, cue: float, features: np.ndarray | None, label: int) -> None:
        """Learn from a trial's (seconds, features), None for a bad one, and the pause before it."""
        earlier, self._last_cue = self._last_cue, cue
        self._is_unsupervised, self._ceiling = False, np.inf
        if features is None:
            return
        self._classes.teach([(features.ravel(), label)])
        if self._intent is None:
            return
        at_rest = label not in self._sendable
        start = max(earlier + rest_begins(self._window), cue - LONGEST_PAUSE_SECONDS)
        stop = cue + (self._window[1] if at_rest else min(self._window[0], 0))
        if pause := [hop for hop in self._hops if start < hop.time <= stop]:
            self._count_as_rest(pause)
        if not at_rest and (during := [hop.evidence for hop in self._hops if hop.time > cue]):
            change = _TRIAL_SHARE * (float(np.mean(during)) - self._rest.imagery)
            self._rest = replace(self._rest, imagery=self._rest.imagery + change)
        faded = earlier + rest_begins(self._window) + self._second / 2
        resting = [hop.features for hop in pause if faded <= hop.time <= cue]
        apart = resting[:: -round(self._second / HOP_SECONDS) or -1][: len(features)]
        self._intent.teach([(f, 0) for f in apart] + [(f, int(not at_rest)) for f in features])

    def _take_all_for_rest(self) -> None:
        """With no cue to tell them apart, every command counts as false, up to a ceiling."""
        self._count_as_rest(list(self._hops)[-round(2 / HOP_SECONDS) :])
        if len(self._hops) * HOP_SECONDS >= 2 * LONGEST_PAUSE_SECONDS:
            lowest, low = np.quantile([hop.evidence for hop in self._hops], _LOW_SHARES)
            self._ceiling = low + _CEILING_STEPS * (low - lowest)

    def _count_as_rest(self, hops: list[_Hop]) -> None:
        if new := [hop for hop in hops if hop.time > self._counted]:
            evidence, self._counted = np.array([hop.evidence for hop in new]), new[-1].time
            self._rest = self._rest.with_rest(evidence, np.array([hop.commands for hop in new]))
