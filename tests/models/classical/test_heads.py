"""The stored formulas against the scikit-learn estimators that they stand for."""

import numpy as np
import pytest
from scipy.special import expit, softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from mi_deep.models.classical.heads import HEADS

SAME_PROBABILITIES = {
    "lda": LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
    "logistic": LogisticRegression(class_weight="balanced"),
    "bayes": GaussianNB(var_smoothing=1e-3),
    "mlp": MLPClassifier((16,), "tanh", solver="lbfgs", alpha=1, max_iter=100, random_state=0),
}
SAME_DECISIONS = {
    "svm": OneVsRestClassifier(SVC(gamma=1 / 5)),
    "knn": KNeighborsClassifier(5),
    "tree": DecisionTreeClassifier(max_depth=5, min_samples_leaf=2, random_state=0),
}


def overlapping_classes(n_classes):
    labels = np.arange(260) % n_classes
    features = np.random.default_rng(0).normal(size=(260, 5)) + np.eye(5)[labels]
    features /= features[:60].std(axis=0)
    return features[:60], labels[:60], features[60:]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")  # the MLP's cap
@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("name", SAME_PROBABILITIES | SAME_DECISIONS)
def test_head_matches_scikit_learn(name, n_classes):
    features, labels, unseen = overlapping_classes(n_classes)
    ours = softmax(HEADS[name].logits(HEADS[name].fit(features, labels, 0), unseen), axis=1)
    theirs = (SAME_PROBABILITIES | SAME_DECISIONS)[name].fit(features, labels)
    np.testing.assert_array_equal(ours.argmax(axis=1), theirs.predict(unseen))
    if name in SAME_PROBABILITIES:
        np.testing.assert_allclose(ours, theirs.predict_proba(unseen), atol=1e-6)


@pytest.mark.parametrize("n_trials", [200, 900])
def test_relevance_vectors_are_few_and_give_the_true_posterior(n_trials):
    """Two unit Gaussians at x = -1 and 1, whose log odds are 2x."""
    labels = np.arange(n_trials + 500) % 2
    features = np.random.default_rng(0).normal(size=(len(labels), 2))
    features[:, 0] += 2 * labels - 1
    arrays = HEADS["rvm"].fit(features[500:], labels[500:], 0)
    ours = softmax(HEADS["rvm"].logits(arrays, features[:500]), axis=1)[:, 1]
    assert np.abs(ours - expit(2 * features[:500, 0])).mean() < 0.06
    assert len(arrays["points"]) < len(SVC().fit(features[500:], labels[500:]).support_) / 5


@pytest.mark.parametrize("name", HEADS)
def test_head_is_undecided_on_constant_features(name):
    arrays = HEADS[name].fit(np.zeros((4, 3)), np.array([0, 1, 0, 1]), 0)
    probabilities = softmax(HEADS[name].logits(arrays, np.zeros((1, 3))), axis=1)
    np.testing.assert_allclose(probabilities, 0.5, atol=0.15)
