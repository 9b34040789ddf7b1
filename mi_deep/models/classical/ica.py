"""The log-variance of independent components (FastICA, Hyvärinen 1999)."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from mi_deep.errors import MiDeepError
from mi_deep.graphs.covariance import SHRINKAGE
from mi_deep.models.classical.base import Dimensions, FeatureModel, checked_count
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import LogVarianceSpace

_MOST_SAMPLES = 20_000


class ICASpace(LogVarianceSpace):
    def __init__(self, dimensions: Dimensions, components: int) -> None:
        super().__init__(dimensions, SHRINKAGE)
        self.components = checked_count("components", components)

    def survey(self, windows: Iterable[np.ndarray], n_windows: int) -> None:
        """Unmix a spread of the samples, within the directions that carry signal."""
        from sklearn.decomposition import FastICA
        from sklearn.exceptions import ConvergenceWarning

        stride = 1 + n_windows * self.dimensions.n_times // _MOST_SAMPLES
        some = [(x - x.mean(axis=2, keepdims=True))[:, :, ::stride].mT.copy() for x in windows]
        samples = np.concatenate(some, dtype=np.float64).reshape(-1, self.dimensions.n_chans)
        power, axes = np.linalg.eigh(samples.T @ samples / len(samples))
        kept = np.flatnonzero(power > 1e-6 * power[-1])[-self.components :]
        if not len(kept):
            raise MiDeepError("Every channel is flat, so there are no components to separate.")
        whitener = axes[:, kept] / np.sqrt(power[kept])
        ica = FastICA(whiten=False, max_iter=100, tol=1e-3, random_state=self.dimensions.seed)
        with warnings.catch_warnings():
            # Nearly Gaussian sources never settle, and any rotation of them is as good.
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit(samples @ whitener)
        self.arrays["filters"] = whitener @ ica.components_.T

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        """Covariances add nothing to what `survey` found in the samples."""


class ICA(FeatureModel):
    def __init__(self, head: str = "lda", components: int = 24, **dimensions: Any) -> None:
        super().__init__(ICASpace(Dimensions(**dimensions), components), head_named(head))
