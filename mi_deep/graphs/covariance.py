"""Covariance matrices and their Riemannian geometry (Barachant et al. 2012)."""

from collections.abc import Callable

import numpy as np

from mi_deep.graphs.tracing import Symbol, Tensor, side_by_side

SHRINKAGE = 0.001
# Added to every variance, in µV², so that a window of zeros has a logarithm.
POWER_FLOOR = 1e-12
_MEAN_TOLERANCE, _MEAN_STEPS = 1e-4, 50
# Powers that are weighed and summed at once: more are quicker, but all of them are held in memory.
_POWERS_AT_ONCE = 12


def covariances(windows: Tensor, n_chans: int, n_times: int, shrinkage: float) -> Tensor:
    """Shrunk covariances (n, channels, channels) of windows (n, channels, times)."""
    centred = windows - windows.mean(axis=2, keepdims=True)
    return shrunk(centred @ centred.transpose(0, 2, 1) / n_times, n_chans, shrinkage)


def shrunk(matrices: Tensor, size: int, shrinkage: float) -> Tensor:
    """Move matrices (..., size, size) towards a multiple of the identity with the same trace."""
    ridge = _trace(matrices, size) * (shrinkage / size) + POWER_FLOOR
    return matrices * (1 - shrinkage) + ridge * np.eye(size)


def riemannian_mean(matrices: np.ndarray) -> np.ndarray:
    """Gradient descent with the step sizes of pyRiemann, whose import would load torch."""
    mean, rate, shortest = matrices.mean(axis=0), 1.0, np.inf
    for _ in range(_MEAN_STEPS):  # scattered matrices converge slowly; the last iterate serves
        root, whitener = matrix_power(mean, 0.5), matrix_power(mean, -0.5)
        gradient = _of_eigenvalues(np.log, whitener @ matrices @ whitener).mean(axis=0)
        mean = root @ _of_eigenvalues(np.exp, rate * gradient) @ root
        slope = float(np.linalg.norm(gradient))
        step = rate * slope
        rate *= 0.95 if step < shortest else 0.5
        shortest = min(shortest, step)
        if min(slope, rate) <= _MEAN_TOLERANCE:
            break
    return mean


def geodesic(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    """The matrices that lie ``share`` of the Riemannian way from ``start`` to ``end``."""
    root, whitener = matrix_power(start, 0.5), matrix_power(start, -0.5)
    return root @ matrix_power(whitener @ end @ whitener, share) @ root


def matrix_power(matrices: np.ndarray, exponent: float) -> np.ndarray:
    return _of_eigenvalues(lambda values: values**exponent, matrices)


def tangent_vectors(
    matrices: Tensor, size: int, shrinkage: float, whitener: np.ndarray | None = None
) -> Tensor:
    """The upper triangle of each `whitened_log`, weighted to keep its norm."""
    rows, columns = np.triu_indices(size)
    log = whitened_log(matrices, size, shrinkage, whitener)
    upper = log.reshape(-1, size * size).take(rows * size + columns, axis=1)
    return upper * np.where(rows == columns, 1, np.sqrt(2))


def whitened_log(
    matrices: Tensor, size: int, shrinkage: float, whitener: np.ndarray | None = None
) -> Tensor:
    """``log(W C W)``, or ``log(C)``, for C (n, size, size) that were shrunk by ``shrinkage``."""
    smallest = shrinkage / size  # no eigenvalue of any window can be a smaller share of the trace
    if whitener is not None:
        matrices = whitener @ matrices @ whitener
    if not isinstance(matrices, Symbol):
        return _of_eigenvalues(np.log, matrices)
    if whitener is not None:
        smallest /= np.linalg.cond(whitener) ** 2
    return _log_by_products(matrices, size, smallest)


def _of_eigenvalues(
    function: Callable[[np.ndarray], np.ndarray], matrices: np.ndarray
) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def _log_by_products(matrices: Tensor, size: int, smallest: float) -> Tensor:
    """The matrix logarithm from products alone, since ONNX has no eigendecomposition.

    A power of ``1 - x / 4`` stays near 1 until its exponent reaches about ``1 / x`` and then
    vanishes, so a sum over exponents that grow by a fixed ratio follows the logarithm. Fibonacci
    numbers cost one product each and leave a ripple of 3e-9, where squaring leaves 1e-6.
    """
    constant, weights = _fibonacci_weights(min(smallest, 0.01))
    identity, trace = np.eye(size), _trace(matrices, size)
    first = identity - matrices * (0.25 / trace)
    powers = [first, first @ first]
    while len(powers) < len(weights):
        powers.append(powers[-1] @ powers[-2])
    total = (np.log(trace) + constant) * identity
    for start in range(0, len(powers), _POWERS_AT_ONCE):
        some = slice(start, start + _POWERS_AT_ONCE)
        stacked = side_by_side(powers[some]).reshape(-1, len(weights[some]), size * size)
        total = total + (weights[None, some] @ stacked).reshape(-1, size, size)
    return total


def _fibonacci_weights(smallest: float) -> tuple[float, np.ndarray]:
    """The constant and the weights that fit the powers to the logarithm, from ``smallest`` to 1."""
    exponents = [1.0, 2.0]
    while exponents[-1] < 48 / smallest:
        exponents.append(exponents[-1] + exponents[-2])
    x = np.geomspace(smallest, 1, 16 * len(exponents))
    design = np.column_stack([np.ones_like(x), np.exp(np.outer(np.log1p(-x / 4), exponents))])
    solution = np.linalg.lstsq(design, np.log(x), rcond=1e-12)[0]
    return solution[0], solution[1:]


def _trace(matrices: Tensor, size: int) -> Tensor:
    return (matrices * np.eye(size)).sum(axis=(-2, -1), keepdims=True)
