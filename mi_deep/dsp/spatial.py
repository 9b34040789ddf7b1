"""The part of the signal path that mixes channels: referencing, z-score and alignment.

Each step is linear, so together they are one matrix, applied to every filtered window.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mi_deep.dsp.electrodes import positions
from mi_deep.errors import MiDeepError

_LAPLACIAN_NEIGHBOURS = 4
_OUTLIER_POWER = 3.0
SHRINKAGE = 1e-4
_EMPTY_DIRECTION = 1e-9


@dataclass(frozen=True, eq=False)
class Spatial:
    """``matrix @ (window - offset)``, where they are (channels, channels) and (channels,)."""

    matrix: np.ndarray
    offset: np.ndarray

    def __call__(self, windows: np.ndarray) -> np.ndarray:
        """Apply to (..., channels, times), giving float32."""
        matrix, offset = self._in_float32
        centred = windows if offset is None else windows - offset
        return matrix @ centred.astype(np.float32, copy=False)

    @cached_property
    def _in_float32(self) -> tuple[np.ndarray, np.ndarray | None]:
        offset = self.offset[:, None].astype(np.float32) if self.offset.any() else None
        return self.matrix.astype(np.float32), offset

    def then(self, matrix: np.ndarray) -> "Spatial":
        return Spatial(matrix @ self.matrix, self.offset)


def reference_matrix(kind: str, channels: Sequence[str]) -> np.ndarray:
    """The matrix of ``none``, the common ``average`` or Hjorth's ``laplacian``."""
    identity = np.eye(len(channels))
    if kind == "none":
        return identity
    if len(channels) < 3:
        raise MiDeepError(
            f"signal.reference={kind} needs three channels or more. Use signal.reference=none."
        )
    if kind == "average":
        return identity - 1 / len(channels)
    distances = _distances(channels, channels)
    np.fill_diagonal(distances, np.inf)
    return identity - _nearest_weights(distances, min(_LAPLACIAN_NEIGHBOURS, len(channels) - 1))


def interpolation_matrix(wanted: Sequence[str], available: Sequence[str]) -> np.ndarray:
    """(wanted, available) weights that estimate each wanted electrode from its nearest ones."""
    return _nearest_weights(_distances(wanted, available), min(3, len(available)))


def covariances(windows: np.ndarray) -> np.ndarray:
    """(n, channels, times) to (n, channels, channels), each window centred first."""
    centred = windows - windows.mean(axis=-1, keepdims=True, dtype=np.float64)
    return centred @ centred.swapaxes(-1, -2) / windows.shape[-1]


def robust_mean(matrices: np.ndarray) -> np.ndarray:
    """The mean covariance, in which one artefact counts no more than a few ordinary trials."""
    power = np.trace(matrices, axis1=1, axis2=2)
    ceiling = _OUTLIER_POWER * np.median(power)
    weights = np.divide(ceiling, power, out=np.ones_like(power), where=power > ceiling)
    return np.tensordot(weights, matrices, axes=1) / len(matrices)


def whitener(covariance: np.ndarray) -> np.ndarray:
    """The inverse square root that Euclidean alignment applies (He and Wu 2020).

    Directions with no signal (a flat channel, an average reference) get no gain, so that they
    cannot blow up when they come alive later.
    """
    values, vectors = np.linalg.eigh(covariance)
    alive = values > _EMPTY_DIRECTION * max(values[-1], 0)
    gains = np.zeros_like(values)
    gains[alive] = (values[alive] + SHRINKAGE * values.mean()) ** -0.5
    return (vectors * gains) @ vectors.T


def _distances(rows: Sequence[str], columns: Sequence[str]) -> np.ndarray:
    return np.linalg.norm(positions(rows)[:, None] - positions(columns)[None], axis=-1)


def _nearest_weights(distances: np.ndarray, count: int) -> np.ndarray:
    # Ties are all kept, so that a symmetric montage gets a symmetric matrix.
    limit = np.sort(distances, axis=1)[:, count - 1 : count] + 1e-9
    weights = (distances <= limit) / np.maximum(distances, 1e-9)
    return weights / weights.sum(axis=1, keepdims=True)
