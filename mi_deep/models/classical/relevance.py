"""Sparse Bayesian logistic regression, which makes a relevance vector machine (Tipping 2001)."""

import numpy as np
from scipy.special import expit, log_expit

_ROUNDS = 100
# A weight whose prior has become this precise is zero for good.
_PRUNED_PRECISION = 1e4
_BIAS_PRECISION = 0.01


def relevance_weights(kernel: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights for the columns of ``kernel`` (trials, candidates), mostly zero, and a bias.

    Each weight has its own prior precision, and MacKay's update moves those to the greatest
    evidence. At least one column is kept.
    """
    design = np.column_stack([np.ones(len(kernel)), kernel])
    weights, precisions = np.zeros(design.shape[1]), np.ones(design.shape[1])
    precisions[0] = _BIAS_PRECISION
    kept = np.arange(design.shape[1])
    for _ in range(_ROUNDS):
        old = precisions[kept]
        weights[kept], variances = _posterior(design[:, kept], truth, old, weights[kept])
        new = np.maximum(1 - old * variances, 1e-12) / np.maximum(weights[kept] ** 2, 1e-30)
        new[0] = _BIAS_PRECISION
        precisions[kept] = new
        pruned = new > max(_PRUNED_PRECISION, new[1:].min())
        weights[kept[pruned]], kept = 0, kept[~pruned]
        if np.abs(np.log(new / old)).max() < 1e-3:
            break
    return weights[1:], weights[0]


def _posterior(
    design: np.ndarray, truth: np.ndarray, precisions: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Laplace's approximation: the mode, by damped Newton steps, and the variances there."""

    def loss(trial: np.ndarray) -> float:
        margins = (design @ trial) * (2 * truth - 1)
        return precisions @ trial**2 / 2 - log_expit(margins).sum()

    for _ in range(25):
        p = expit(design @ weights)
        covariance = np.linalg.inv((design.T * (p * (1 - p))) @ design + np.diag(precisions))
        gradient = design.T @ (truth - p) - precisions * weights
        step = covariance @ gradient
        while loss(weights + step) > loss(weights):
            step /= 2
        weights = weights + step
        if step @ gradient < 1e-2:  # a further step would change next to nothing
            break
    return weights, np.diag(covariance)
