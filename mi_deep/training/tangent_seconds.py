"""``model=tangent_seconds``: the tangent space of each second, with the Bayesian read-out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import onnx

from mi_deep.data.trials import Trials
from mi_deep.dsp.spatial import reference_matrix
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.readout import Readout
from mi_deep.runtime.seconds import Seconds
from mi_deep.training.control_fit import calibrated
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Learner, Shape
from mi_deep.training.survey import atlas_of, prior_control

_CENTRE_TRIALS = 500


class TangentSeconds(Learner):
    """A pool gives it a prior, and one person's trials the posterior."""

    suits_any_rate = True
    readout: Readout

    def __init__(self, shape: Shape, seed: int) -> None:
        super().__init__(shape)
        self._seconds = Seconds(shape.n_chans, shape.n_times, shape.sfreq)
        size = self._seconds.n_features
        self.readout = Readout(np.zeros((size, shape.n_outputs)), np.zeros(size))

    def fit(self, examples: Examples, training: FitSettings) -> None:
        atlas = atlas_of(examples.trials, runs_for_pauses=0) if examples.is_pool else None
        if self.start_from(atlas, examples.trials):
            # Some trials tell the centre as well as all would.
            some = examples[:: max(1, len(examples) // _CENTRE_TRIALS) | 1]
            self.readout = replace(self.readout, centre=self._features(some).mean(axis=0))
        else:
            self.calibrate(examples, training)

    def start_from(self, atlas: Atlas | None, trials: Trials) -> bool:
        shared = reference_matrix(trials.signal.reference, trials.channels)
        self.readout = prior_control(atlas, trials, shared).classes
        return bool(self.readout.weights.any())

    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        self.readout = calibrated(self.readout, self._features(examples), examples.labels)

    def predict_proba(self, windows: np.ndarray) -> np.ndarray:
        return self.readout.probabilities(self._seconds.features(windows.astype(float)))

    def to_onnx(self) -> onnx.ModelProto:
        return onnx.load_from_string(self.readout.ending(self._seconds.graph()))

    def state(self) -> dict[str, np.ndarray]:
        return self.readout.stored()

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        self.readout = Readout.from_stored(state)

    def _features(self, examples: Examples) -> np.ndarray:
        return np.concatenate([self._seconds.features(batch.astype(float)) for batch in examples])
