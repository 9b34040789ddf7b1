from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

from mi_deep.runtime import readout as module
from mi_deep.runtime.readout import LearningReadout, Readout


def blank(n_features, n_classes=2):
    return Readout(np.zeros((n_features, n_classes)), np.zeros(n_features))


def examples(n, n_features, n_classes=2, effect=1.0, seed=0):
    labels, random = np.arange(n) % n_classes, np.random.default_rng(seed)
    return random.normal(size=(n, n_features)) + effect * np.eye(n_features)[labels], labels


@given(st.sampled_from([12, 60]), st.sampled_from([10, 40]), st.integers(2, 3), st.integers(0, 99))
def test_with_no_prior_it_is_ridge_regression(n, n_features, n_classes, seed):
    features, labels = examples(n, n_features, n_classes, seed=seed)
    features -= features.mean(axis=0)
    variance = module._SHARE_PER_FEATURE * n_features / np.mean(np.sum(features**2, axis=1))
    targets = 2 * (np.eye(n_classes)[labels] - 1 / n_classes)
    ridge = Ridge(module._NOISE / variance, fit_intercept=False).fit(features, targets)
    taught = blank(n_features, n_classes).taught(features, labels)
    np.testing.assert_allclose(taught.weights, ridge.coef_.T, atol=1e-9)


@pytest.mark.parametrize("n_features", [5, 50])
def test_left_out_scores_equal_fitting_again_without_each_example(n_features):
    rows, labels = examples(20, n_features)
    targets = 2.0 * np.eye(2)[labels] - 1
    solve, precisions = module._inverse(rows, np.full(20, 0.6))
    found = module._left_out_scores(targets, solve(targets), precisions, solve(np.ones((20, 1))))
    for i, others in enumerate(~np.eye(20, dtype=bool)):
        ridge = Ridge(0.6).fit(rows[others], targets[others])
        np.testing.assert_allclose(found[i], ridge.predict(rows[[i]])[0], atol=1e-8)


def test_probabilities_are_sharp_only_where_there_is_an_effect():
    clear, none = (blank(100).taught(*examples(100, 100, effect=effect)) for effect in (5, 0))
    assert clear.sharpness > 2 > 1 > none.sharpness


def test_a_wrong_prior_is_unlearnt_and_a_right_one_kept():
    (features, labels), (later, truth) = (examples(n, 20, effect=3, seed=n) for n in (40, 400))
    right = replace(blank(20), weights=(np.eye(20, 2) - np.eye(20, 2)[:, ::-1]) / 3)
    for prior in (right, replace(right, weights=-right.weights)):
        assert np.mean(prior.taught(features, labels).scores(later).argmax(1) == truth) > 0.85


def test_a_commoner_class_is_not_bet_on():
    features, _ = examples(2100, 10, effect=0)
    taught = blank(10).taught(features[:100], (np.arange(100) % 10 == 0).astype(int))
    assert taught.probabilities(features[100:])[:, 0].mean() == pytest.approx(0.5, abs=0.05)


def test_only_the_newest_examples_of_each_class_are_kept():
    features, labels = examples(600, 4)
    whole, newest = LearningReadout(blank(4)), LearningReadout(blank(4))
    whole.teach(list(zip(features, labels, strict=True)))
    newest.teach(list(zip(features, labels, strict=True))[-module._EXAMPLES_KEPT :])
    np.testing.assert_array_equal(whole.readout.weights, newest.readout.weights)
