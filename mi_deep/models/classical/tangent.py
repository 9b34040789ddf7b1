"""Tangent space at the Riemannian mean (Barachant et al. 2012)."""

from typing import Any

import numpy as np

from mi_deep.graphs.covariance import (
    SHRINKAGE,
    matrix_power,
    riemannian_mean,
    tangent_vectors,
)
from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.base import Dimensions, FeatureModel
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import CovarianceSpace


class TangentSpace(CovarianceSpace):
    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        self.arrays["whitener"] = matrix_power(riemannian_mean(summaries), -0.5)

    def features(self, summaries: Tensor) -> Tensor:
        return tangent_vectors(
            summaries, self.dimensions.n_chans, self.shrinkage, self.arrays["whitener"]
        )


class Tangent(FeatureModel):
    def __init__(
        self, head: str = "logistic", shrinkage: float = SHRINKAGE, **dimensions: Any
    ) -> None:
        super().__init__(TangentSpace(Dimensions(**dimensions), shrinkage), head_named(head))
