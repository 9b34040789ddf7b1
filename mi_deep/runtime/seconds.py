"""Tangent-space features of each second of an aligned window."""

from functools import cache

import numpy as np

from mi_deep.graphs.covariance import covariances, shrunk, whitened_log
from mi_deep.graphs.tracing import Tensor, to_onnx

_SHRINKAGE = 0.02
# Power at single electrodes swings most for other reasons, so with enough pairs of them the pairs
# count for more than the √2 of the Riemannian metric.
ENOUGH_CHANNELS, _OFF_DIAGONAL = 6, 2.0
_MOST_PARTS = 5


class Seconds:
    """Splits a trial's window into ``n_parts`` of ``length`` samples, about a second each."""

    def __init__(self, n_chans: int, n_times: int, sfreq: float) -> None:
        self.n_chans, self.n_times, self.sfreq = n_chans, n_times, sfreq
        self.n_parts = min(max(1, round(n_times / sfreq)), _MOST_PARTS)
        self.length = n_times // self.n_parts
        self.n_features = self.n_parts * n_chans * (n_chans + 1) // 2

    def times(self, start: float) -> np.ndarray:
        """The middle of each part, in a window that begins at ``start`` seconds."""
        return start + (np.arange(self.n_parts) + 0.5) * self.length / self.sfreq

    def split(self, windows: Tensor) -> Tensor:
        """(n, channels, times) to (n * parts, channels, length)."""
        if (used := self.n_parts * self.length) < self.n_times:
            windows = windows.take(range(used), axis=2)
        parts = windows.reshape(-1, self.n_chans, self.n_parts, self.length)
        return parts.transpose(0, 2, 1, 3).reshape(-1, self.n_chans, self.length)

    def features(self, windows: Tensor) -> Tensor:
        """(n, n_features) of aligned windows."""
        matrices = covariances(self.split(windows), self.n_chans, self.length, _SHRINKAGE)
        return _upper_log(matrices, self.n_chans).reshape(-1, self.n_features)

    def graph(self) -> bytes:
        """From windows to features. It lacks a read-out."""
        return to_onnx(lambda eeg: {"features": self.features(eeg)}, self.n_chans, self.n_times)


def tangents(matrices: np.ndarray) -> np.ndarray:
    """The features of one part, from aligned covariances (..., channels, channels)."""
    size = matrices.shape[-1]
    upper = _upper_log(shrunk(matrices.reshape(-1, size, size), size, _SHRINKAGE), size)
    return upper.reshape(*matrices.shape[:-2], upper.shape[1])


@cache
def upper_triangle(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each feature of one part."""
    rows, columns = np.triu_indices(size)
    return rows, columns


def _upper_log(matrices: Tensor, size: int) -> Tensor:
    rows, columns = upper_triangle(size)
    log = whitened_log(matrices, size, _SHRINKAGE).reshape(-1, size * size)
    off_diagonal = _OFF_DIAGONAL if size >= ENOUGH_CHANNELS else np.sqrt(2)
    return log.take(rows * size + columns, axis=1) * np.where(rows == columns, 1, off_diagonal)
