"""A filter bank for whole windows, as a product with Fourier components."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mi_deep.errors import MiDeepError
from mi_deep.graphs.covariance import shrunk
from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.base import Dimensions


class FourierBands:
    """Splits windows into ``bands``, each with its low edge and without its high one."""

    def __init__(self, dimensions: Dimensions, bands: Sequence[Sequence[float]]) -> None:
        self.dimensions = dimensions
        cycles = np.arange(1, (dimensions.n_times + 1) // 2)
        hertz = cycles * dimensions.sfreq / dimensions.n_times
        members = []
        for low, high in _checked(bands):
            members.append(cycles[(hertz >= low) & (hertz < high)])
            if not len(members[-1]):
                raise MiDeepError(
                    f"A window of {dimensions.n_times / dimensions.sfreq:g} s at "
                    f"{dimensions.sfreq:g} Hz holds no frequency of the band {low:g}-{high:g} Hz. "
                    "Change model.bands, or lengthen signal.window."
                )
        widest = max(map(len, members))
        self.basis = np.zeros((len(members), dimensions.n_times, 2 * widest), np.float32)
        for basis, band in zip(self.basis, members, strict=True):
            phase = 2 * np.pi * np.outer(np.arange(dimensions.n_times), band) / dimensions.n_times
            waves = np.hstack([np.cos(phase), np.sin(phase)])
            basis[:, : waves.shape[1]] = waves * np.sqrt(2) / dimensions.n_times

    def components(self, windows: Tensor) -> Tensor:
        """(n, bands, channels, components), whose squares add up to each band's variance."""
        centred = windows - windows.mean(axis=2, keepdims=True)
        return centred.reshape(-1, 1, self.dimensions.n_chans, self.dimensions.n_times) @ self.basis

    def signals(self, components: Tensor) -> Tensor:
        """Each band's course in time (n, bands, channels, times), from its `components`."""
        return components @ (self.basis.mT * self.dimensions.n_times)

    def covariances(self, windows: Tensor, shrinkage: float) -> Tensor:
        """(n, bands, channels, channels)"""
        parts = self.components(windows)
        return shrunk(parts @ parts.transpose(0, 1, 3, 2), self.dimensions.n_chans, shrinkage)


def _checked(bands: Any) -> np.ndarray:
    try:
        edges = np.array([[float(low), float(high)] for low, high in bands])
    except (TypeError, ValueError):
        edges = np.empty((0, 2))
    if not len(edges) or not (edges[:, 0] < edges[:, 1]).all():
        raise MiDeepError(
            f"model.bands must list [low, high] pairs in Hz, such as [[8,12],[12,16]], not {bands}."
        )
    return edges
