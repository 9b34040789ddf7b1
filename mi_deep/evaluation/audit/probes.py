"""Simple decoders of what should not tell the class: the eyes, the pause, and the clock."""

import numpy as np
from scipy.fft import dct
from scipy.special import fdtrc

from mi_deep.data.splits import block_folds, imagined_by_subject
from mi_deep.data.trials import Trials

SLOW_HZ = 5.0
_BANDS = ((1.0, 8.0), (8.0, 13.0), (13.0, 30.0))
_TIME_BINS = 8
_BLOCKS = 5
# The clock sees changes of class that take this many trials or more, as a drift would.
_SHORTEST_BLOCK = 9


def slow_part(samples: np.ndarray, sfreq: float) -> np.ndarray:
    """What lies under ``SLOW_HZ`` in (..., times). Cosines leave no ringing at the edges."""
    terms = dct(samples, norm="ortho")
    terms[..., max(1, round(2 * SLOW_HZ * samples.shape[-1] / sfreq)) :] = 0
    return dct(terms, type=3, norm="ortho")


def slow_features(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """The course (gaze) and the size (blinks) of the slow waves, also between electrodes."""
    slow = slow_part(windows, sfreq)
    slow = np.concatenate([slow, slow - slow.mean(axis=1, keepdims=True)], axis=1)
    bins = np.array_split(slow, min(_TIME_BINS, slow.shape[2]), axis=2)
    course = np.stack([part.mean(axis=2) for part in bins], axis=2)
    since_cue = course[:, :, 1:] - course[:, :, :1]
    size = np.log(slow.var(axis=2, keepdims=True) + 1e-6)
    return np.concatenate([course, since_cue, size], axis=2).reshape(len(slow), -1)


def pause_features(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """Each electrode's level, and its power in three bands."""
    power = np.abs(np.fft.rfft(windows - windows.mean(axis=2, keepdims=True))) ** 2
    hertz = np.fft.rfftfreq(windows.shape[2], 1 / sfreq)
    bands = [power[..., (hertz >= low) & (hertz < high)].sum(axis=2) for low, high in _BANDS]
    return np.concatenate([windows.mean(axis=2), *np.log(np.array(bands) + 1e-6)], axis=1)


def probe(trials: Trials, features: np.ndarray) -> np.ndarray:
    """The class that ``features`` suggest for each trial, learnt from other stretches of time.

    A ridge regression for the person and one for everyone vote together.
    """
    people = list(imagined_by_subject(trials).values())
    features = features.astype(np.float64)
    for own in people:
        centred = features[own] - np.median(features[own], axis=0)
        features[own] = np.clip(centred / (1.5 * np.median(np.abs(centred), axis=0) + 1e-9), -3, 3)
    targets = np.eye(len(trials.classes))[trials.labels]
    votes = np.zeros_like(targets)
    groups = [*people, np.arange(len(trials))] if len(people) > 1 else people
    for group in groups:
        for fold in block_folds(trials, group, _BLOCKS):
            if len(fold.train):
                votes[fold.test] += _ridge(
                    features[fold.train], targets[fold.train], features[fold.test]
                )
    return votes.argmax(axis=1)


def explained_by_time(labels: np.ndarray) -> tuple[float, float]:
    """The adjusted R² of slow curves through a sequence of classes, and the p of its F test."""
    count, curves = len(labels), 1 + len(labels) // _SHORTEST_BLOCK
    present = np.unique(labels)
    if len(present) < 2 or count <= curves + 1:
        return 0.0, 1.0
    energy = (dct(1.0 * (present[:, None] == labels), norm="ortho")[:, 1:] ** 2).sum(axis=0)
    slow, fast = energy[:curves].mean(), energy[curves:].mean()
    return max(0.0, 1 - fast / energy.mean()), fdtrc(curves, count - curves - 1, slow / fast)


def _ridge(features: np.ndarray, targets: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    # Classes weigh the same, or a block's missing classes would be guessed the least.
    weights = targets @ (len(targets) / np.maximum(targets.sum(axis=0), 1) / targets.shape[1])
    centre = np.average(features, axis=0, weights=weights)
    weighted = (features - centre).T * weights
    penalty = features.shape[1] * np.eye(features.shape[1]) / 2
    solution = np.linalg.solve(weighted @ (features - centre) + penalty, weighted @ targets)
    return (unseen - centre) @ solution
