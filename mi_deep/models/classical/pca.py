"""The log-variance of the principal components."""

from typing import Any

import numpy as np

from mi_deep.graphs.covariance import SHRINKAGE
from mi_deep.models.classical.base import Dimensions, FeatureModel, checked_count
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import LogVarianceSpace


class PCASpace(LogVarianceSpace):
    def __init__(self, dimensions: Dimensions, components: int) -> None:
        super().__init__(dimensions, SHRINKAGE)
        self.components = checked_count("components", components)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        # Each trial counts alike, however loud. The plain mean of aligned trials is the identity,
        # which has no principal directions.
        power = np.trace(summaries, axis1=1, axis2=2)[:, None, None]
        axes = np.linalg.eigh((summaries / power).mean(axis=0)).eigenvectors
        self.arrays["filters"] = axes[:, ::-1][:, : self.components].copy()


class PCA(FeatureModel):
    def __init__(self, head: str = "lda", components: int = 16, **dimensions: Any) -> None:
        super().__init__(PCASpace(Dimensions(**dimensions), components), head_named(head))
