"""Teaching the rules for commands one person's trials, and the pauses between them."""

from dataclasses import dataclass, replace

import numpy as np

from mi_deep.data.course import course_of
from mi_deep.data.trials import Trials
from mi_deep.dsp.spatial import robust_mean, whitener
from mi_deep.runtime.alignment import is_usual
from mi_deep.runtime.atlas import as_prior
from mi_deep.runtime.commanding import LONGEST_PAUSE_SECONDS, rest_begins
from mi_deep.runtime.control import (
    INTENT_CLASSES,
    INTENT_NOISE,
    Control,
    scores_of_one_second,
    sendable,
)
from mi_deep.runtime.intent import HOP_SECONDS, RestRecord, Spells
from mi_deep.runtime.readout import Readout
from mi_deep.runtime.seconds import tangents
from mi_deep.training.survey import second_covariances, seconds_of

FEWEST_REST_SECONDS = 15
_LATEST_RUNS, _FOLDS = 8, 4
_MOST_EXAMPLES = 1500
_NEITHER = -1


@dataclass(frozen=True, eq=False)
class _Hops:
    """Each hop's features, and the trial whose imagery or preceding pause it lies in.

    ``state`` is what it teaches: 0 for rest, 1 for imagery, or ``_NEITHER``.
    """

    features: np.ndarray
    trial: np.ndarray
    state: np.ndarray
    at_rest: np.ndarray
    follows: np.ndarray


def personal_control(prior: Control, trials: Trials, shared: np.ndarray) -> Control:
    """``prior`` after these trials. With too little rest it has no intent."""
    matrices, days = second_covariances(trials), trials.days
    whiteners = {
        day: whitener(shared @ robust_mean(matrices[days == day].mean(axis=1)) @ shared.T) @ shared
        for day in np.unique(days)
    }
    own = np.array([whiteners[day] for day in days])
    features = tangents(own[:, None] @ matrices @ own[:, None].mT).reshape(len(trials), -1)
    classes, hops = calibrated(prior.classes, features, trials.labels), _hops(trials, own)
    if np.sum(hops.state == 0) * HOP_SECONDS < FEWEST_REST_SECONDS / 2 or 1 not in hops.state:
        return Control(classes, None, RestRecord(), own[-1])
    blank = as_prior(np.zeros((2, 1, hops.features.shape[1])), len(trials.channels), INTENT_CLASSES)
    intents, scores = np.zeros(len(hops.trial)), np.zeros((len(hops.trial), len(trials.classes)))
    for fold in np.array_split(np.unique(hops.trial), _FOLDS):
        held, others = np.isin(hops.trial, fold), ~np.isin(np.arange(len(trials)), fold)
        intents[held] = _intent(prior.intent or blank, hops, ~held).scores(hops.features[held])[
            :, 1
        ]
        without = calibrated(prior.classes, features[others], trials.labels[others])
        scores[held] = scores_of_one_second(without, hops.features[held])
    rest = _played(hops, intents, scores[:, sendable(trials.classes)])
    return Control(classes, _intent(prior.intent or blank, hops, True), rest, own[-1])


def calibrated(prior: Readout, features: np.ndarray, labels: np.ndarray, **noise: float) -> Readout:
    """The read-out for a new person or day, whose features have a centre of their own."""
    if not len(labels):
        return prior
    return replace(prior, centre=features.mean(axis=0)).taught(features, labels, **noise)


def _intent(prior: Readout, hops: _Hops, among: np.ndarray | bool) -> Readout:
    rows = np.flatnonzero(among & (hops.state != _NEITHER))
    rows = rows[:: max(2, -(-len(rows) // _MOST_EXAMPLES))]
    return calibrated(prior, hops.features[rows], hops.state[rows], noise=INTENT_NOISE)


def _played(hops: _Hops, intents: np.ndarray, scores: np.ndarray) -> RestRecord:
    spells, evidence, commands = Spells(scores.shape[1]), [], []
    for follows, intent, its_scores in zip(hops.follows, intents, scores, strict=True):
        if not follows:
            spells.interrupt()
        commands.append(spells.step(intent, its_scores))
        evidence.append(spells.evidence)
    at_rest, seen = hops.at_rest, np.array(evidence)
    record = RestRecord(seen[at_rest].mean(), seen[at_rest].var(), imagery=seen[~at_rest].mean())
    return record.with_rest(seen[at_rest], np.array(commands)[at_rest])


def _hops(trials: Trials, whiteners: np.ndarray) -> _Hops:
    length, window = seconds_of(trials).length, trials.signal.trimmed_window
    second, is_imagery = length / trials.sfreq, np.isin(trials.labels, sendable(trials.classes))
    parts = []
    for run in np.unique(trials.table["run"])[-_LATEST_RUNS:].tolist():
        course = course_of(trials, run, length, HOP_SECONDS)
        inside = np.flatnonzero(trials.table["run"] == run)
        onsets, age = trials.table["onset"][inside], course.times - course.last_cue
        in_pause = age > rest_begins(window)
        is_near = ~in_pause | (course.next_cue - course.times <= LONGEST_PAUSE_SECONDS)
        cue = np.where(in_pause, course.next_cue, course.last_cue)
        place = np.searchsorted(onsets, cue - 1e-6).clip(max=len(onsets) - 1)
        aligned = whiteners[inside[0]] @ course.covariances @ whiteners[inside[0]].T
        kept = is_near & (np.abs(onsets[place] - cue) < 1e-6) & is_usual(aligned)
        trial = inside[place]
        in_window = (age >= window[0] + second - HOP_SECONDS) & (age <= window[1] + HOP_SECONDS)
        has_faded = age >= rest_begins(window) + second / 2
        state = np.select([has_faded, in_window], [0, is_imagery[trial]], _NEITHER)
        follows = np.diff(course.times[kept], prepend=-np.inf) < 1.5 * HOP_SECONDS
        at_rest = in_pause | ~is_imagery[trial]
        parts.append((tangents(aligned[kept]), trial[kept], state[kept], at_rest[kept], follows))
    return _Hops(*map(np.concatenate, zip(*parts, strict=True)))
