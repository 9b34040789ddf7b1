"""Common spatial patterns with log-variance features (Ramoser et al. 2000)."""

from typing import Any

import numpy as np
import scipy.linalg

from mi_deep.graphs.covariance import SHRINKAGE
from mi_deep.models.classical.base import Dimensions, FeatureModel, checked_count
from mi_deep.models.classical.calibration import class_means
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import LogVarianceSpace


class CSPSpace(LogVarianceSpace):
    def __init__(self, dimensions: Dimensions, shrinkage: float, components: int) -> None:
        super().__init__(dimensions, shrinkage)
        self.components = checked_count("components", components)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        self.arrays["filters"] = csp_filters(class_means(summaries, labels), self.components)


class CSP(FeatureModel):
    def __init__(
        self,
        head: str = "lda",
        components: int = 6,
        shrinkage: float = SHRINKAGE,
        **dimensions: Any,
    ) -> None:
        super().__init__(
            CSPSpace(Dimensions(**dimensions), shrinkage, components), head_named(head)
        )


def csp_filters(means: np.ndarray, components: int) -> np.ndarray:
    """Filters (channels, n) from class means (classes, channels, channels).

    Two classes give ``components`` filters. More give that many for each class against the rest.
    """
    filters = []
    for one in [1] if len(means) == 2 else range(len(means)):
        rest = np.delete(means, one, axis=0).mean(axis=0)
        shares, vectors = scipy.linalg.eigh(means[one], means[one] + rest)
        filters.append(vectors[:, np.argsort(np.abs(shares - 0.5))[::-1][:components]])
    return np.hstack(filters)
