"""A pool's mean covariances, from which a prior for any of its electrodes follows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mi_deep.dsp.classes import is_rest, mirror_labels, side_and_movement
from mi_deep.dsp.electrodes import is_scalp_site, mirror_order, positions
from mi_deep.dsp.spatial import whitener
from mi_deep.runtime.readout import Readout
from mi_deep.runtime.seconds import ENOUGH_CHANNELS, tangents, upper_triangle

IMAGERY, REST = "imagery", "rest"
# The ridge penalty, as a share of the class differences' summed squares.
_PENALTY = 0.7
# The length of a class's weights, at which their scores spread as real targets allow.
_LENGTH, _LENGTH_WITH_FEW_CHANNELS = 1.3, 2.0
_HAND_AREAS = ("C3", "C4")
_TAPER = 1.3
_TIE, _FREEDOM, _POWER_EMPHASIS = 1.5, 0.5, 2.0


@dataclass(frozen=True, eq=False)
class Atlas:
    """``means`` is (days, classes, parts, channels, channels) of filtered, unaligned signal.

    ``times`` is the middle of each part, in seconds from the cue.
    """

    channels: tuple[str, ...]
    classes: tuple[str, ...]
    times: np.ndarray
    means: np.ndarray

    @classmethod
    def from_stored(cls, stored: Mapping[str, np.ndarray]) -> "Atlas":
        channels, upper = tuple(stored["channels"].tolist()), stored["means"]
        rows, columns = upper_triangle(len(channels))
        means = np.empty((*upper.shape[:-1], len(channels), len(channels)), np.float32)
        means[..., rows, columns] = means[..., columns, rows] = upper
        return cls(channels, tuple(stored["classes"].tolist()), stored["times"], means)

    def stored(self) -> dict[str, np.ndarray]:
        rows, columns = upper_triangle(len(self.channels))
        names = {"channels": np.array(self.channels), "classes": np.array(self.classes)}
        return names | {"times": self.times, "means": self.means[..., rows, columns].astype("f")}

    def knows(self, classes: Sequence[str]) -> bool:
        return all(self._members(classes))

    def prior(
        self,
        channels: Sequence[str],
        classes: Sequence[str],
        times: np.ndarray,
        shared: np.ndarray | None = None,
    ) -> Readout | None:
        """The read-out for ``Seconds`` at these ``times``; None if too little is in common.

        ``shared`` mixes the channels before alignment. What the pool lacks gets no weight.
        """
        members = self._members(classes)
        known = [place for place, group in enumerate(members) if group]
        common = [row for row, name in enumerate(channels) if name in self.channels]
        if len(known) < 2 or len(common) < min(2, len(channels)):
            return None
        names = [channels[row] for row in common]
        means = self._on(names)
        if shared is not None and len(common) == len(channels):
            means = shared @ means @ shared.T
        whiteners = np.array([whitener(day.mean(axis=(0, 1))) for day in means])[:, None, None]
        nearest = np.abs(self.times - times[:, None]).argmin(axis=1)
        means = np.stack([means[:, members[place]].mean(axis=1) for place in known], axis=1)
        against_rest = len(known) == 2 and any(map(is_rest, classes))
        means = means.mean(axis=2, keepdims=True) if against_rest else means[:, :, nearest]
        fitted = _ridge(tangents(whiteners @ means @ whiteners))
        if against_rest:
            fitted = _focal(fitted, names)
        rows, columns = upper_triangle(len(channels))
        weights = np.zeros((len(classes), len(times), len(rows)))
        is_common = np.isin(rows, common) & np.isin(columns, common)
        weights[np.ix_(np.array(known), np.arange(len(times)), np.flatnonzero(is_common))] = fitted
        length = np.sqrt(np.sum(weights**2) / len(known) * len(times))
        wanted = _LENGTH if len(common) >= ENOUGH_CHANNELS else _LENGTH_WITH_FEW_CHANNELS
        weights *= wanted / max(length, 1e-12)
        return as_prior(weights, len(channels), classes)

    def _members(self, classes: Sequence[str]) -> list[list[int]]:
        """For each class, those of the pool that teach it."""
        own = [side_and_movement(label) for label in self.classes]
        members = [
            [i for i, meaning in enumerate(own) if meaning == side_and_movement(label)]
            for label in classes
        ]
        if len(classes) == 2 and any(map(is_rest, classes)):  # any imagery is unlike rest
            imagery = [i for i, label in enumerate(self.classes) if not is_rest(label)]
            return [m or imagery * (not is_rest(c)) for m, c in zip(members, classes, strict=True)]
        return members

    def _on(self, names: Sequence[str]) -> np.ndarray:
        """The means at these electrodes, and their mirror images if there are any."""
        rows = np.array([self.channels.index(name) for name in names])
        means = self.means[..., rows[:, None], rows]
        opposite, labels = mirror_order(self.channels), mirror_labels(self.classes)
        if opposite is not None and labels is not None:
            rows = np.array(opposite)[rows]
            means = np.concatenate([means, self.means[..., rows[:, None], rows][:, labels]])
        return means.astype(float)


def as_prior(weights: np.ndarray, n_chans: int, classes: Sequence[str]) -> Readout:
    """A read-out with these (classes, parts, features of a part) weights."""
    flat, parts = weights.reshape(len(weights), -1).T, weights.shape[1]
    prior = Readout(flat, np.zeros(len(flat)), parts=parts)
    if parts == 1 or all(side_and_movement(label)[0] for label in classes):
        return prior if n_chans >= ENOUGH_CHANNELS else replace(prior, freedom=_FREEDOM)
    # Two sides differ most as they begin. Other classes differ throughout, and more in power.
    rows, columns = upper_triangle(n_chans)
    emphasis = np.tile(np.where(rows == columns, _POWER_EMPHASIS, 1), parts)
    return replace(prior, tie=_TIE, freedom=_FREEDOM, emphasis=emphasis)


def _ridge(features: np.ndarray) -> np.ndarray:
    """(days, classes, parts, n) to weights (classes, parts, n) that tell each day's classes."""
    days, n_classes = features.shape[:2]
    rows = (features - features.mean(axis=1, keepdims=True)).reshape(days * n_classes, -1)
    gram, targets = rows @ rows.T, np.tile(np.eye(n_classes) - 1 / n_classes, (days, 1))
    gains = np.linalg.solve(gram + (_PENALTY * gram.trace() + 1e-12) * np.eye(len(gram)), targets)
    return (gains.T @ rows).reshape(features.shape[1:])


def _focal(weights: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Weights that look at the hand areas against the rest of the head, not at overall power.

    Overall power and the outer electrodes follow muscles and alertness, which differ between
    imagery and rest in each laboratory's own way.
    """
    if len(names) < 3 or not all(map(is_scalp_site, names)):
        return weights
    distances = np.linalg.norm(positions(names)[:, None] - positions(_HAND_AREAS), axis=-1)
    closeness = np.exp(-_TAPER * distances.min(axis=1) ** 2)
    rows, columns = upper_triangle(len(names))
    taper = closeness[rows] * closeness[columns]
    diagonal = taper * (rows == columns)
    return weights * taper - (weights @ diagonal)[..., None] * diagonal / diagonal.sum()
