"""A two-level committee of classifiers (Stankevich et al. 2015)."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mi_deep.graphs.tracing import Tensor, side_by_side, softmax
from mi_deep.models.classical.base import Dimensions, FeatureModel, checked_count
from mi_deep.models.classical.committee_features import CommitteeSpace, checked_names
from mi_deep.models.classical.heads import HEADS, Arrays, ClassifierHead


class Lesson(NamedTuple):
    """A network's input (trials, features), its first arrays, and the pull back towards those."""

    features: np.ndarray
    start: Arrays
    penalty: float


TrainNetworks = Callable[[str, list[Lesson], np.ndarray, np.ndarray], list[list[Arrays]]]
"""Takes a stage's name, lessons, labels and (sets, trials) masks of training trials.

Gives the arrays of `network_logits` for each lesson and each set.
"""

_FOLDS = 5
# Of each feature space. It is that of tangent vectors, which calibration's prior is meant for.
_NORM = 3.0
_MEMBER_PENALTY = 0.03
# The upper network's penalty times the number of trials: the more trials, the freer it is.
_UPPER_PENALTY = 30.0
# Made-up trials that favour no member, so that a few lucky ones do not silence the others.
_EVEN_TRIALS = 4.0


class Committee(FeatureModel):
    """Members that each see one feature space, and an upper network that weighs their outputs.

    The upper network learns from what members say about trials that they were not trained on.
    Their outputs on their own training trials would teach it to trust whichever overfits most.
    It starts as their best weighted vote, which a short calibration cannot improve on.
    """

    space: CommitteeSpace

    def __init__(
        self,
        train_networks: TrainNetworks,
        features: Sequence[str],
        members: Sequence[str],
        channels: Sequence[str] | None,
        window: float,
        hidden: int,
        **dimensions: Any,
    ) -> None:
        space = CommitteeSpace(Dimensions(**dimensions), features, channels, window, _NORM)
        super().__init__(space, ClassifierHead(self._fit_levels, self._decide))
        self._train_networks = train_networks
        self._hidden = checked_count("hidden", hidden)
        self._kinds = checked_names("members", members, _LOGITS)

    def _fit_levels(self, features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
        from sklearn.model_selection import StratifiedKFold

        # Folds follow the order of recording, so that neighbouring trials mostly stay together.
        folds = StratifiedKFold(min(_FOLDS, np.bincount(labels).min())).split(features, labels)
        trained_on = [np.isin(np.arange(len(labels)), rows) for rows, _ in folds]
        masks = np.array([*trained_on, np.ones(len(labels), bool)])
        blocks = [features[:, columns] for columns in self.space.columns]
        arrays: Arrays = {}
        opinions = []
        for kind in self._kinds:
            if kind == "mlp":
                fits = self._fit_networks(blocks, labels, masks, seed)
            else:
                fits = [[HEADS[kind].fit(x[m], labels[m], seed) for m in masks] for x in blocks]
            for name, block, (*by_fold, final) in zip(self.space.names, blocks, fits, strict=True):
                opinions.append(np.zeros((len(labels), self.dimensions.n_outputs)))
                for member, mask in zip(by_fold, trained_on, strict=True):
                    opinions[-1][~mask] = self._opinion(kind, member, block[~mask])
                arrays |= {f"{kind}-{name}-{key}": array for key, array in final.items()}
        lesson = self._upper_lesson(opinions, labels, seed)
        [[upper]] = self._train_networks("upper", [lesson], labels, masks[-1:])
        return arrays | {f"upper-{key}": array for key, array in upper.items()}

    def _fit_networks(
        self, blocks: list[np.ndarray], labels: np.ndarray, masks: np.ndarray, seed: int
    ) -> list[list[Arrays]]:
        """The first layer starts at zero, since a few trials would never unlearn random weights."""
        hidden, random = self._hidden, np.random.default_rng(seed)
        sizes = (hidden, self.dimensions.n_outputs)
        later = [random.normal(0, hidden**-0.5, (hidden, size)) for size in sizes]
        lessons = [
            Lesson(x / _NORM, _network(np.zeros((x.shape[1], hidden)), *later), _MEMBER_PENALTY)
            for x in blocks
        ]
        fits = self._train_networks("members", lessons, labels, masks)
        return [[fit | {"weights0": fit["weights0"] / _NORM} for fit in own] for own in fits]

    def _upper_lesson(self, opinions: list[np.ndarray], labels: np.ndarray, seed: int) -> Lesson:
        """The start spreads the weighted vote over the hidden units, and gathers it again."""
        hidden, n_classes = self._hidden, self.dimensions.n_outputs
        of_truth = np.array(opinions)[:, np.arange(len(labels)), labels] / 2 + 1 / n_classes
        spread = np.random.default_rng(seed).normal(0, hidden**-0.5, (n_classes, hidden))
        first = np.kron(stacking_shares(of_truth)[:, None], spread)
        # The gain turns an opinion back into about the logits that it came from.
        start = _network(first, np.eye(hidden), 0.75 * n_classes * np.linalg.pinv(spread))
        return Lesson(side_by_side(opinions), start, _UPPER_PENALTY / len(labels))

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


def stacking_shares(of_truth: np.ndarray) -> np.ndarray:
    """The likeliest mixture of members, by EM on their (members, trials) probabilities of truth."""
    shares = np.full(len(of_truth), 1 / len(of_truth))
    for _ in range(100):
        credit = shares[:, None] * (of_truth + 1e-9)
        shares = (credit / credit.sum(axis=0)).sum(axis=1) + _EVEN_TRIALS / len(shares)
        shares /= shares.sum()
    return shares


def _network(*weights: np.ndarray) -> Arrays:
    arrays = {f"weights{layer}": matrix for layer, matrix in enumerate(weights)}
    return arrays | {f"bias{layer}": np.zeros((1, w.shape[1])) for layer, w in enumerate(weights)}


def network_logits(arrays: Arrays, features: Tensor) -> Tensor:
    """Two tanh layers and a linear output."""
    for layer in (0, 1):
        features = np.tanh(features @ arrays[f"weights{layer}"] + arrays[f"bias{layer}"])
    return features @ arrays["weights2"] + arrays["bias2"]


_LOGITS = {"mlp": network_logits, "svm": HEADS["svm"].logits}
