"""Minimum distance to the Riemannian class mean (Barachant et al. 2012)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mi_deep.graphs.covariance import (
    SHRINKAGE,
    covariances,
    geodesic,
    matrix_power,
    riemannian_mean,
    tangent_vectors,
    whitened_log,
)
from mi_deep.graphs.tracing import Tensor, side_by_side, softmax
from mi_deep.models.classical.base import ClassicalModel, Dimensions, checked_shrinkage
from mi_deep.models.classical.heads import Arrays

# In calibration each earlier class mean counts as this many of the new trials.
_PRIOR_TRIALS = 30


class MDM(ClassicalModel):
    def __init__(self, shrinkage: float = SHRINKAGE, **dimensions: Any) -> None:
        super().__init__(Dimensions(**dimensions))
        self.shrinkage = checked_shrinkage(shrinkage)
        self.arrays: Arrays = {}

    def summarise(self, windows: Tensor) -> Tensor:
        return covariances(
            windows, self.dimensions.n_chans, self.dimensions.n_times, self.shrinkage
        )

    def _fit(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        self.arrays["means"] = self._class_means(windows, labels)

    def _calibrate(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        """Carry the class means to the new person's centre, then part of the way to their own."""
        earlier, own = self.arrays["means"], self._class_means(windows, labels)
        old_centre, new_centre = riemannian_mean(earlier), riemannian_mean(own)
        carry = matrix_power(new_centre, 0.5) @ matrix_power(old_centre, -0.5)
        per_class = len(labels) / len(own)
        share = per_class / (per_class + _PRIOR_TRIALS)
        self.arrays["means"] = geodesic(carry @ earlier @ carry.T, own, share)

    def logits(self, summaries: Tensor) -> Tensor:
        whiteners = matrix_power(self.arrays["means"], -0.5)
        logs = [whitened_log(summaries, len(w), self.shrinkage, w) for w in whiteners]
        return -side_by_side([(log * log).sum(axis=(1, 2)).reshape(-1, 1) for log in logs])

    def outputs(self, windows: Tensor) -> dict[str, Tensor]:
        summaries = self.summarise(windows)
        whitener = matrix_power(riemannian_mean(self.arrays["means"]), -0.5)
        return {
            "probabilities": softmax(self.logits(summaries)),
            "features": tangent_vectors(summaries, len(whitener), self.shrinkage, whitener),
        }

    def parts(self) -> dict[str, Arrays]:
        return {"classes": self.arrays}

    def _class_means(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> np.ndarray:
        summaries, classes = self.summaries(windows), range(self.dimensions.n_outputs)
        return np.stack([riemannian_mean(summaries[labels == label]) for label in classes])
