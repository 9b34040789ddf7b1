"""The classifiers that follow a feature space.

scikit-learn fits all but `rvm`. What is kept is plain arrays and a formula from features
(n, features) to logits (n, classes), so a stored model outlives the library's version and exports
as it is. Only fitting needs scikit-learn, so each fit imports its own part.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mi_deep.errors import unknown_choice
from mi_deep.graphs.tracing import Tensor, rows_of_smallest
from mi_deep.models.classical.relevance import relevance_weights

Arrays = dict[str, np.ndarray]

# scikit-learn's C times the number of trials: a pool is held as firmly as one person.
_LOGISTIC_FREEDOM = 60.0
_NEIGHBOURS = 5
# Trials that may become relevance vectors. The fit's cost grows with their cube.
_MOST_CANDIDATES = 400
# Added to each class's votes in a leaf or a neighbourhood, so that no probability is zero.
_SPARE_VOTE = 0.5


class ClassifierHead(NamedTuple):
    fit: Callable[[np.ndarray, np.ndarray, int], Arrays]  # features, labels, seed
    logits: Callable[[Arrays, Tensor], Tensor]


def linear_logits(arrays: Arrays, features: Tensor) -> Tensor:
    return features @ arrays["weights"] + arrays["bias"]


def _linear_arrays(weights: np.ndarray, bias: np.ndarray) -> Arrays:
    """A column per class, where scikit-learn keeps a single one for two classes."""
    if len(bias) == 1:
        weights, bias = weights * [-0.5, 0.5], bias * [-0.5, 0.5]
    return {"weights": weights, "bias": bias}


def fit_lda(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    # LDA standardises, which would blow the rounding noise of a flat channel up into a feature.
    spread = features.std(axis=0)
    varying = features * (spread > 1e-4 * spread.max())
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(varying, labels)
    return _linear_arrays(lda.coef_.T, lda.intercept_)


def _fit_logistic(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    from sklearn.linear_model import LogisticRegression

    model = LogisticRegression(class_weight="balanced", max_iter=2000)
    freedom = _LOGISTIC_FREEDOM / len(labels)
    # scikit-learn 1.10 replaced C by its inverse, alpha.
    model.set_params(
        **({"alpha": 1 / freedom} if "alpha" in model.get_params() else {"C": freedom})
    )
    model.fit(features, labels)
    return _linear_arrays(model.coef_.T, model.intercept_)


def _fit_svm(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    """Twice the decision values serve as logits."""
    from sklearn.svm import SVC

    def machine(truth: np.ndarray, gamma: float) -> tuple[np.ndarray, float]:
        fitted, weights = SVC(gamma=gamma, random_state=seed), np.zeros(len(truth))
        fitted.fit(features, truth)
        weights[fitted.support_] = fitted.dual_coef_[0]
        return 2 * weights, 2 * fitted.intercept_[0]

    return _kernel_arrays(features, labels, features, machine)


def _fit_rvm(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    candidates = features[np.random.default_rng(seed).permutation(len(features))[:_MOST_CANDIDATES]]
    distances = _squared_distances(features, candidates)

    def machine(truth: np.ndarray, gamma: float) -> tuple[np.ndarray, float]:
        return relevance_weights(np.exp(-gamma * distances), truth)

    return _kernel_arrays(features, labels, candidates, machine)


def _kernel_arrays(
    features: np.ndarray,
    labels: np.ndarray,
    points: np.ndarray,
    machine: Callable[[np.ndarray, float], tuple[np.ndarray, float]],
) -> Arrays:
    """RBF machines, each class against the rest. Each gives weights of ``points``, and a bias."""
    gamma = 1 / max(features.var(axis=0).sum(), 1e-12)
    classes = np.unique(labels)
    positives = classes[1:] if len(classes) == 2 else classes
    weights, bias = map(
        np.array, zip(*(machine(labels == one, gamma) for one in positives), strict=True)
    )
    used = np.flatnonzero(weights.any(axis=0)).tolist() or [0]  # a graph needs one point
    linear = _linear_arrays(weights.T[used], bias)
    return {"points": points[used], "gamma": np.array(gamma), **linear}


def _kernel_logits(arrays: Arrays, features: Tensor) -> Tensor:
    kernel = np.exp(_squared_distances(features, arrays["points"]) * -arrays["gamma"])
    return linear_logits(arrays, kernel)


def _fit_knn(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    # With more neighbours than twice a class's trials, that class could never win.
    k = min(_NEIGHBOURS, 2 * np.bincount(labels).min() - 1)
    return {"points": features, "votes": np.eye(labels.max() + 1)[labels], "k": np.array(k)}


def _knn_logits(arrays: Arrays, features: Tensor) -> Tensor:
    distances = _squared_distances(features, arrays["points"])
    votes = rows_of_smallest(distances, arrays["votes"], int(arrays["k"]))
    return np.log(votes.sum(axis=1) + _SPARE_VOTE)


def _squared_distances(features: Tensor, points: np.ndarray) -> Tensor:
    own = (features * features).sum(axis=1, keepdims=True)
    return own + features @ (-2 * points.T) + (points**2).sum(axis=1)


def _fit_bayes(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    from sklearn.naive_bayes import GaussianNB

    model = GaussianNB(var_smoothing=1e-3).fit(features, labels)
    mean, variance = model.theta_, model.var_ + 1e-12
    bias = np.log(model.class_prior_) - (mean**2 / variance + np.log(variance)).sum(axis=1) / 2
    return {"quadratic": -0.5 / variance.T, "weights": (mean / variance).T, "bias": bias}


def _bayes_logits(arrays: Arrays, features: Tensor) -> Tensor:
    return (features * features) @ arrays["quadratic"] + linear_logits(arrays, features)


def _fit_tree(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    """The tree as a matrix: ``turns`` is 1 where a leaf lies left of a node, -1 where right."""
    from sklearn.tree import DecisionTreeClassifier

    model = DecisionTreeClassifier(max_depth=5, min_samples_leaf=2, random_state=seed)
    tree = model.fit(features, labels).tree_
    turns = np.zeros((tree.node_count, tree.node_count))
    for node in np.flatnonzero(tree.children_left >= 0):  # parents come before their children
        for child, turn in ((tree.children_left[node], 1), (tree.children_right[node], -1)):
            turns[:, child] = turns[:, node]
            turns[node, child] = turn
    leaves = tree.children_left < 0
    votes = tree.value[leaves, 0] * tree.n_node_samples[leaves, None]
    return {
        "feature": np.maximum(tree.feature, 0),
        "threshold": tree.threshold.copy(),
        "turns": turns[:, leaves],
        "logits": np.log(votes + _SPARE_VOTE),
    }


def _tree_logits(arrays: Arrays, features: Tensor) -> Tensor:
    left = (features.take(arrays["feature"], axis=1) <= arrays["threshold"]).astype(np.float64)
    wrong_turns = (arrays["turns"] > 0).sum(axis=0) - left @ arrays["turns"]
    return (wrong_turns <= 0.5).astype(np.float64) @ arrays["logits"]


def _fit_mlp(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    alpha = len(labels) / _LOGISTIC_FREEDOM
    model = MLPClassifier(
        (16,), "tanh", solver="lbfgs", alpha=alpha, max_iter=100, random_state=seed
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the iteration cap is deliberate
        model.fit(features, labels)
    hidden = {"hidden_weights": model.coefs_[0], "hidden_bias": model.intercepts_[0]}
    return hidden | _linear_arrays(model.coefs_[1], model.intercepts_[1])


def _mlp_logits(arrays: Arrays, features: Tensor) -> Tensor:
    hidden = np.tanh(features @ arrays["hidden_weights"] + arrays["hidden_bias"])
    return linear_logits(arrays, hidden)


HEADS = {
    "lda": ClassifierHead(fit_lda, linear_logits),
    "logistic": ClassifierHead(_fit_logistic, linear_logits),
    "svm": ClassifierHead(_fit_svm, _kernel_logits),
    "knn": ClassifierHead(_fit_knn, _knn_logits),
    "bayes": ClassifierHead(_fit_bayes, _bayes_logits),
    "tree": ClassifierHead(_fit_tree, _tree_logits),
    "mlp": ClassifierHead(_fit_mlp, _mlp_logits),
    "rvm": ClassifierHead(_fit_rvm, _kernel_logits),
}


def head_named(name: str, option: str = "model.head") -> ClassifierHead:
    if not isinstance(name, str) or name not in HEADS:
        raise unknown_choice(option, name, HEADS)
    return HEADS[name]
