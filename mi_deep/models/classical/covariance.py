"""Covariance matrices and their Riemannian geometry (Barachant et al. 2012)."""

import warnings
from functools import cache

import numpy as np

from mi_deep.models.classical.graph import Symbol, Tensor

SHRINKAGE = 0.001
# Added to every variance, in µV², so that a window of zeros has a logarithm.
POWER_FLOOR = 1e-12
_CHAIN_STARTS = np.array([1, np.sqrt(2)]) / 4


def covariances(windows: Tensor, n_chans: int, n_times: int, shrinkage: float) -> Tensor:
    """Shrunk covariances (n, channels, channels) of windows (n, channels, times)."""
    centred = windows - windows.mean(axis=2, keepdims=True)
    return shrunk(centred @ centred.transpose(0, 2, 1) / n_times, n_chans, shrinkage)


def shrunk(matrices: Tensor, size: int, shrinkage: float) -> Tensor:
    """Move matrices (..., size, size) towards a multiple of the identity with the same trace."""
    ridge = _trace(matrices, size) * (shrinkage / size) + POWER_FLOOR
    return matrices * (1 - shrinkage) + ridge * np.eye(size)


def riemannian_mean(matrices: np.ndarray) -> np.ndarray:
    # Imported late, because pyRiemann loads torch and matplotlib.
    from pyriemann.geometry.mean import mean_riemann

    with warnings.catch_warnings():
        # Widely scattered matrices converge slowly, and the last iterate serves as well.
        warnings.filterwarnings("ignore", "Convergence not reached")
        return mean_riemann(matrices, tol=1e-4)


def matrix_power(matrices: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * values[..., None, :] ** exponent) @ vectors.mT


def tangent_vectors(matrices: Tensor, whitener: np.ndarray, shrinkage: float) -> Tensor:
    """The upper triangle of each `whitened_log`, weighted to keep its norm."""
    size = len(whitener)
    rows, columns = np.triu_indices(size)
    log = whitened_log(matrices, whitener, shrinkage)
    upper = log.reshape(-1, size * size).take(rows * size + columns, axis=1)
    return upper * np.where(rows == columns, 1, np.sqrt(2))


def whitened_log(matrices: Tensor, whitener: np.ndarray, shrinkage: float) -> Tensor:
    """``log(W C W)`` for matrices C (n, channels, channels) that were shrunk by ``shrinkage``."""
    whitened = whitener @ matrices @ whitener
    if isinstance(whitened, Symbol):
        # No eigenvalue of any window can be a smaller share of the trace than this.
        smallest = shrinkage / (len(whitener) * np.linalg.cond(whitener) ** 2)
        return _log_by_squaring(whitened, len(whitener), smallest)
    values, vectors = np.linalg.eigh(whitened)
    return (vectors * np.log(values)[:, None, :]) @ vectors.mT


def _log_by_squaring(matrices: Tensor, size: int, smallest: float) -> Tensor:
    """The matrix logarithm from products alone, since ONNX has no eigendecomposition.

    Squaring ``1 - x`` over and over gives terms that stay near 1 for about ``-log2(x)`` steps and
    then vanish, so their sum follows the logarithm, with a ripple of 1e-6. A second chain, half a
    step apart, cancels the ripple down to 1e-9.
    """
    constant, weights = _squaring_weights(int(np.log2(80 / smallest)) + 1)
    identity, trace = np.eye(size), _trace(matrices, size)
    scaled = (matrices / trace).reshape(-1, 1, size, size)
    power = identity - scaled * _CHAIN_STARTS[:, None, None]
    total = power * weights[0]
    for weight in weights[1:]:
        power = power @ power
        total = total + power * weight
    return total.sum(axis=1) + (np.log(trace) + constant) * identity


@cache
def _squaring_weights(steps: int) -> tuple[float, np.ndarray]:
    """The constant and the (steps, chains, 1, 1) weights that fit the terms to the logarithm."""
    x = np.geomspace(80 / 2.0**steps, 1, 16 * steps)
    terms = np.exp(np.log1p(-x[:, None, None] * _CHAIN_STARTS) * 2.0 ** np.arange(steps)[:, None])
    design = np.column_stack([np.ones_like(x), terms.reshape(len(x), -1)])
    solution = np.linalg.lstsq(design, np.log(x), rcond=1e-12)[0]
    return solution[0], solution[1:].reshape(steps, -1, 1, 1)


def _trace(matrices: Tensor, size: int) -> Tensor:
    return (matrices * np.eye(size)).sum(axis=(-2, -1), keepdims=True)
