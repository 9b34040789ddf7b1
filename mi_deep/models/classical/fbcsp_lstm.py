"""Filter-bank CSP, a convolution over its log-variances in time, and an LSTM.

After the best method in the survey of Kapralov et al. 2021, which gives no sizes.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mi_deep.graphs.covariance import shrunk
from mi_deep.graphs.tracing import Tensor
from mi_deep.models.classical.bands import FourierBands
from mi_deep.models.classical.base import (
    Dimensions,
    FeatureModel,
    FeatureSpace,
    checked_count,
    checked_number,
    checked_shrinkage,
)
from mi_deep.models.classical.fbcsp import filter_bank_csp
from mi_deep.models.classical.heads import Arrays, ClassifierHead, linear_logits

TrainSequenceNetwork = Callable[[np.ndarray, np.ndarray, int], Arrays]
"""Takes sequences (trials, steps, features), labels and a seed. Gives `sequence_logits` arrays."""

_LEAST_POWER = 0.01
_MOST_STEPS = 32  # the graph repeats the LSTM's nodes for each


class StepwiseSpace(FeatureSpace):
    """The log-variance behind each band's CSP filters, in equal steps of the window."""

    def __init__(self, bank: FourierBands, shrinkage: float, components: int, step: float) -> None:
        super().__init__(bank.dimensions)
        self.bank = bank
        self.shrinkage = checked_shrinkage(shrinkage)
        self.components = checked_count("components", components)
        n_times, sfreq = self.dimensions.n_times, self.dimensions.sfreq
        width = checked_number("step", step, 2 / sfreq, 60) * sfreq
        self.n_steps = int(np.clip(round(n_times / width), 1, _MOST_STEPS))
        inside = np.eye(self.n_steps)[np.arange(n_times) * self.n_steps // n_times]
        self._means = inside / inside.sum(axis=0)

    def summarise(self, windows: Tensor) -> Tensor:
        return self.bank.components(windows)

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        matrices = shrunk(summaries @ summaries.mT, self.dimensions.n_chans, self.shrinkage)
        self.arrays["filters"] = filter_bank_csp(matrices, labels, self.components)

    def features(self, summaries: Tensor) -> Tensor:
        """(n, steps * bands * filters), scaled so that their norm does not grow with the steps."""
        filters = self.arrays["filters"]
        sources = self.bank.signals(filters.mT @ summaries)
        # The filters scale each source to a variance near 1/2, so this floor has no unit.
        power = (sources * sources) @ self._means + _LEAST_POWER
        size = self.n_steps * filters.shape[0] * filters.shape[2]
        return np.log(power).transpose(0, 3, 1, 2).reshape(-1, size) / np.sqrt(self.n_steps)


class FBCSPLSTM(FeatureModel):
    def __init__(
        self,
        train_network: TrainSequenceNetwork,
        bands: Sequence[Sequence[float]],
        components: int,
        shrinkage: float,
        step: float,
        **dimensions: Any,
    ) -> None:
        bank = FourierBands(Dimensions(**dimensions), bands)
        space = StepwiseSpace(bank, shrinkage, components, step)

        def fit(features: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
            return train_network(features.reshape(len(labels), space.n_steps, -1), labels, seed)

        def logits(arrays: Arrays, features: Tensor) -> Tensor:
            return sequence_logits(arrays, features, space.n_steps)

        super().__init__(space, ClassifierHead(fit, logits))


def sequence_logits(arrays: Arrays, features: Tensor, n_steps: int) -> Tensor:
    """A tanh convolution over the steps of (n, steps * features), an LSTM, and its mean output.

    The LSTM's gates are in torch's order: input, forget, cell, output.
    """
    taps, hidden = arrays["taps"], len(arrays["recurrent"])
    steps = features.reshape(-1, n_steps, taps.shape[1])
    maps = arrays["taps_bias"]
    for tap, weights in enumerate(taps):
        maps = maps + np.eye(n_steps, k=tap - len(taps) // 2) @ (steps @ weights)
    inputs = np.tanh(maps) @ arrays["gates"] + arrays["gates_bias"]
    output, cell, total = np.zeros((3, 1, hidden))
    for step in range(n_steps):
        gates = inputs.take(step, axis=1) + output @ arrays["recurrent"]
        enter, keep, new, leave = (
            gates.take(columns, axis=1) for columns in np.arange(4 * hidden).reshape(4, -1)
        )
        cell = _sigmoid(keep) * cell + _sigmoid(enter) * np.tanh(new)
        output = _sigmoid(leave) * np.tanh(cell)
        total = total + output
    return linear_logits(arrays, total / n_steps)


def _sigmoid(values: Tensor) -> Tensor:
    return (np.tanh(values / 2) + 1) / 2
