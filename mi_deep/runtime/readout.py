"""The Bayesian read-out: linear regression from features to classes, around prior weights."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from mi_deep.graphs.editing import with_readout
from mi_deep.graphs.tracing import softmax

# The variance of a trial's target (±1) that no weights explain, and of the factor on the prior.
_NOISE, _TRUST_VARIANCE = 0.6, 0.2
# How much of a target's variance new weights may explain: for each feature, and its limits in all.
_SHARE_PER_FEATURE, _SHARE_LIMITS = 0.005, (0.04, 1.2)
# The earlier centre counts as this many labelled examples, or as this many unlabelled ones.
_CENTRE_EXAMPLES, _CENTRE_WINDOWS = 10, 12
_CENTRE_MEMORY = 300
_EXAMPLES_KEPT = 160
_SHARPNESS_FACTORS, _SHARPNESS_SPREAD = np.linspace(-1.5, 1.5, 61), 0.4  # as logarithms
# A trained model has already made the most of its features.
_MODEL_SHARPNESS, _MODEL_FREEDOM = 2.0, 0.4
_SHARPNESS_LIMITS = (0.3, 4.0)


@dataclass(frozen=True, eq=False)
class Readout:
    """``softmax(sharpness * (features - centre) @ weights)``, with weights (features, classes).

    The features may be ``parts`` equal blocks in time. ``tie`` then says how much more a change of
    the weights is expected to be common to all parts than to be one part's own.
    ``freedom`` scales the prior variance of the weights, and ``emphasis`` each one's deviation.
    """

    weights: np.ndarray
    centre: np.ndarray
    sharpness: float = 1.2
    parts: int = 1
    tie: float = 0.0
    freedom: float = 1.0
    emphasis: np.ndarray | float = 1.0

    @classmethod
    def passing(cls, n_classes: int, n_features: int) -> "Readout":
        """Gives a model's own probabilities, from features that begin with their logarithms."""
        weights = np.eye(n_features, n_classes) / _MODEL_SHARPNESS
        weights -= weights.mean(axis=1, keepdims=True)
        return cls(weights, np.zeros(n_features), _MODEL_SHARPNESS, freedom=_MODEL_FREEDOM)

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Readout":
        weights, centre = np.array(stored["weights"], float), np.array(stored["centre"], float)
        sharpness, tie, freedom = (float(stored[key]) for key in ("sharpness", "tie", "freedom"))
        emphasis = np.array(stored.get("emphasis", 1.0), float)
        return cls(weights, centre, sharpness, int(stored["parts"]), tie, freedom, emphasis)

    def stored(self) -> dict[str, np.ndarray]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    def scores(self, features: np.ndarray) -> np.ndarray:
        """With two classes they aim at 1 for the true one and -1 for the other."""
        return (features - self.centre) @ self.weights

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        return softmax(self.sharpness * self.scores(features))

    def ending(self, graph: bytes) -> bytes:
        """The graph with this read-out between its features and its probabilities."""
        weights = self.sharpness * self.weights
        return with_readout(graph, weights, -self.centre @ weights)

    def taught(self, features: np.ndarray, labels: np.ndarray, noise: float = _NOISE) -> "Readout":
        """The posterior mean after these examples, with this read-out as the prior.

        Every class counts alike however often it came, so the result never bets on the commoner.
        """
        n_classes = self.weights.shape[1]
        members = np.eye(n_classes)[labels]
        counts, targets = members.sum(axis=0), 2 * (members - 1 / n_classes)
        balanced = n_classes * counts.min()
        shares = balanced / (balanced + _CENTRE_EXAMPLES) / (n_classes * counts[labels])
        centre = self.centre + shares @ (features - self.centre)
        centred = features - centre
        earlier, spread = centred @ self.weights, self._tied(centred)
        share = self.freedom * np.clip(_SHARE_PER_FEATURE * len(centre), *_SHARE_LIMITS)
        deviation = np.sqrt(share * len(labels) / max(np.vdot(spread, spread), 1e-12))
        noises = noise * np.maximum(1, counts / (counts.min() + 3))[labels]
        solve, precisions = _inverse(deviation * spread, noises)
        doubt = solve(earlier)
        change = np.sum(doubt * (targets - earlier)) / (
            2 / _TRUST_VARIANCE + np.sum(doubt * earlier)
        )
        trust = max(0.0, 1 + change)
        gains = solve(targets - trust * earlier)
        weights = trust * self.weights + deviation**2 * self._tied(gains.T @ spread).T
        sharpness = self.sharpness
        if counts.min() >= 2:
            held_out = _left_out_scores(targets, gains, precisions, solve(np.ones((len(gains), 1))))
            sharpness = self._calibrated(held_out, labels, _NOISE / noises)
        return replace(self, weights=weights, centre=centre, sharpness=sharpness)

    def _tied(self, rows: np.ndarray) -> np.ndarray:
        if not self.tie and np.all(self.emphasis == 1):
            return rows
        parts = (rows * self.emphasis).reshape(len(rows), self.parts, -1)
        return (parts + self.tie * parts.mean(axis=1, keepdims=True)).reshape(rows.shape)

    def _calibrated(self, scores: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> float:
        """The sharpness at which held-out scores give honest probabilities."""
        options = self.sharpness * np.exp(_SHARPNESS_FACTORS)
        truths = softmax(options[:, None, None] * scores)[:, np.arange(len(labels)), labels]
        fit = np.log(truths + 1e-9) @ weights - (_SHARPNESS_FACTORS / _SHARPNESS_SPREAD) ** 2 / 2
        return float(np.clip(softmax(fit) @ options, *_SHARPNESS_LIMITS))


class LearningReadout:
    """A read-out that follows a stream. ``readout`` is what it has become.

    It keeps the newest examples of each class, so its time and memory have a limit.
    """

    def __init__(self, prior: Readout, noise: float = _NOISE, kept: int = _EXAMPLES_KEPT) -> None:
        n_classes = prior.weights.shape[1]
        self._prior = self._taught = replace(prior, centre=np.zeros_like(prior.centre))
        self._noise, self._mean, self._windows = noise, prior.centre, 0
        # A centre that no weight looks at was never measured.
        self._head_start = _CENTRE_WINDOWS * prior.weights.any(axis=1)
        self._examples: list[deque[np.ndarray]] = [
            deque(maxlen=max(2, kept // n_classes)) for _ in range(n_classes)
        ]
        self.readout = prior

    def recentre(self, features: np.ndarray) -> None:
        """Follow the mean of the features, with no label."""
        self._windows += 1
        count = np.minimum(self._windows + self._head_start, _CENTRE_MEMORY)
        self._mean = self._mean + (features - self._mean) / count
        self.readout = replace(self._taught, centre=self._mean + self._taught.centre)

    def teach(self, examples: list[tuple[np.ndarray, int]]) -> None:
        for features, label in examples:
            self._examples[label].append(features - self._mean)
        labels = np.repeat(range(len(self._examples)), [len(kept) for kept in self._examples])
        rows = np.array([row for kept in self._examples for row in kept])
        self._taught = self._prior.taught(rows, labels, self._noise)
        self.readout = replace(self._taught, centre=self._mean + self._taught.centre)


def _inverse(
    rows: np.ndarray, noises: np.ndarray
) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """The inverse of ``rows @ rows.T + diag(noises)`` as a function, and its diagonal."""
    if len(rows) <= rows.shape[1]:
        inverse = np.linalg.inv(rows @ rows.T + np.diag(noises))
        return inverse.__matmul__, np.diag(inverse)
    scaled = rows / noises[:, None]  # Woodbury's identity, for more examples than features
    back = np.linalg.solve(np.eye(rows.shape[1]) + rows.T @ scaled, scaled.T)
    diagonal = 1 / noises - np.sum(scaled * back.T, axis=1)
    return lambda values: values / noises[:, None] - scaled @ (back @ values), diagonal


def _left_out_scores(
    targets: np.ndarray, gains: np.ndarray, precisions: np.ndarray, of_ones: np.ndarray
) -> np.ndarray:
    """Each example's scores by all the others (Rasmussen and Williams 2006, section 5.4.2).

    They are taken with a free bias, or the common centre would give each example's label away.
    """
    shares = of_ones / of_ones.sum()
    return targets - (gains - shares * gains.sum(axis=0)) / (precisions[:, None] - shares * of_ones)
