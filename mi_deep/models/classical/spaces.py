"""Feature spaces that start from each window's covariance."""

import numpy as np

from mi_deep.graphs.covariance import covariances
from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.base import Dimensions, FeatureSpace, checked_shrinkage


class CovarianceSpace(FeatureSpace):
    def __init__(self, dimensions: Dimensions, shrinkage: float) -> None:
        super().__init__(dimensions)
        self.shrinkage = checked_shrinkage(shrinkage)

    def summarise(self, windows: Tensor) -> Tensor:
        return covariances(
            windows, self.dimensions.n_chans, self.dimensions.n_times, self.shrinkage
        )


class LogVarianceSpace(CovarianceSpace):
    """The log-variance behind each column of the fitted ``filters`` (channels, components)."""

    def features(self, summaries: Tensor) -> Tensor:
        return log_variances(summaries, self.arrays["filters"])


def log_variances(matrices: Tensor, filters: np.ndarray) -> Tensor:
    """Covariances (..., channels, channels) seen through filters (..., channels, components)."""
    return np.log((matrices @ filters * filters).sum(axis=-2))
