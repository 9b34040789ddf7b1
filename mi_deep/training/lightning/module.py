"""The Lightning module that trains a network for one stage of a recipe."""

import math
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import nn
from torch.nn.utils import parameters_to_vector
from torch.optim import lr_scheduler

from mi_deep.training.lightning.batches import Batch, TrainingBatches
from mi_deep.training.recipe import Recipe, Stage

MEASURES = ("train_loss", "train_accuracy", "val_loss", "val_accuracy")


class StageModule(LightningModule):
    """Cross-entropy training. With validation data it ends on the weights of the best epoch.

    It stops early and lowers the rate by itself. Lightning would step a plateau schedule only after
    an epoch's checkpoint is written, and a resumed run would miss that step.
    """

    curves: torch.Tensor
    mean_weights: torch.Tensor

    def __init__(
        self,
        network: nn.Module,
        batches: TrainingBatches,
        recipe: Recipe,
        stage: Stage,
        epochs: int,
        seed: int,
        freeze_statistics: bool,
    ) -> None:
        super().__init__()
        self.network, self._batches = network, batches
        self._recipe, self._stage, self._epochs, self._seed = recipe, stage, epochs, seed
        self._freeze_statistics, self.n_steps = freeze_statistics, epochs * len(batches)
        self._best: dict[str, Any] = {"score": (-math.inf, -math.inf), "weights": None, "epoch": 0}
        self._plateau: lr_scheduler.ReduceLROnPlateau | None = None
        self._plateau_state: dict[str, Any] | None = None
        # A buffer comes back from spawned processes, and from a checkpoint, with the weights.
        self.register_buffer("curves", torch.full((epochs, len(MEASURES)), math.nan))
        self.register_buffer("mean_weights", parameters_to_vector(network.parameters()).detach())
        self._totals = torch.zeros(2, 3)

    def train_dataloader(self) -> TrainingBatches:
        batches = self._batches
        batches.rank, batches.world_size = self.global_rank, self.trainer.world_size
        return batches

    def on_train_start(self) -> None:
        for epoch in range(self.current_epoch):  # a resumed run starts its log anew
            self._log_epoch(epoch)

    def on_train_epoch_start(self) -> None:
        # Seeded by epoch, so that a resumed run drops out the same units as an unbroken one.
        seed = hash((self._seed, self.current_epoch, self.global_rank))
        if self.device.type == "cpu":
            torch.default_generator.manual_seed(seed)  # seeding every device takes milliseconds
        else:
            torch.manual_seed(seed)
        self._batches.epoch = self.current_epoch
        self._totals = torch.zeros(2, 3, device=self.device)
        self.network.train()
        if self._freeze_statistics:
            for layer in self.network.modules():
                if isinstance(layer, nn.modules.batchnorm._BatchNorm):
                    layer.eval()

    def training_step(self, batch: Batch) -> torch.Tensor:
        return self._loss(batch, self._totals[0])

    def validation_step(self, batch: Batch) -> None:
        self._loss(batch, self._totals[1])

    def on_train_epoch_end(self) -> None:
        totals = self.trainer.strategy.reduce(self._totals, reduce_op="sum")
        self.curves[self.current_epoch] = (totals[:, :2] / totals[:, 2:]).flatten()
        self._log_epoch(self.current_epoch)
        if self._stage.average:
            weights = parameters_to_vector(self.network.parameters()).detach()
            self.mean_weights.lerp_(weights, 1 / (self.current_epoch + 2))
        if totals[1, 2]:
            self._follow_validation(*self.curves[self.current_epoch, 2:].tolist())

    def on_train_end(self) -> None:
        if self._best["weights"] is not None:
            self.network.load_state_dict(self._best["weights"])
        elif self._stage.average:
            weights = list(self.network.parameters())
            means = self.mean_weights.split([weight.numel() for weight in weights])
            for weight, mean in zip(weights, means, strict=True):
                weight.data.copy_(mean.view_as(weight))

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"] = self._best
        checkpoint["plateau"] = self._plateau.state_dict() if self._plateau else None

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._best, self._plateau_state = checkpoint["best"], checkpoint["plateau"]

    def configure_optimizers(self) -> Any:
        stage = self._stage
        kind = torch.optim.AdamW if self._recipe.optimizer == "adamw" else torch.optim.Adam
        trained = [weight for weight in self.network.parameters() if weight.requires_grad]
        optimizer = kind(trained, lr=stage.lr, weight_decay=self._recipe.weight_decay, fused=True)
        steps = self._epochs * math.ceil(len(self._batches) / self.trainer.accumulate_grad_batches)
        if stage.schedule == "onecycle" and steps >= 10:
            cycle = lr_scheduler.OneCycleLR(optimizer, stage.lr, total_steps=steps)
            return [optimizer], [{"scheduler": cycle, "interval": "step"}]
        if stage.schedule == "plateau":
            self._plateau = lr_scheduler.ReduceLROnPlateau(
                optimizer,
                "min" if stage.monitor == "loss" else "max",
                factor=stage.plateau_factor,
                patience=stage.plateau_patience,
            )
            if self._plateau_state:
                self._plateau.load_state_dict(self._plateau_state)
        return optimizer

    def measured(self, epoch: int) -> dict[str, float]:
        pairs = zip(MEASURES, self.curves[epoch].tolist(), strict=True)
        return {name: value for name, value in pairs if not math.isnan(value)}

    def _log_epoch(self, epoch: int) -> None:
        # Straight to the logger: self.log takes longer than an epoch of fine-tuning.
        if self.logger is not None:
            self.logger.log_metrics({"epoch": epoch, **self.measured(epoch)}, step=epoch)

    def _follow_validation(self, loss: float, accuracy: float) -> None:
        stage, epoch = self._stage, self.current_epoch
        score = (accuracy if stage.monitor == "accuracy" else 0.0, -loss)
        if score > self._best["score"]:
            weights = {name: value.clone() for name, value in self.network.state_dict().items()}
            self._best = {"score": score, "weights": weights, "epoch": epoch}
        elif stage.patience is not None and epoch - self._best["epoch"] >= stage.patience:
            self.trainer.should_stop = True
        if self._plateau:
            self._plateau.step(loss if stage.monitor == "loss" else accuracy)

    def _loss(self, batch: Batch, totals: torch.Tensor) -> torch.Tensor:
        windows, labels = batch
        logits = self.network(windows)
        loss = nn.functional.cross_entropy(logits, labels)
        totals[0] += loss.detach() * len(labels)
        totals[1] += (logits.argmax(dim=1) == labels).sum()
        totals[2] += len(labels)
        return loss
