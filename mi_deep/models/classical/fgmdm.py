"""Minimum distance to mean after geodesic filtering (Barachant et al. 2010)."""

from typing import Any

import numpy as np

from mi_deep.graphs.covariance import SHRINKAGE
from mi_deep.models.classical.base import Dimensions, FeatureModel
from mi_deep.models.classical.calibration import class_means
from mi_deep.models.classical.heads import Arrays, ClassifierHead, fit_lda, linear_logits
from mi_deep.models.classical.tangent import TangentSpace


class FgMDM(FeatureModel):
    """Keeps the discriminant directions of the tangent space, then takes the nearest class mean.

    Distances are measured in the tangent space. For two classes the filtered matrices lie on one
    geodesic, so these are the Riemannian distances; for more they ignore a slight curvature.
    """

    def __init__(self, shrinkage: float = SHRINKAGE, **dimensions: Any) -> None:
        space = TangentSpace(Dimensions(**dimensions), shrinkage)
        super().__init__(space, ClassifierHead(_fit_nearest_mean, linear_logits))


def _fit_nearest_mean(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
    directions = fit_lda(features, labels, seed)["weights"]
    means = class_means(features, labels) @ directions @ np.linalg.pinv(directions, rtol=1e-8)
    # Minus the squared distance to each filtered mean, less the term that all classes share.
    return {"weights": 2 * means.T, "bias": -(means**2).sum(axis=1)}
