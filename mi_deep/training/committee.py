"""``model=committee``: training its small networks under Lightning, many at a time."""

import logging
from functools import cache
from typing import Any

import numpy as np
import torch
from torch import nn

from mi_deep.models.classical.base import checked_count, checked_number
from mi_deep.models.classical.committee import Committee, Lesson
from mi_deep.models.classical.heads import Arrays
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Shape
from mi_deep.training.whole_batch import WholeBatchLearner, WholeBatchModule

logger = logging.getLogger(__name__)

_SLOW_WAVES_HZ = 4
_LEARNING_RATE = 0.05
# So large that a weight with a slight gradient moves slightly, where Adam would move all alike.
_ADAM_EPSILON = 0.03


class CommitteeLearner(WholeBatchLearner):
    def __init__(
        self, shape: Shape, seed: int, target_accuracy: float, iterations: int, **options: Any
    ) -> None:
        super().__init__(shape, seed, Committee, options | {"train_networks": self._train_networks})
        self._target = checked_number("target_accuracy", target_accuracy, 0.5, 1)
        self._iterations = checked_count("iterations", iterations)

    def fit(self, examples: Examples, training: FitSettings) -> None:
        if "area" in self.pipeline.space.names:
            _check_slow_waves(examples.trials.signal.band[0] or 0)
        super().fit(examples, training)

    def _train_networks(
        self, stage: str, lessons: list[Lesson], labels: np.ndarray, masks: np.ndarray
    ) -> list[list[Arrays]]:
        stacks = [_Networks(lesson, labels, masks, self._target) for lesson in lessons]
        self._run(stage, _CommitteeModule(stacks), self._iterations)
        return [stack.arrays() for stack in stacks]


@cache  # so that it is said once, not for every fold
def _check_slow_waves(low_edge: float) -> None:
    if low_edge >= _SLOW_WAVES_HZ:
        logger.warning(
            "The committee's area measures slow waves, and signal.band starts at %g Hz. "
            "To keep them, give signal.band=[0.53,30].",
            low_edge,
        )


class _Networks(nn.Module):
    """One network for each mask of training trials, all from the same lesson.

    Each keeps the first weights that gave the right class a mean probability of ``target``.
    """

    features: torch.Tensor
    labels: torch.Tensor
    shares: torch.Tensor
    done: torch.Tensor

    def __init__(
        self, lesson: Lesson, labels: np.ndarray, masks: np.ndarray, target: float
    ) -> None:
        super().__init__()
        self.target, self.penalty, count = target, lesson.penalty, len(masks)
        self.register_buffer("features", torch.tensor(lesson.features, dtype=torch.float32))
        self.register_buffer("labels", torch.tensor(labels).expand(count, -1))
        self.register_buffer(
            "shares", torch.tensor(masks / masks.sum(axis=1, keepdims=True)).float()
        )
        self.register_buffer("done", torch.zeros(count, 1, 1, dtype=torch.bool))
        self.start = {
            name: torch.tensor(array).float().repeat(count, 1, 1)
            for name, array in lesson.start.items()
        }
        self.layers = nn.ParameterDict({name: array.clone() for name, array in self.start.items()})
        self.kept = dict(self.start)

    def losses(self) -> tuple[torch.Tensor, torch.Tensor]:
        """The cross-entropy of each network, and the penalty on their way from the start."""
        values, moved = self.features, self.features.new_zeros(())
        for name, value in self.layers.items():
            self.kept[name] = torch.where(self.done.cpu(), self.kept[name], value.detach().cpu())
            moved = moved + (value - self.start[name].to(value)).square().sum()
        for layer in range(3):
            weights = self.layers[f"weights{layer}"]
            values = (values.tanh() if layer else values) @ weights + self.layers[f"bias{layer}"]
        losses = nn.functional.cross_entropy(values.mT, self.labels, reduction="none")
        accuracy = ((-losses.detach()).exp() * self.shares).sum(dim=1)
        self.done |= (accuracy >= self.target)[:, None, None]
        return (losses * self.shares).sum(dim=1), moved * self.penalty / 2

    def arrays(self) -> list[Arrays]:
        return [
            {name: value[index].double().numpy() for name, value in self.kept.items()}
            for index in range(len(self.done))
        ]


class _CommitteeModule(WholeBatchModule):
    """The networks share no weight, so their losses simply add up."""

    def __init__(self, stacks: list[_Networks]) -> None:
        super().__init__()
        self.stacks = nn.ModuleList(stacks)
        self._stacks = stacks

    def training_step(self, iteration: int) -> torch.Tensor:
        errors, penalties = zip(*(stack.losses() for stack in self._stacks), strict=True)
        error = torch.cat(errors)
        self.record(error.mean())
        self.trainer.should_stop = all(stack.done.all() for stack in self._stacks)
        return error.sum() + torch.stack(penalties).sum()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), _LEARNING_RATE, eps=_ADAM_EPSILON, foreach=True)
