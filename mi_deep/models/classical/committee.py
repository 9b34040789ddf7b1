"""A two-level committee of classifiers (Stankevich et al. 2015)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.model_selection import StratifiedKFold

from mi_deep.models.classical.base import Dimensions, FeatureModel
from mi_deep.models.classical.committee_features import CommitteeSpace, checked_names
from mi_deep.models.classical.graph import Tensor, side_by_side, softmax
from mi_deep.models.classical.heads import HEADS, Arrays, ClassifierHead

TrainNetworks = Callable[[str, list[np.ndarray], np.ndarray, np.ndarray], list[list[Arrays]]]
"""Takes a stage's name, blocks of features, labels and (sets, trials) masks of training trials.

Gives the arrays of `network_logits` for each block and each set.
"""

_FOLDS = 5


class Committee(FeatureModel):
    """Members that each see one feature space, and an upper network that weighs their outputs.

    The upper network learns from what members say about trials that they were not trained on.
    Their outputs on their own training trials would teach it to trust whichever overfits most.
    """

    space: CommitteeSpace

    def __init__(
        self,
        train_networks: TrainNetworks,
        features: Sequence[str],
        members: Sequence[str],
        channels: Sequence[str] | None,
        window: float,
        **dimensions: Any,
    ) -> None:
        space = CommitteeSpace(Dimensions(**dimensions), features, channels, window)
        super().__init__(space, ClassifierHead(self._fit_levels, self._decide))
        self._train_networks = train_networks
        self._kinds = checked_names("members", members, _LOGITS)

    def _fit_levels(self, features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
        # Folds follow the order of recording, so that neighbouring trials mostly stay together.
        folds = StratifiedKFold(min(_FOLDS, np.bincount(labels).min())).split(features, labels)
        trained_on = [np.isin(np.arange(len(labels)), rows) for rows, _ in folds]
        masks = np.array([*trained_on, np.ones(len(labels), bool)])
        blocks = [features[:, columns] for columns in self.space.columns]
        arrays: Arrays = {}
        opinions = []
        for kind in self._kinds:
            if kind == "mlp":
                fits = self._train_networks("members", blocks, labels, masks)
            else:
                fits = [[HEADS[kind].fit(x[m], labels[m], seed) for m in masks] for x in blocks]
            for name, block, (*by_fold, final) in zip(self.space.names, blocks, fits, strict=True):
                opinions.append(np.zeros((len(labels), self.dimensions.n_outputs)))
                for member, mask in zip(by_fold, trained_on, strict=True):
                    opinions[-1][~mask] = self._opinion(kind, member, block[~mask])
                arrays |= {f"{kind}-{name}-{key}": array for key, array in final.items()}
        [[upper]] = self._train_networks("upper", [side_by_side(opinions)], labels, masks[-1:])
        return arrays | {f"upper-{key}": array for key, array in upper.items()}

    def _decide(self, arrays: Arrays, features: Tensor) -> Tensor:
        def under(prefix: str) -> Arrays:
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        opinions = [
            self._opinion(kind, under(f"{kind}-{name}-"), features.take(columns, axis=1))
            for kind in self._kinds
            for name, columns in zip(self.space.names, self.space.columns, strict=True)
        ]
        return network_logits(under("upper-"), side_by_side(opinions))

    def _opinion(self, kind: str, member: Arrays, block: Tensor) -> Tensor:
        """A member's probabilities, centred on chance."""
        return 2 * (softmax(_LOGITS[kind](member, block)) - 1 / self.dimensions.n_outputs)


def network_logits(arrays: Arrays, features: Tensor) -> Tensor:
    """Two tanh layers and a linear output."""
    for layer in (0, 1):
        features = np.tanh(features @ arrays[f"weights{layer}"] + arrays[f"bias{layer}"])
    return features @ arrays["weights2"] + arrays["bias2"]


_LOGITS = {"mlp": network_logits, "svm": HEADS["svm"].logits}
