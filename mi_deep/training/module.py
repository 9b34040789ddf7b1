"""The Lightning module that trains a network for one stage of a recipe."""

import math
from typing import Any

import torch
from lightning.pytorch import LightningModule
from torch import nn
from torch.optim import lr_scheduler

from mi_deep.training.batches import Batch, TrainingBatches
from mi_deep.training.recipe import Recipe, Stage

MEASURES = ("train_loss", "train_accuracy", "val_loss", "val_accuracy")


class StageModule(LightningModule):
    """Cross-entropy training. With validation data it ends on the weights of the best epoch."""

    curves: torch.Tensor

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
        self._freeze_statistics = freeze_statistics
        self._best: dict[str, Any] = {"score": (-math.inf, -math.inf), "weights": None}
        # A buffer comes back from spawned processes, and from a checkpoint, with the weights.
        self.register_buffer("curves", torch.full((epochs, len(MEASURES)), math.nan))
        self._totals = torch.zeros(2, 3)

    def train_dataloader(self) -> TrainingBatches:
        batches = self._batches
        batches.rank, batches.world_size = self.global_rank, self.trainer.world_size
        batches.epoch = self.trainer.fit_loop.epoch_progress.current.processed
        return batches

    def on_train_epoch_start(self) -> None:
        # Seeded by epoch, so that a resumed run drops out the same units as an unbroken one.
        torch.manual_seed(hash((self._seed, self.current_epoch, self.global_rank)))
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
        self._batches.epoch = self.current_epoch + 1
        totals = self.trainer.strategy.reduce(self._totals, reduce_op="sum")
        self.curves[self.current_epoch] = (totals[:, :2] / totals[:, 2:]).flatten()
        measured = dict(zip(MEASURES, self.curves[self.current_epoch].tolist(), strict=True))
        if not totals[1, 2]:
            del measured["val_loss"], measured["val_accuracy"]
        self.log_dict(measured, sync_dist=True, logger=self.logger is not None)
        if "val_loss" in measured:
            accuracy = measured["val_accuracy"] if self._stage.monitor == "accuracy" else 0.0
            if (score := (accuracy, -measured["val_loss"])) > self._best["score"]:
                weights = {name: value.clone() for name, value in self.network.state_dict().items()}
                self._best = {"score": score, "weights": weights}

    def on_train_end(self) -> None:
        if self._best["weights"] is not None:
            self.network.load_state_dict(self._best["weights"])

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"] = self._best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._best = checkpoint["best"]

    def configure_optimizers(self) -> Any:
        stage = self._stage
        kind = torch.optim.AdamW if self._recipe.optimizer == "adamw" else torch.optim.Adam
        trained = [weight for weight in self.network.parameters() if weight.requires_grad]
        optimizer = kind(trained, lr=stage.lr, weight_decay=self._recipe.weight_decay, fused=True)
        steps = self._epochs * len(self._batches)
        if stage.schedule == "onecycle" and steps >= 10:
            cycle = lr_scheduler.OneCycleLR(optimizer, stage.lr, total_steps=steps)
            return [optimizer], [{"scheduler": cycle, "interval": "step"}]
        if stage.schedule == "plateau":
            plateau = lr_scheduler.ReduceLROnPlateau(
                optimizer,
                "min" if stage.monitor == "loss" else "max",
                factor=stage.plateau_factor,
                patience=stage.plateau_patience,
            )
            return [optimizer], [{"scheduler": plateau, "monitor": f"val_{stage.monitor}"}]
        return optimizer

    def _loss(self, batch: Batch, totals: torch.Tensor) -> torch.Tensor:
        windows, labels = batch
        logits = self.network(windows)
        loss = nn.functional.cross_entropy(logits, labels)
        totals[0] += loss.detach() * len(labels)
        totals[1] += (logits.argmax(dim=1) == labels).sum()
        totals[2] += len(labels)
        return loss
