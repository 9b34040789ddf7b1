"""Reducing a pool to its atlas."""

import numpy as np

from mi_deep.data.course import course_of
from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import is_rest
from mi_deep.dsp.spatial import covariances, robust_mean, whitener
from mi_deep.runtime.atlas import REST, Atlas
from mi_deep.runtime.commanding import LONGEST_PAUSE_SECONDS, rest_begins
from mi_deep.runtime.control import Control
from mi_deep.runtime.seconds import Seconds

_FEWEST_SECONDS = 5


def seconds_of(trials: Trials) -> Seconds:
    return Seconds(len(trials.channels), trials.n_times, trials.sfreq)


def prior_control(atlas: Atlas | None, trials: Trials, shared: np.ndarray | None = None) -> Control:
    """What the pool knows of these trials' electrodes, window and classes."""
    times = seconds_of(trials).times(trials.signal.trimmed_window[0])
    return Control.from_atlas(atlas, trials.channels, trials.classes, times, shared)


def second_covariances(trials: Trials) -> np.ndarray:
    """(trials, parts, channels, channels), before any mixing."""
    seconds = seconds_of(trials)
    batches = [covariances(seconds.split(batch.windows())) for batch in trials.batches()]
    return np.concatenate(batches).reshape(len(trials), -1, *batches[0].shape[1:])


def atlas_of(trials: Trials, runs_for_pauses: int) -> Atlas | None:
    """The means of each day that has every class. Its pauses stand in for a rest class.

    Finding pauses means reading runs again, so only that many are read.
    """
    surveyed = _some_runs(trials, 0 if any(map(is_rest, trials.classes)) else runs_for_pauses)
    days, labels = trials.days, range(len(trials.classes))
    means, pauses = [], []
    for day in (trials[days == number] for number in np.unique(days)):
        if all(day.class_counts().values()):
            matrices = second_covariances(day)
            parts = matrices.swapaxes(0, 1)
            means.append([[robust_mean(p[day.labels == c]) for p in parts] for c in labels])
            pauses.append(_pause_mean(day, matrices.mean(axis=1), surveyed))
    if not means:
        return None
    classes = trials.classes
    if any(pause is not None for pause in pauses):
        pairs = zip(means, pauses, strict=True)
        means = [[*day, [pause] * len(day[0])] for day, pause in pairs if pause is not None]
        classes += (REST,)
    times = seconds_of(trials).times(trials.signal.trimmed_window[0])
    return Atlas(trials.channels, classes, times, np.array(means, np.float32))


def _some_runs(trials: Trials, most: int) -> np.ndarray:
    """Taking the days in turn."""
    runs, first = np.unique(trials.table["run"], return_index=True)
    days = trials.days[first]
    turns = np.arange(len(runs)) - np.searchsorted(days, days)
    return runs[np.argsort(turns, kind="stable")[:most]]


def _pause_mean(day: Trials, matrices: np.ndarray, surveyed: np.ndarray) -> np.ndarray | None:
    """Of the ``surveyed`` runs, moved as their trials' ``matrices`` differ from the whole day's."""
    found = []
    for run in np.intersect1d(day.table["run"], surveyed).tolist():
        course = course_of(day, run, seconds_of(day).length, hop_seconds=1.0)
        is_pause = course.times - course.last_cue >= rest_begins(day.signal.trimmed_window) + 0.5
        is_pause &= course.next_cue - course.times <= LONGEST_PAUSE_SECONDS
        is_pause &= np.isin(course.next_cue, day.table["onset"][day.table["run"] == run])
        found.append(course.covariances[is_pause])
    if sum(map(len, found)) < _FEWEST_SECONDS:
        return None
    theirs = robust_mean(matrices[np.isin(day.table["run"], surveyed)])
    carry = np.linalg.pinv(whitener(robust_mean(matrices)), rcond=1e-8) @ whitener(theirs)
    return carry @ robust_mean(np.concatenate(found)) @ carry.T
