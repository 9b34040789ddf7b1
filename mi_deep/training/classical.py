"""Fitting a classical pipeline."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import onnx

from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Learner, Shape


class ClassicalLearner(Learner):
    def __init__(self, shape: Shape, seed: int, kind: type, options: Mapping[str, Any]) -> None:
        super().__init__(shape)
        self.pipeline = kind(**asdict(shape), seed=seed, **options)

    def fit(self, examples: Examples, training: FitSettings) -> None:
        self.pipeline.fit(examples, examples.labels)

    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        self.pipeline.calibrate(examples, examples.labels)

    def predict_proba(self, windows: np.ndarray) -> np.ndarray:
        return self.pipeline.predict_proba(windows)

    def to_onnx(self) -> onnx.ModelProto:
        return self.pipeline.to_onnx()

    def state(self) -> dict[str, np.ndarray]:
        return self.pipeline.state()

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        self.pipeline.load_state({name: array.copy() for name, array in state.items()})
