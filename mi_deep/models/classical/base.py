"""What every classical model shares: its contract, its stored form and its input checks."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import onnx

from mi_deep.errors import MiDeepError
from mi_deep.graphs.tracing import Tensor, softmax, to_onnx
from mi_deep.models.classical.calibration import CalibratedHead
from mi_deep.models.classical.heads import Arrays, ClassifierHead

STATE_VERSION = 1


@dataclass(frozen=True)
class Dimensions:
    """The windows that a model reads, the classes it tells apart, and its seed."""

    n_chans: int
    n_outputs: int
    n_times: int
    sfreq: float
    ch_names: Sequence[str]
    seed: int = 0


class ClassicalModel(ABC):
    """A decoder that reduces each window to a small summary, and learns from those.

    ``windows`` is a re-iterable of batches (n, channels, times), so that a pool need not fit in
    memory, and ``labels`` holds a class number for each window.
    """

    def __init__(self, dimensions: Dimensions) -> None:
        self.dimensions = dimensions

    def fit(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        self._fit(windows, _checked_labels(labels, self.dimensions.n_outputs, least=2))

    def calibrate(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        """Adapt the fitted model to a new person or day."""
        self._calibrate(windows, _checked_labels(labels, self.dimensions.n_outputs, least=1))

    def predict_proba(self, batch: np.ndarray) -> np.ndarray:
        return softmax(self.logits(self.summarise(np.asarray(batch, np.float64))))

    def to_onnx(self) -> onnx.ModelProto:
        content = to_onnx(self.outputs, self.dimensions.n_chans, self.dimensions.n_times)
        return onnx.load_from_string(content)

    def state(self) -> Arrays:
        named = {
            f"{part}.{name}": array.copy()
            for part, arrays in self.parts().items()
            for name, array in arrays.items()
        }
        return {"version": np.array(STATE_VERSION), **named}

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        if int(state.get("version", 0)) > STATE_VERSION:
            raise MiDeepError("These weights come from a newer mi-deep. Upgrade to read them.")
        for part, arrays in self.parts().items():
            arrays.clear()
            for key in state:
                if key.rpartition(".")[0] == part:
                    arrays[key.rpartition(".")[2]] = np.array(state[key])
        try:
            trial = self.predict_proba(
                np.zeros((1, self.dimensions.n_chans, self.dimensions.n_times))
            )
            trial.reshape(self.dimensions.n_outputs)
        except (KeyError, IndexError, ValueError) as error:
            raise MiDeepError(
                f"The stored weights do not fit this {type(self).__name__} model. "
                "Use the model options, channels and classes that they were trained with."
            ) from error

    def summaries(self, windows: Iterable[np.ndarray]) -> np.ndarray:
        return np.concatenate([self.summarise(np.asarray(batch, np.float64)) for batch in windows])

    @abstractmethod
    def outputs(self, windows: Tensor) -> dict[str, Tensor]:
        """The graph's ``probabilities``, and centred ``features`` for a read-out to learn from."""

    @abstractmethod
    def summarise(self, windows: Tensor) -> Tensor:
        """All that the model needs of each window, such as its covariance. Nothing is fitted."""

    @abstractmethod
    def _fit(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None: ...

    @abstractmethod
    def _calibrate(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None: ...

    @abstractmethod
    def logits(self, summaries: Tensor) -> Tensor: ...

    @abstractmethod
    def parts(self) -> dict[str, Arrays]:
        """The dictionaries that hold the fitted arrays, by the name they are stored under."""


class FeatureSpace(ABC):
    """Windows to summaries, and summaries to features (n, features) through fitted ``arrays``."""

    def __init__(self, dimensions: Dimensions) -> None:
        self.dimensions = dimensions
        self.arrays: Arrays = {}

    def survey(self, windows: Iterable[np.ndarray], n_windows: int) -> None:  # noqa: B027
        """Before `fit`, learn what only the samples can tell. Most spaces need nothing."""

    @abstractmethod
    def summarise(self, windows: Tensor) -> Tensor: ...

    @abstractmethod
    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None: ...

    @abstractmethod
    def features(self, summaries: Tensor) -> Tensor: ...


class FeatureModel(ClassicalModel):
    """A feature space followed by a head."""

    def __init__(self, space: FeatureSpace, head: ClassifierHead) -> None:
        super().__init__(space.dimensions)
        self.space = space
        self.readout = CalibratedHead(head, space.dimensions.seed)

    def summarise(self, windows: Tensor) -> Tensor:
        return self.space.summarise(windows)

    def _fit(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        self.space.survey(windows, len(labels))
        summaries = self.summaries(windows)
        self.space.fit(summaries, labels)
        self.readout.fit(self.space.features(summaries), labels)

    def _calibrate(self, windows: Iterable[np.ndarray], labels: np.ndarray) -> None:
        self.readout.calibrate(self.space.features(self.summaries(windows)), labels)

    def logits(self, summaries: Tensor) -> Tensor:
        return self.readout.logits(self.space.features(summaries))

    def outputs(self, windows: Tensor) -> dict[str, Tensor]:
        features = self.space.features(self.summarise(windows))
        return {
            "probabilities": softmax(self.readout.logits(features)),
            "features": features - self.readout.arrays["centre"],
        }

    def parts(self) -> dict[str, Arrays]:
        readout = self.readout
        return {"space": self.space.arrays, "head": readout.head_arrays, "readout": readout.arrays}


def _checked_labels(labels: np.ndarray, n_classes: int, least: int) -> np.ndarray:
    labels = np.asarray(labels, np.int64)
    counts = np.bincount(labels, minlength=n_classes)
    if counts.min() < least:
        noun = "trials" if least > 1 else "trial"
        raise MiDeepError(
            f"This model needs at least {least} {noun} of every class, but the "
            f"classes have {', '.join(map(str, counts))}. Add runs, or leave the rare class out."
        )
    return labels


def checked_number(option: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise MiDeepError(f"model.{option} must be a number from {low:g} to {high:g}, not {value}.")
    return float(value)


def checked_count(option: str, value: Any, low: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise MiDeepError(f"model.{option} must be a whole number from {low} up, not {value}.")
    return int(value)


def checked_shrinkage(value: Any) -> float:
    return checked_number("shrinkage", value, 1e-5, 0.99)
