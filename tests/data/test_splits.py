from dataclasses import replace

import numpy as np
import pytest
from evaluation_support import small, trials_of
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.data import splits
from mi_deep.data.splits import Fold
from mi_deep.errors import MiDeepError


@pytest.fixture(scope="module")
def trials():
    return trials_of(small((1, 2, 3), (1, 2), (1, 2)))


def with_column(trials, name, values):
    table = trials.table.copy()
    table[name] = values
    return replace(trials, table=table)


def first_person(trials):
    return splits.imagined_by_subject(trials)["1"]


def test_every_run_is_the_test_once(trials):
    own = first_person(trials)
    folds = splits.run_folds(trials, own)
    assert np.concatenate([fold.test for fold in folds]).tolist() == own.tolist()
    for fold in folds:
        assert len(set(trials.table["run"][fold.test])) == 1
        assert sorted([*fold.train, *fold.test]) == own.tolist()


def test_days_are_never_learnt_from_the_future(trials):
    (fold,) = splits.day_folds(trials, first_person(trials))
    days = np.array([run.day for run in trials.dataset.runs])[trials.table["run"]]
    assert (set(days[fold.train]), set(days[fold.test])) == ({"1"}, {"2"})


def test_executed_trials_join_a_pool_but_never_a_test_or_their_own_persons_pool(trials):
    trials = with_column(trials, "executed", trials.table["run"] % 2 == 0)
    folds = splits.subject_folds(trials, 2)
    for fold in folds:
        assert not set(trials.subjects[fold.train]) & set(trials.subjects[fold.test])
        assert trials.table["executed"][fold.train].any()
    tested = np.sort(np.concatenate([fold.test for fold in folds]))
    assert tested.tolist() == np.flatnonzero(~trials.table["executed"]).tolist()


@given(spacing=st.floats(0.3, 4), count=st.integers(2, 8), seed=st.integers(0, 99))
def test_no_training_window_reaches_a_test_window_at_any_shift(trials, spacing, count, seed):
    trials = with_column(trials, "onset", spacing * np.arange(len(trials)))
    own, reach = first_person(trials), 1.5 + 1.0
    blocks = splits.block_folds(trials, own, count)
    assert np.sort(np.concatenate([fold.test for fold in blocks])).tolist() == own.tolist()
    for fold in blocks + splits.random_folds(trials, own, 2, 0.3, seed):
        train, test = trials.table[fold.train], trials.table[fold.test]
        same_run = train["run"][:, None] == test["run"]
        assert (np.abs(train["onset"][:, None] - test["onset"])[same_run] >= reach).all()


def test_blocks_of_one_run_are_unbroken(trials):
    for fold in splits.block_folds(trials, np.arange(16), 5):
        assert (np.diff(fold.test) == 1).all()
        assert len(fold.train) + len(fold.test) == 16


def test_random_splits_are_stratified_seeded_and_within_a_day(trials):
    own = first_person(trials)
    folds, again, other = (splits.random_folds(trials, own, 3, 0.25, seed) for seed in (0, 0, 1))
    assert [f.test.tolist() for f in folds] == [f.test.tolist() for f in again]
    assert [f.test.tolist() for f in folds] != [f.test.tolist() for f in other]
    for fold in folds:
        assert np.bincount(trials.labels[fold.test]).tolist() == [4, 4]
        assert len(set(trials.days[[*fold.train, *fold.test]])) == 1


def test_a_short_calibration_is_balanced_and_comes_just_before_the_test(trials):
    folds, runs = splits.run_folds(trials, first_person(trials)), trials.table["run"]
    for place, fold in enumerate(folds):
        short = splits.shortened(trials, fold, 6)
        assert np.bincount(trials.labels[short.train]).tolist() == [3, 3]
        assert set(runs[short.train]) == {(place - 1) % 4}


def test_a_fold_needs_two_clean_examples_of_each_class(trials):
    fold = Fold(np.arange(16), np.arange(16, 32))
    assert splits.is_usable(trials, fold)
    assert not splits.is_usable(with_column(trials, "clean", trials.labels == 0), fold)
    for accumulate, usable in ((4, True), (5, False)):
        signal = replace(trials.signal, accumulate=accumulate)
        assert splits.is_usable(replace(trials, signal=signal), fold) is usable


def test_validation_takes_each_persons_latest_trials(trials):
    learn, watch = splits.validation_split(trials, 0.25)
    assert watch.tolist() == [i for i in range(len(trials)) if i % 64 >= 48]
    assert sorted([*learn, *watch]) == list(range(len(trials)))
    with pytest.raises(MiDeepError, match="Too few trials"):
        splits.validation_split(trials[:2], 0.5)
