"""What a decoder stores for the free and the cued rule."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mi_deep.dsp.classes import is_rest
from mi_deep.runtime.atlas import IMAGERY, REST, Atlas, as_prior
from mi_deep.runtime.intent import RestRecord
from mi_deep.runtime.readout import Readout

MOST_CHANNELS = 64
INTENT_CLASSES = (REST, IMAGERY)
# One second tells less than a trial, and neighbouring seconds repeat each other.
INTENT_NOISE = 4.0


@dataclass(frozen=True, eq=False)
class Control:
    """Read-outs on the tangent space of single seconds, whatever the decoder's model is.

    ``classes`` reads a trial's seconds, and ``intent`` tells one second of imagery from rest; it
    is None if no rest was recorded. ``matrix`` aligns the signal; without one the stream does.
    """

    classes: Readout
    intent: Readout | None
    rest: RestRecord
    matrix: np.ndarray | None = None

    @classmethod
    def from_atlas(
        cls,
        atlas: Atlas | None,
        channels: Sequence[str],
        classes: Sequence[str],
        times: np.ndarray,
        shared: np.ndarray | None = None,
    ) -> "Control":
        """What the pool alone knows."""
        size = len(channels) * (len(channels) + 1) // 2
        of_classes = atlas.prior(channels, classes, times, shared) if atlas else None
        intent = atlas.prior(channels, INTENT_CLASSES, times[:1], shared) if atlas else None
        blank = as_prior(np.zeros((len(classes), len(times), size)), len(channels), classes)
        return cls(of_classes or blank, intent, RestRecord())

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> "Control":
        intent, matrix = stored.get("intent"), stored.get("matrix")
        return cls(
            Readout.from_stored(stored["classes"]),
            None if intent is None else Readout.from_stored(intent),
            RestRecord.from_stored(stored["rest"]),
            None if matrix is None else np.array(matrix, float),
        )

    def stored(self) -> dict[str, Any]:
        parts = {"classes": self.classes, "intent": self.intent, "rest": self.rest}
        stored: dict[str, Any] = {key: part.stored() for key, part in parts.items() if part}
        return stored if self.matrix is None else stored | {"matrix": self.matrix}


def sendable(classes: Sequence[str]) -> list[int]:
    return [place for place, label in enumerate(classes) if not is_rest(label)]


def scores_of_one_second(readout: Readout, features: np.ndarray) -> np.ndarray:
    """The scores of a trial all of whose seconds were like this one.

    They are not sharpened: that is calibrated on trials, and at rest it would only magnify noise.
    """
    weights = readout.weights.reshape(readout.parts, features.shape[-1], -1).sum(axis=0)
    return features @ weights - readout.centre @ readout.weights


def logits_so_far(readout: Readout, features: np.ndarray, first: int) -> np.ndarray:
    """What the seconds from number ``first`` on add to a trial's logits; (seconds, features)."""
    span = slice(first * features.shape[1], (first + len(features)) * features.shape[1])
    return readout.sharpness * (features.ravel() - readout.centre[span]) @ readout.weights[span]
