"""Classical pipelines that end in small networks, which Lightning trains on all trials at once."""

from dataclasses import replace

import torch
from lightning.pytorch import LightningModule
from torch.utils.data import DataLoader

from mi_deep.training.classical import ClassicalLearner
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings
from mi_deep.training.lightning.trainer import build_trainer, quiet_lightning

# The rest of trainer.* is about epochs, batches and devices, and a fit here is one batch on one.
_TRAINER_SETTINGS = ("accelerator", "logger")


class WholeBatchModule(LightningModule):
    """Holds its trials itself, so a batch is only the number of the step."""

    def __init__(self) -> None:
        super().__init__()
        self.losses: list[float] = []

    def record(self, loss: torch.Tensor) -> None:
        self.losses.append(loss.item())
        self.log("train_loss", self.losses[-1])


class WholeBatchLearner(ClassicalLearner):
    """Its pipeline calls back, while it is fitted, to have a module trained."""

    def fit(self, examples: Examples, training: FitSettings) -> None:
        settings = {k: v for k, v in training.trainer.items() if k in _TRAINER_SETTINGS}
        self._training = replace(training, trainer=settings, progress=None)
        super().fit(examples, training)

    def _run(self, stage: str, module: WholeBatchModule, steps: int) -> None:
        with quiet_lightning():
            trainer = build_trainer(self._training.part(stage), epochs=1)
            trainer.fit(module, DataLoader(range(steps), None))  # type: ignore[arg-type]
        self.curves[stage] = {"train_loss": module.losses}
