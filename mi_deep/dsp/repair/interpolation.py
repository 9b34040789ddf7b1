"""Filling in lost samples by linear prediction, which carries hum and rhythms across them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ORDER = 16
# As a share of the prediction error. Without it, dense losses feed on their own fillings.
_RIDGE = 0.05


class Interpolator:
    """An autoregressive model of the steps between samples, fitted to (channels, times) ``past``.

    All electrodes share it, so the filled samples keep their spatial structure. With too little
    past it draws a straight line.
    """

    def __init__(self, past: np.ndarray) -> None:
        self._weights = _fitted(np.diff(past)) if past.shape[1] > 4 * ORDER else np.zeros(0)
        self._swing = np.ptp(past, axis=1, keepdims=True)
        self._matrices: dict[int, np.ndarray] = {}

    def between(self, past: np.ndarray, after: np.ndarray, count: int) -> np.ndarray:
        """The likeliest ``count`` samples between ``past`` and the one sample ``after`` them."""
        if count not in self._matrices:
            self._matrices[count] = self._matrix(count)
        last, steps = past[:, -1:], np.diff(past[:, -len(self._weights) - 1 :])
        rise = np.concatenate([steps, after - last], axis=1) @ self._matrices[count]
        line = (after - last) * (np.arange(1, count + 1) / (count + 1))
        return last + line + np.clip(rise - line, -self._swing, self._swing)

    def _matrix(self, count: int) -> np.ndarray:
        """Takes the last steps and the jump across the loss to the rise at each lost sample."""
        order = len(self._weights)
        steps = np.eye(order + 1, order + count + 1)  # from each known step, and an innovation
        for time in range(order, order + count + 1):
            steps[:, time] += steps[:, time - order : time] @ self._weights
        rises = steps[:, order:].cumsum(axis=1)
        # How each sample's error of prediction goes with that of the sample after the loss.
        shared = np.convolve(rises[-1], rises[-1, ::-1])[: count + 1]
        gain = shared[:-1] / shared[-1]
        return np.vstack([rises[:-1, :-1] - np.outer(rises[:-1, -1], gain), gain])


def _fitted(steps: np.ndarray) -> np.ndarray:
    """Least squares, forwards and backwards, in which a noisy electrode counts for little."""
    lagged = np.ascontiguousarray(sliding_window_view(steps, ORDER + 1, axis=1))
    grams = lagged.swapaxes(1, 2) @ lagged
    grams = grams + grams[:, ::-1, ::-1]
    errors = grams[:, 0, 0]
    for _ in range(3):
        trust = 1 / (np.maximum(errors, np.median(errors)) + 1e-6)
        gram = np.tensordot(trust, grams, axes=1) + _RIDGE * len(grams) * np.eye(ORDER + 1)
        weights = np.linalg.solve(gram[:-1, :-1], gram[:-1, -1])
        errors = grams @ np.append(weights, -1) @ np.append(weights, -1)
    return weights
