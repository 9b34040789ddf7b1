"""``model=committee``: training its small networks under Lightning, many at a time."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import nn

from mi_deep.models.classical.base import checked_count, checked_number
from mi_deep.models.classical.committee import Committee
from mi_deep.models.classical.heads import Arrays
from mi_deep.training.classical import ClassicalLearner
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Shape
from mi_deep.training.lightning.trainer import build_trainer, quiet_lightning

_LEARNING_RATE = 0.03
_WEIGHT_PENALTY = 0.01
# The rest of trainer.* is about epochs, batches and devices, and a fit here is one batch on one.
_TRAINER_SETTINGS = ("accelerator", "logger")


class CommitteeLearner(ClassicalLearner):
    def __init__(
        self,
        shape: Shape,
        seed: int,
        hidden: int,
        target_accuracy: float,
        iterations: int,
        **options: Any,
    ) -> None:
        super().__init__(shape, seed, Committee, options | {"train_networks": self._train_networks})
        self._seed = seed
        self._hidden = checked_count("hidden", hidden)
        self._target = checked_number("target_accuracy", target_accuracy, 0.5, 1)
        self._iterations = checked_count("iterations", iterations)

    def fit(self, examples: Examples, training: FitSettings) -> None:
        settings = {k: v for k, v in training.trainer.items() if k in _TRAINER_SETTINGS}
        self._training = replace(training, trainer=settings, progress=None)
        super().fit(examples, training)

    def _train_networks(
        self, stage: str, blocks: list[np.ndarray], labels: np.ndarray, masks: np.ndarray
    ) -> list[list[Arrays]]:
        with quiet_lightning():
            torch.manual_seed(self._seed)
            layers = (self._hidden, self._hidden, self.shape.n_outputs)
            stacks = [_Networks(block, labels, masks, layers, self._target) for block in blocks]
            module = _CommitteeModule(stacks)
            trainer = build_trainer(self._training.part(stage), epochs=1)
            trainer.fit(module, torch.utils.data.DataLoader(range(self._iterations), None))  # type: ignore[arg-type]
        self.curves[stage] = {"train_loss": module.losses}
        return [stack.arrays() for stack in stacks]


class _Networks(nn.Module):
    """One network for each mask of training trials, all on the same features.

    Each keeps the first weights that gave the right class a mean probability of ``target``.
    """

    features: torch.Tensor
    labels: torch.Tensor
    shares: torch.Tensor
    done: torch.Tensor

    def __init__(
        self,
        features: np.ndarray,
        labels: np.ndarray,
        masks: np.ndarray,
        layers: Sequence[int],
        target: float,
    ) -> None:
        super().__init__()
        self.target, count = target, len(masks)
        self.register_buffer("features", torch.tensor(features, dtype=torch.float32))
        self.register_buffer("labels", torch.tensor(labels).expand(count, -1))
        self.register_buffer(
            "shares", torch.tensor(masks / masks.sum(axis=1, keepdims=True)).float()
        )
        self.register_buffer("done", torch.zeros(count, 1, 1, dtype=torch.bool))
        self.layers = nn.ParameterDict()
        for layer, (n_in, n_out) in enumerate(pairwise((features.shape[1], *layers))):
            # The same start for every fold, so that their outputs resemble the final member's.
            start = torch.randn(n_in, n_out) / np.sqrt(n_in)
            self.layers[f"weights{layer}"] = start.repeat(count, 1, 1)
            self.layers[f"bias{layer}"] = torch.zeros(count, 1, n_out)
        self.kept = {name: value.detach().clone() for name, value in self.layers.items()}

    def losses(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The cross-entropy of each network, and their weight penalty."""
        for name, value in self.layers.items():
            self.kept[name] = torch.where(self.done.cpu(), self.kept[name], value.detach().cpu())
        values, penalty = self.features, self.features.new_zeros(())
        for layer in range(3):
            weights = self.layers[f"weights{layer}"]
            values = (values.tanh() if layer else values) @ weights + self.layers[f"bias{layer}"]
            penalty = penalty + weights.square().sum() * _WEIGHT_PENALTY / 2
        losses = nn.functional.cross_entropy(values.mT, self.labels, reduction="none")
        accuracy = ((-losses.detach()).exp() * self.shares).sum(dim=1)
        self.done |= (accuracy >= self.target)[:, None, None]
        return (losses * self.shares).sum(dim=1), penalty

    def arrays(self) -> list[Arrays]:
        return [
            {name: value[index].double().numpy() for name, value in self.kept.items()}
            for index in range(len(self.done))
        ]


class _CommitteeModule(LightningModule):
    """Every step sees all trials. The networks share no weight, so their losses simply add up."""

    def __init__(self, stacks: list[_Networks]) -> None:
        super().__init__()
        self.stacks = nn.ModuleList(stacks)
        self._stacks = stacks
        self.losses: list[float] = []

    def training_step(self, iteration: int) -> torch.Tensor:
        errors, penalties = zip(*(stack.losses() for stack in self._stacks), strict=True)
        error = torch.cat(errors)
        self.losses.append(error.mean().item())
        self.log("train_loss", self.losses[-1])
        self.trainer.should_stop = all(stack.done.all() for stack in self._stacks)
        return error.sum() + torch.stack(penalties).sum()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), _LEARNING_RATE)
