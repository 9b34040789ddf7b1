"""From features to logits: a head, and the correction that adapts it to a new person."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.heads import Arrays, ClassifierHead

# Prior variances of the correction's weights, and of the factor on the earlier decision.
_WEIGHT_VARIANCE = 0.25
_TRUST_VARIANCE = 0.1
# The earlier centre of the features counts as this many of the new trials.
_CENTRE_TRIALS = 3


class CalibratedHead:
    """``trust * head(x) + x @ weights + bias`` for centred features x.

    Fitting trains the head. Calibrating leaves it alone, moves the centre to the new person and
    fits the rest with the earlier decision as its prior, so it works alike for every head, needs
    no earlier trial and can be repeated.
    """

    def __init__(self, head: ClassifierHead, seed: int) -> None:
        self.head, self.seed = head, seed
        self.head_arrays: Arrays = {}
        self.arrays: Arrays = {}

    def fit(self, features: np.ndarray, labels: np.ndarray) -> None:
        centre, n_classes = class_means(features, labels).mean(axis=0), labels.max() + 1
        self.head_arrays = self.head.fit(features - centre, labels, self.seed)
        self.arrays = {
            "centre": centre,
            "trust": np.array(1.0),
            "weights": np.zeros((len(centre), n_classes)),
            "bias": np.zeros(n_classes),
        }

    def calibrate(self, features: np.ndarray, labels: np.ndarray) -> None:
        old = self.arrays
        share = len(labels) / (len(labels) + _CENTRE_TRIALS)
        centre = (1 - share) * old["centre"] + share * class_means(features, labels).mean(axis=0)
        self.arrays = old | {"centre": centre}
        trust, weights, bias = fit_correction(features - centre, self.logits(features), labels)
        self.arrays |= {
            "trust": np.array(trust * old["trust"]),
            "weights": trust * old["weights"] + weights,
            "bias": trust * old["bias"] + bias,
        }

    def logits(self, features: Tensor) -> Tensor:
        centred = features - self.arrays["centre"]
        decision = self.head.logits(self.head_arrays, centred) * self.arrays["trust"]
        return decision + centred @ self.arrays["weights"] + self.arrays["bias"]


def class_means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return np.stack([values[labels == label].mean(axis=0) for label in np.unique(labels)])


def fit_correction(
    features: np.ndarray, earlier: np.ndarray, labels: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """Penalised logistic regression on top of ``earlier`` logits (n, classes).

    Returns the factor on those logits (0 to 1), weights (features, classes) and a bias (classes,).
    """
    design = np.column_stack([features, np.ones(len(features))])
    earlier = earlier - earlier.mean(axis=1, keepdims=True)
    truth = np.eye(earlier.shape[1])[labels]

    def loss_and_gradient(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        trust, weights = parameters[0], parameters[1:]
        log_p = log_softmax(trust * earlier + design @ weights.reshape(design.shape[1], -1), axis=1)
        error = np.exp(log_p) - truth
        prior = np.r_[(trust - 1) / _TRUST_VARIANCE, weights / _WEIGHT_VARIANCE]
        loss = -(truth * log_p).sum() + prior @ np.r_[trust - 1, weights] / 2
        return loss, np.r_[(error * earlier).sum(), (design.T @ error).ravel()] + prior

    start = np.zeros(1 + design.shape[1] * earlier.shape[1])
    bounds = [(0, 1)] + [(None, None)] * (len(start) - 1)
    best = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    weights = best[1:].reshape(design.shape[1], -1)
    return best[0], weights[:-1], weights[-1]
