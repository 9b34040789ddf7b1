"""Splitting trials by subject, day, run or stretch of time. Executed trials are never tested."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from mi_deep.data.cutting import MARGIN_SECONDS
from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError

_LONG_ROW = 8  # trials of one class in a row, on average


@dataclass(frozen=True, eq=False)
class Fold:
    """Indices of the trials to learn from and of those to test on."""

    train: np.ndarray
    test: np.ndarray


def imagined_by_subject(trials: Trials) -> dict[str, np.ndarray]:
    subjects, imagined = trials.subjects, ~trials.table["executed"]
    return {
        subject: np.flatnonzero(imagined & (subjects == subject))
        for subject in dict.fromkeys(subjects[imagined].tolist())
    }


def run_folds(trials: Trials, own: np.ndarray) -> list[Fold]:
    """Each run among the indices ``own`` is the test once.

    Where each run holds one class, a run of every class is tested at a time: a lone one would
    leave its class the rarest to learn from, and so the least guessed.
    """
    runs = _by_run(trials, own)
    if has_one_class_a_run(trials, own):
        turns: dict[tuple[int, int], list[np.ndarray]] = {}
        seen: Counter[tuple[int, int]] = Counter()
        days = trials.days
        for run in runs:
            day, label = days[run[0]], trials.table["label"][run[0]]
            turns.setdefault((day, seen[day, label]), []).append(run)
            seen[day, label] += 1
        runs = [np.concatenate(turn) for turn in turns.values()]
    return [Fold(own[~np.isin(own, test)], test) for test in runs]


def has_one_class_a_run(trials: Trials, own: np.ndarray) -> bool:
    pairs = set(trials.table[own][["run", "label"]].tolist())
    return len(pairs) == len({run for run, _ in pairs}) and len({c for _, c in pairs}) > 1


def block_folds(trials: Trials, own: np.ndarray, count: int) -> list[Fold]:
    """Each of ``count`` unbroken stretches of every run is the test once.

    A run whose classes come in long rows gives a stretch of each class.
    """
    stretches = []
    for number, run in enumerate(_by_run(trials, own)):
        for sequence in _sequences(trials, run):
            parts = np.array_split(sequence, count)
            # Each run starts one block later, so that very short runs do not all land in the first.
            stretches.append([parts[(block - number) % count] for block in range(count)])
    tests = (np.sort(np.concatenate(parts)) for parts in zip(*stretches, strict=True))
    return [_purged(trials, own, test) for test in tests if len(test)]


def day_folds(trials: Trials, own: np.ndarray) -> list[Fold]:
    """Each day but the first is the test once, after learning from the days before it."""
    days = trials.days[own]
    return [Fold(own[days < day], own[days == day]) for day in np.unique(days)[1:]]


def subject_folds(trials: Trials, count: int) -> list[Fold]:
    """Each of ``count`` groups of people is the test once, after learning from everyone else."""
    imagined = imagined_by_subject(trials)
    groups = (list(imagined)[first::count] for first in range(min(count, len(imagined))))
    return [
        Fold(
            np.flatnonzero(~np.isin(trials.subjects, group)),
            np.concatenate([imagined[subject] for subject in group]),
        )
        for group in groups
    ]


def random_folds(
    trials: Trials, own: np.ndarray, repeats: int, share: float, seed: int
) -> list[Fold]:
    """Within each day, ``repeats`` tests on a random ``share`` of every class."""
    random, days, folds = np.random.default_rng(seed), trials.days[own], []
    for day in np.unique(days):
        today = own[days == day]
        classes = [today[trials.labels[today] == c] for c in np.unique(trials.labels[today])]
        for _ in range(repeats):
            drawn = [random.permutation(c)[: max(1, round(share * len(c)))] for c in classes]
            folds.append(_purged(trials, today, np.sort(np.concatenate(drawn))))
    return folds


def shortened(trials: Trials, fold: Fold, size: int) -> Fold:
    """``fold`` with about ``size`` training trials: of each class, the last ones before the test.

    When those run out, it goes on backwards from the end of the recordings.
    """
    order = np.roll(fold.train, -int(np.searchsorted(fold.train, fold.test[0])))[::-1]
    labels = trials.labels[order]
    rank = np.zeros(len(order), int)
    for label in np.unique(labels):
        rank[labels == label] = np.arange((labels == label).sum())
    return replace(fold, train=np.sort(order[np.argsort(rank, kind="stable")[:size]]))


def is_usable(trials: Trials, fold: Fold) -> bool:
    """Whether a fold leaves two examples of each class to learn from, and one to test."""
    table = trials.table[fold.train]
    learnt = _examples(trials, table[table["clean"] & ~table["executed"]])
    return bool(learnt.min() >= 2 and _examples(trials, trials.table[fold.test]).any())


def validation_split(trials: Trials, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Indices to learn from and to validate on: the latest imagined trials of each subject.

    Where the classes come in long rows, they are the latest of each class.
    """
    held = np.zeros(len(trials), bool)
    subjects = trials.subjects
    for subject in np.unique(subjects):
        own = np.flatnonzero((subjects == subject) & ~trials.table["executed"])
        for sequence in _sequences(trials, own):
            held[sequence[len(sequence) - max(1, round(share * len(sequence))) :]] = True
    learn = np.flatnonzero(~held & ~overlapping(trials, held))
    if len(np.unique(trials.labels[learn])) < len(trials.classes):
        raise MiDeepError(
            "Too few trials are left to learn every class after holding some back for validation. "
            "Add runs, or use recipe=quick, which holds none back."
        )
    return learn, np.flatnonzero(held)


def overlapping(trials: Trials, held: np.ndarray) -> np.ndarray:
    """Which trials share samples with a ``held`` one, at any time shift."""
    reach = trials.n_times / trials.sfreq + MARGIN_SECONDS
    runs, onsets = trials.table["run"], trials.table["onset"]
    near = np.zeros(len(trials), bool)
    for run in np.unique(runs[held]):
        inside = runs == run
        distances = np.abs(onsets[inside, None] - onsets[inside & held])
        near[inside] = (distances < reach).any(axis=1)
    return near


def _by_run(trials: Trials, own: np.ndarray) -> list[np.ndarray]:
    runs = trials.table["run"][own]
    return [own[runs == run] for run in np.unique(runs)]


def _sequences(trials: Trials, own: np.ndarray) -> list[np.ndarray]:
    """``own`` whole, or each class of it if a stretch of the whole would miss a class."""
    labels = trials.table["label"][own]
    rows, present = 1 + np.count_nonzero(np.diff(labels)), np.unique(labels)
    is_sorted = rows == len(present) and len(own) >= 3 * rows
    if is_sorted or len(own) >= _LONG_ROW * rows:
        return [own[labels == label] for label in present]
    return [own]


def _purged(trials: Trials, own: np.ndarray, test: np.ndarray) -> Fold:
    return Fold(own[~overlapping(trials[own], np.isin(own, test))], test)


def _examples(trials: Trials, table: np.ndarray) -> np.ndarray:
    """How many examples of each class these rows give, once repetitions are accumulated."""
    counts = np.zeros(len(trials.classes), int)
    for (_, label), count in Counter(table[["run", "label"]].tolist()).items():
        counts[label] += count // trials.signal.accumulate
    return counts
