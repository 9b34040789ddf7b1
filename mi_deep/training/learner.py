"""What training needs of every kind of model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.readout import Readout
from mi_deep.settings import plain
from mi_deep.training.examples import Examples
from mi_deep.training.recipe import Recipe


@dataclass(frozen=True)
class Shape:
    """What a model takes and gives, under the names of its constructor's arguments."""

    n_chans: int
    n_outputs: int
    n_times: int
    sfreq: float
    ch_names: tuple[str, ...]


@dataclass(frozen=True)
class FitSettings:
    """How to train. ``trainer`` reaches Lightning's ``Trainer``.

    Lightning's logger writes under ``logs``, and a killed fit resumes from ``checkpoints``; both
    are off when None. ``progress`` labels a progress bar, and None shows none.
    """

    recipe: Recipe
    seed: int = 0
    trainer: Mapping[str, Any] = field(default_factory=dict)
    progress: str | None = None
    logs: Path | None = None
    checkpoints: Path | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "trainer", plain(self.trainer))
        if not 0 <= self.seed < 2**31:
            raise MiDeepError(f"seed={self.seed} must be a whole number from 0 to {2**31 - 1}.")

    def part(self, name: str) -> "FitSettings":
        """The settings for one of several fits, which must not share folders."""
        return replace(
            self,
            progress=self.progress and f"{self.progress}, {name}",
            logs=self.logs and self.logs / name,
            checkpoints=self.checkpoints and self.checkpoints / name,
        )


class Learner(ABC):
    """A model together with the way it is fitted, stored and exported.

    A class that a model's YAML names is built as ``Class(shape, seed, **options)`` if it is one of
    these; networks and classical pipelines are wrapped in one.
    """

    suits_any_rate = False
    readout: Readout | None = None
    """What its graph ends in, if that is a Bayesian read-out already. Others get one at export."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.curves: dict[str, dict[str, list[float]]] = {}
        """Learning curves: for each stage, each measure by epoch."""

    @abstractmethod
    def fit(self, examples: Examples, training: FitSettings) -> None:
        """Learn from nothing, on a pool or on one person."""

    @abstractmethod
    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        """Adapt what was learnt to a new person, with the same channels and classes."""

    def start_from(self, atlas: Atlas | None, trials: Trials) -> bool:
        """Take a pool's prior for the electrodes and classes of ``trials``, if it can."""
        return False

    def transfer(
        self, base: "Learner", same_classes: bool, examples: Examples, training: FitSettings
    ) -> str:
        """Learn other channels, window or classes with help from ``base``; say what was kept."""
        self.fit(examples, training)
        return "it is fitted afresh, since nothing of it carries over"

    @abstractmethod
    def predict_proba(self, windows: np.ndarray) -> np.ndarray:
        """(n, classes) for (n, channels, times) windows at the end of the signal path."""

    @abstractmethod
    def to_onnx(self) -> onnx.ModelProto:
        """A graph from ``eeg`` to ``probabilities`` that equals ``predict_proba``."""

    def check_exportable(self) -> None:  # noqa: B027
        """Raise now if ``to_onnx`` would fail after training."""

    @abstractmethod
    def state(self) -> dict[str, np.ndarray]:
        """All that was learnt, as numeric arrays."""

    @abstractmethod
    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        """Take over a ``state``, without changing its arrays later."""


def named_under(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The part of a state whose names start with ``prefix``, with the prefix removed."""
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
