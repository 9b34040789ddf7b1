"""``model=fbcsp_lstm``: training its convolution and LSTM under Lightning."""

from typing import Any

import numpy as np
import torch
from torch import nn

from mi_deep.models.classical.base import checked_count, checked_number
from mi_deep.models.classical.fbcsp_lstm import FBCSPLSTM
from mi_deep.models.classical.heads import Arrays
from mi_deep.training.learner import Shape
from mi_deep.training.whole_batch import WholeBatchLearner, WholeBatchModule

_KERNEL_STEPS = 3
_LEARNING_RATE = 0.02
_WEIGHT_PENALTY = 0.01


class FBCSPLSTMLearner(WholeBatchLearner):
    def __init__(
        self, shape: Shape, seed: int, hidden: int, dropout: float, iterations: int, **options: Any
    ) -> None:
        super().__init__(shape, seed, FBCSPLSTM, options | {"train_network": self._train_network})
        self._hidden = checked_count("hidden", hidden)
        self._dropout = checked_number("dropout", dropout, 0, 0.95)
        self._iterations = checked_count("iterations", iterations)

    def _train_network(self, sequences: np.ndarray, labels: np.ndarray, seed: int) -> Arrays:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            module = SequenceNetwork(sequences, labels, self._hidden, self._dropout)
            self._run("network", module, self._iterations)
        return module.arrays()


class SequenceNetwork(WholeBatchModule):
    """The network of `sequence_logits`, with its training trials (trials, steps, features)."""

    sequences: torch.Tensor
    labels: torch.Tensor

    def __init__(
        self, sequences: np.ndarray, labels: np.ndarray, hidden: int, dropout: float
    ) -> None:
        super().__init__()
        self.register_buffer("sequences", torch.tensor(sequences, dtype=torch.float32))
        self.register_buffer("labels", torch.tensor(labels))
        self.dropout = nn.Dropout(dropout)
        self.convolution = nn.Conv1d(sequences.shape[2], hidden, _KERNEL_STEPS, padding="same")
        self.lstm = nn.LSTM(hidden, hidden, batch_first=True)
        self.head = nn.Linear(hidden, int(labels.max()) + 1)

    def forward(self, sequences: torch.Tensor) -> torch.Tensor:
        maps = self.convolution(self.dropout(sequences).mT).tanh().mT
        return self.head(self.lstm(maps)[0].mean(dim=1))

    def training_step(self, iteration: int) -> torch.Tensor:
        loss = nn.functional.cross_entropy(self(self.sequences), self.labels)
        self.record(loss)
        return loss

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), _LEARNING_RATE, weight_decay=_WEIGHT_PENALTY)

    def arrays(self) -> Arrays:
        # Transposed, as the formula multiplies from the right.
        ours = {k: v.detach().cpu().double().numpy().T for k, v in self.named_parameters()}
        return {
            "taps": ours["convolution.weight"],
            "taps_bias": ours["convolution.bias"],
            "gates": ours["lstm.weight_ih_l0"],
            "gates_bias": ours["lstm.bias_ih_l0"] + ours["lstm.bias_hh_l0"],
            "recurrent": ours["lstm.weight_hh_l0"],
            "weights": ours["head.weight"],
            "bias": ours["head.bias"],
        }
