"""A filter bank for whole windows, as a product with Fourier components."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mi_deep.errors import MiDeepError
from mi_deep.models.classical.base import Layout
from mi_deep.models.classical.covariance import shrunk
from mi_deep.models.classical.graph import Tensor


class FilterBank:
    """Splits windows into ``bands``, each with its low edge and without its high one."""

    def __init__(self, layout: Layout, bands: Sequence[Sequence[float]]) -> None:
        self.layout = layout
        cycles = np.arange(1, (layout.n_times + 1) // 2)
        hertz = cycles * layout.sfreq / layout.n_times
        members = []
        for low, high in _checked(bands):
            members.append(cycles[(hertz >= low) & (hertz < high)])
            if not len(members[-1]):
                raise MiDeepError(
                    f"A window of {layout.n_times / layout.sfreq:g} s at {layout.sfreq:g} Hz holds "
                    f"no frequency of the band {low:g}-{high:g} Hz. Change model.bands, or "
                    "lengthen signal.window."
                )
        widest = max(map(len, members))
        self.basis = np.zeros((len(members), layout.n_times, 2 * widest), np.float32)
        for basis, band in zip(self.basis, members, strict=True):
            phase = 2 * np.pi * np.outer(np.arange(layout.n_times), band) / layout.n_times
            waves = np.hstack([np.cos(phase), np.sin(phase)])
            basis[:, : waves.shape[1]] = waves * np.sqrt(2) / layout.n_times

    def components(self, windows: Tensor) -> Tensor:
        """(n, bands, channels, components), whose squares add up to each band's variance."""
        centred = windows - windows.mean(axis=2, keepdims=True)
        return centred.reshape(-1, 1, self.layout.n_chans, self.layout.n_times) @ self.basis

    def covariances(self, windows: Tensor, shrinkage: float) -> Tensor:
        """(n, bands, channels, channels)"""
        parts = self.components(windows)
        return shrunk(parts @ parts.transpose(0, 1, 3, 2), self.layout.n_chans, shrinkage)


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
