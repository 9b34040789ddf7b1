import numpy as np
import pytest
from evaluation_support import small, trials_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as reference

from mi_deep.data.splits import Fold
from mi_deep.evaluation import metrics
from mi_deep.evaluation.comparison import paired_tests
from mi_deep.evaluation.outcome import Outcome


def outcome(trials, wrong=()):
    decided = trials.labels.copy()
    decided[list(wrong)] ^= 1
    everything = np.arange(len(trials))
    return Outcome(Fold(everything[:0], everything), everything, np.eye(2)[decided], b"")


@given(st.integers(2, 5), st.integers(0, 60), st.integers(0, 999))
def test_figures_agree_with_scikit_learn_and_scipy(n_classes, more, seed):
    random = np.random.default_rng(seed)
    cued = np.r_[np.arange(n_classes), random.integers(n_classes, size=more)]
    decided = np.where(random.random(len(cued)) < 0.5, cued, random.permutation(cued))
    found = metrics.figures(reference.confusion_matrix(cued, decided), seconds=6)
    test = stats.binomtest(
        int((cued == decided).sum()), len(cued), np.bincount(cued).max() / len(cued), "greater"
    )
    both_sides = stats.binomtest(test.k, test.n).proportion_ci(method="wilson")
    assert found["accuracy"] == pytest.approx(reference.accuracy_score(cued, decided))
    assert found["kappa"] == pytest.approx(reference.cohen_kappa_score(cued, decided))
    assert found["balanced_accuracy"] == pytest.approx(
        reference.balanced_accuracy_score(cued, decided)
    )
    assert found["interval"] == pytest.approx(list(both_sides), abs=1e-9)
    assert found["above_chance"] == (test.pvalue <= 0.05)


@pytest.mark.parametrize(("count", "needed"), [(4, None), (5, 1), (20, 0.75), (100, 0.59)])
def test_accuracy_needed(count, needed):
    assert metrics.accuracy_needed(count, 0.5) == needed


@pytest.mark.parametrize(
    ("accuracy", "n_classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.7, 4, 0.643), (0.1, 2, 0)]
)
def test_bits_per_decision(accuracy, n_classes, bits):
    assert metrics.bits_per_decision(accuracy, n_classes) == pytest.approx(bits, abs=1e-3)


def test_always_answering_the_commonest_class_conveys_nothing():
    found = metrics.figures(np.array([[90, 0], [10, 0]]), seconds=6)
    assert (found["above_chance"], found["kappa"], found["bits_per_minute"]) == (False, 0, 0)


def test_each_person_has_figures_at_the_pace_of_the_recording():
    trials = trials_of(small((1, 2, 3)))
    found = metrics.score(trials, [outcome(trials, wrong=range(24))])
    assert [p["accuracy"] for p in found["subjects"].values()] == [0.5, 1, 1]
    assert [p["above_chance"] for p in found["subjects"].values()] == [False, True, True]
    assert found["subjects"]["2"]["bits_per_minute"] == pytest.approx(60 / 5.5, rel=0.05)
    low, _ = stats.ttest_1samp([0.5, 1, 1], 0).confidence_interval()
    assert found["subject_interval"] == pytest.approx([low, 1])


def test_testing_a_trial_again_does_not_narrow_the_interval():
    trials = trials_of(small())
    once = outcome(trials, wrong=range(10))
    assert metrics.score(trials, [once] * 20) == metrics.score(trials, [once])


def test_few_people_are_compared_by_trial_with_holms_correction():
    trials = trials_of(small())
    rivals = {n: [outcome(trials, range(k))] for n, k in (("poor", 10), ("best", 0), ("fair", 3))}
    found = {(r["better"], r["worse"]): r["p"] for r in paired_tests(trials, rivals)}
    assert found == pytest.approx(
        {("best", "poor"): 3 * 2**-9, ("fair", "poor"): 2 * 2**-6, ("best", "fair"): 2**-2}
    )


def test_many_people_are_compared_by_person():
    trials = trials_of(small((1, 2, 3, 4, 5, 6), runs=(1,)))
    perfect = [outcome(trials)]
    everyone_worse = [16 * person + k for person in range(6) for k in range(person + 1)]
    for wrong, p in ((everyone_worse, 2**-5), (range(16), 1), ((), 1)):
        (row,) = paired_tests(trials, {"a": perfect, "b": [outcome(trials, wrong)]})
        assert row["p"] == pytest.approx(p)
        assert row["difference"] == pytest.approx(len(wrong) / 96)
