"""The log-variance of the principal components."""

from typing import Any

import numpy as np

from mi_deep.models.classical.base import FeatureModel, Layout, checked_count
from mi_deep.models.classical.covariance import SHRINKAGE
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import LogVarianceSpace


class PCASpace(LogVarianceSpace):
    def __init__(self, layout: Layout, components: int) -> None:
        super().__init__(layout, SHRINKAGE)
        self.components = checked_count("components", components)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        # Each trial counts alike, however loud. The plain mean of aligned trials is the identity,
        # which has no principal directions.
        power = np.trace(summaries, axis1=1, axis2=2)[:, None, None]
        axes = np.linalg.eigh((summaries / power).mean(axis=0)).eigenvectors
        self.arrays["filters"] = axes[:, ::-1][:, : self.components].copy()


class PCA(FeatureModel):
    def __init__(self, head: str = "lda", components: int = 16, **layout: Any) -> None:
        super().__init__(PCASpace(Layout(**layout), components), head_named(head))
