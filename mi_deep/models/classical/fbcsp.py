"""Filter-bank CSP with features chosen by mutual information (Ang et al. 2008)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.bands import FourierBands
from mi_deep.models.classical.base import (
    Dimensions,
    FeatureModel,
    FeatureSpace,
    checked_count,
    checked_shrinkage,
)
from mi_deep.models.classical.calibration import class_means
from mi_deep.models.classical.csp import csp_filters
from mi_deep.models.classical.heads import head_named
from mi_deep.models.classical.spaces import log_variances

_BANDS = tuple((low, low + 4) for low in range(4, 40, 4))


class FilterBankSpace(FeatureSpace):
    def __init__(
        self, bank: FourierBands, shrinkage: float, components: int, selected: int
    ) -> None:
        super().__init__(bank.dimensions)
        self.bank = bank
        self.shrinkage = checked_shrinkage(shrinkage)
        self.components = checked_count("components", components)
        self.selected = checked_count("selected", selected)

    def summarise(self, windows: Tensor) -> Tensor:
        return self.bank.covariances(windows, self.shrinkage)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        from sklearn.feature_selection import mutual_info_classif

        self.arrays["filters"] = filter_bank_csp(summaries, labels, self.components)
        information = mutual_info_classif(
            self._all_features(summaries), labels, random_state=self.dimensions.seed
        )
        n_kept = self.selected * (self.dimensions.n_outputs - 1)
        self.arrays["kept"] = np.argsort(-information, kind="stable")[:n_kept]

    def features(self, summaries: Tensor) -> Tensor:
        return self._all_features(summaries).take(self.arrays["kept"], axis=1)

    def _all_features(self, summaries: Tensor) -> Tensor:
        n_bands, _, n_filters = self.arrays["filters"].shape
        return log_variances(summaries, self.arrays["filters"]).reshape(-1, n_bands * n_filters)


class FBCSP(FeatureModel):
    def __init__(
        self,
        head: str = "lda",
        bands: Sequence[Sequence[float]] = _BANDS,
        components: int = 4,
        selected: int = 12,
        shrinkage: float = 0.05,
        **dimensions: Any,
    ) -> None:
        bank = FourierBands(Dimensions(**dimensions), bands)
        super().__init__(FilterBankSpace(bank, shrinkage, components, selected), head_named(head))


def filter_bank_csp(matrices: np.ndarray, labels: np.ndarray, components: int) -> np.ndarray:
    """Filters (bands, channels, n) from covariances (trials, bands, channels, channels)."""
    by_band = class_means(matrices, labels).swapaxes(0, 1)
    return np.stack([csp_filters(band, components) for band in by_band])
