"""The committee's baseline: one RBF support-vector machine on all of its features."""

from collections.abc import Sequence
from typing import Any

from mi_deep.models.classical.base import Dimensions, FeatureModel
from mi_deep.models.classical.committee_features import PUBLISHED_FEATURES, CommitteeSpace
from mi_deep.models.classical.heads import HEADS


class SVM(FeatureModel):
    def __init__(
        self,
        features: Sequence[str] = PUBLISHED_FEATURES,
        channels: Sequence[str] | None = None,
        window: float = 0.1,
        **dimensions: Any,
    ) -> None:
        space = CommitteeSpace(Dimensions(**dimensions), features, channels, window)
        super().__init__(space, HEADS["svm"])
