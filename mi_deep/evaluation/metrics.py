"""Accuracy and what is needed to judge it."""

import math
from typing import Any

import numpy as np
from scipy import stats

from mi_deep.data.trials import Trials
from mi_deep.evaluation.outcome import Outcome, joined

Figures = dict[str, Any]
_LEVEL = 0.05
_FEWEST_FOR_INTERVAL = 3
UNSCORED: Figures = {"accuracy": None, "kappa": None, "n_trials": 0, "subjects": {}}


def score(trials: Trials, outcomes: list[Outcome]) -> Figures:
    """The figures over all tested trials, and under ``subjects`` those of each person."""
    if not outcomes:
        return dict(UNSCORED)
    indices, shares = decision_shares(outcomes)
    subjects = trials.subjects

    def figures_of(rows: np.ndarray) -> Figures:
        confusion = np.eye(len(trials.classes))[trials.labels[indices[rows]]].T @ shares[rows]
        same_runs = np.isin(trials.table["run"], trials.table["run"][indices[rows]])
        return figures(confusion, _seconds_per_decision(trials[same_runs]))

    tested = subjects[indices]
    people = {subject: figures_of(tested == subject) for subject in dict.fromkeys(tested.tolist())}
    overall = figures_of(np.ones(len(indices), bool))
    spread = mean_interval([person["accuracy"] for person in people.values()])
    return overall | {"subject_interval": spread, "subjects": people}


def decision_shares(outcomes: list[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    """Each tested trial once, with the share of its decisions that went to each class."""
    indices, probabilities = joined(outcomes)
    distinct, places = np.unique(indices, return_inverse=True)
    votes = np.zeros((len(distinct), probabilities.shape[1]))
    np.add.at(votes, (places, probabilities.argmax(axis=1)), 1)
    return distinct, votes / votes.sum(axis=1, keepdims=True)


def figures(confusion: np.ndarray, seconds: float) -> Figures:
    """From a (cued, decided) table of trial counts, with a decision every ``seconds``."""
    count, cued = round(confusion.sum()), confusion.sum(axis=1)
    accuracy = float(np.trace(confusion) / confusion.sum())
    agreement = float(cued @ confusion.sum(axis=0) / confusion.sum() ** 2)
    chance = float(cued.max() / cued.sum())
    needed = accuracy_needed(count, chance)
    balanced = float(np.mean(np.diag(confusion)[cued > 0] / cued[cued > 0]))
    bits = bits_per_decision(balanced, int((cued > 0).sum()))  # it takes classes as equally likely
    whole = np.allclose(confusion, confusion.round())
    return {
        "accuracy": accuracy,
        "balanced_accuracy": balanced,
        "kappa": (accuracy - agreement) / (1 - agreement) if agreement < 1 else 0.0,
        "n_trials": count,
        "interval": wilson_interval(accuracy, count),
        "chance": chance,
        "accuracy_needed": needed,
        "above_chance": needed is not None and accuracy >= needed - 1e-9,
        "confusion": (confusion.round().astype(int) if whole else confusion.round(3)).tolist(),
        "bits_per_trial": bits,
        "bits_per_minute": bits * 60 / seconds,
    }


def accuracy_needed(count: int, chance: float) -> float | None:
    """The lowest accuracy that guessing reaches at most once in twenty; None if even 100% does."""
    correct = int(stats.binom.isf(_LEVEL, count, chance)) + 1
    return correct / count if correct <= count else None


def wilson_interval(accuracy: float, count: int) -> list[float]:
    """The 95% score interval of a proportion (Wilson 1927), which allows fractional counts."""
    weight = float(stats.norm.isf(_LEVEL / 2)) ** 2 / count
    centre = (accuracy + weight / 2) / (1 + weight)
    half = math.sqrt(weight * max(0, accuracy * (1 - accuracy)) + weight**2 / 4) / (1 + weight)
    return [max(0.0, centre - half), min(1.0, centre + half)]


def mean_interval(accuracies: list[float]) -> list[float] | None:
    """The 95% t interval of the mean over people."""
    if len(accuracies) < _FEWEST_FOR_INTERVAL:
        return None
    mean = float(np.mean(accuracies))
    half = float(stats.t.isf(_LEVEL / 2, len(accuracies) - 1) * stats.sem(accuracies))
    return [max(0.0, mean - half), min(1.0, mean + half)]


def bits_per_decision(accuracy: float, n_classes: int) -> float:
    """The information transfer rate of Wolpaw et al. 1998, taken as zero at or below chance."""
    if accuracy <= 1 / n_classes:
        return 0.0
    wrong = max(0.0, 1 - accuracy) / (n_classes - 1)
    entropy = stats.entropy([accuracy, *[wrong] * (n_classes - 1)], base=2)
    return float(math.log2(n_classes) - entropy)


def _seconds_per_decision(trials: Trials) -> float:
    """At the pace of the recording, pauses between trials included."""
    steps = np.diff(trials.table["onset"])[np.diff(trials.table["run"]) == 0]
    pace = float(np.median(steps)) if len(steps) else 0.0
    return max(pace, trials.n_times / trials.sfreq) * trials.signal.accumulate
