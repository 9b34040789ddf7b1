"""The Lightning module that trains a network for one stage of a recipe."""

import math
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import torch
from lightning.pytorch import LightningModule
from torch import nn
from torch.optim import lr_scheduler

from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.training.choices import Choice, choose_recipe
from mi_deep.training.lightning.batches import Batch
from mi_deep.training.lightning.data import TrialsDataModule
from mi_deep.training.lightning.endings import BestWeights, MeanWeights
from mi_deep.training.recipe import STAGES, Recipe

_LARGE_NETWORK = 10_000
_FEWEST_CYCLE_STEPS = 10
_BATCH_NORMS = (nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d, nn.SyncBatchNorm)


class LitNetwork(LightningModule):
    """Trains a network by cross-entropy, as ``train`` and ``finetune`` do, with any ``Trainer``.

    Once an epoch it logs ``train_loss`` and ``train_accuracy``, and with validation data
    ``val_loss`` and ``val_accuracy``. With those it ends on the weights of the best epoch.
    ``Trainer.test`` gives ``test_loss`` and ``test_accuracy``, and ``Trainer.predict``
    probabilities.

    Parameters
    ----------
    network : torch.nn.Module
        Maps windows (batch, channels, times) to logits (batch, classes). Only its weights that
        require a gradient are trained.
    recipe : str, path or mapping
        A preset's name, a YAML file, or changes such as ``{"pretrain": {"lr": 0.001}}``. It gives
        the optimiser, the rate and its schedule. The number of epochs is the ``Trainer``'s.
    stage : {"pretrain", "head", "finetune"}
        The part of the recipe to follow. The last two keep batch-norm's statistics as they are.
    seed : int, optional
        Seeds torch anew in each epoch, so that a resumed fit equals an unbroken one. By default
        the random state is left to the caller.

    Attributes
    ----------
    network : torch.nn.Module
        The network itself, which is trained in place.
    history : list of dict
        The metrics of each epoch.
    """

    def __init__(
        self,
        network: nn.Module,
        recipe: Choice | Recipe = "quick",
        stage: Literal["pretrain", "head", "finetune"] = "pretrain",
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__()
        if not isinstance(network, nn.Module):
            raise MiDeepError(f"LitNetwork takes a network that is already built, not {network!r}.")
        if stage not in STAGES:
            raise unknown_choice("stage", stage, STAGES)
        self.network, self._recipe, self._seed = network, choose_recipe(recipe), seed
        self._stage, self._freezes_statistics = getattr(self._recipe, stage), stage != "pretrain"
        self.history: list[dict[str, float]] = []
        self._totals: dict[str, list[tuple[torch.Tensor, torch.Tensor, torch.Tensor]]] = {}
        self._validated: dict[str, float] = {}
        self._best, self._mean = BestWeights(), MeanWeights()
        self._cycle: tuple[lr_scheduler.OneCycleLR, float, int] | None = None
        self._plateau: lr_scheduler.ReduceLROnPlateau | None = None
        self._plateau_state: dict[str, Any] | None = None

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.network(windows)

    def to_decoder(self, out: str | PathLike[str], data: TrialsDataModule | None = None) -> Path:
        """Write the network with its signal path as a decoder, for ``Decoder`` and ``online``.

        Parameters
        ----------
        out : path
            A file that ends in ``.onnx``, or a folder for ``decoder.onnx``.
        data : TrialsDataModule, optional
            The trials that it learnt from. By default, those of its last fit.

        Returns
        -------
        pathlib.Path
            The file, which was checked against the network.
        """
        if data is None and self._trainer is not None:
            data = self.trainer.datamodule  # type: ignore[attr-defined]
        if not isinstance(data, TrialsDataModule):
            raise MiDeepError("A decoder needs its signal path: to_decoder(out, data=datamodule).")
        return data.write_decoder(self.network, out)

    def training_step(self, batch: Batch, batch_idx: int) -> torch.Tensor:
        return self._loss(batch, "train")

    def validation_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._loss(batch, "val")

    def test_step(self, batch: Batch, batch_idx: int, dataloader_idx: int = 0) -> None:
        self._loss(batch, "test")

    def predict_step(self, batch: Any, batch_idx: int, dataloader_idx: int = 0) -> torch.Tensor:
        return self(batch if isinstance(batch, torch.Tensor) else batch[0]).softmax(dim=1)

    def on_train_start(self) -> None:
        done = self.current_epoch
        self._totals, self._validated = {}, {}
        if not done:
            self.history, self._best, self._mean = [], BestWeights(), MeanWeights()
        elif self._cycle:
            self._resume_cycle(*self._cycle)
        if self._stage.average and not self._mean.count:
            self._mean.add(self.network)

    def on_train_epoch_start(self) -> None:
        if self._seed is not None:
            seed = hash((self._seed, self.current_epoch, self.global_rank))
            if self.device.type == "cpu":
                torch.default_generator.manual_seed(seed)  # seeding every device takes milliseconds
            else:
                torch.manual_seed(seed)
        self.network.train()
        if self._freezes_statistics:
            for layer in batch_norms(self.network):
                layer.eval()

    def on_validation_epoch_end(self) -> None:
        measured = self._measured("val")
        in_a_fit = self.trainer.state.fn == "fit"  # where the epoch's one row is logged at its end
        self._report(measured, to_loggers=not in_a_fit)
        if in_a_fit and measured and not self.trainer.sanity_checking:
            self._validated = measured
            self._follow_validation(measured["val_loss"], measured["val_accuracy"])

    def on_test_epoch_end(self) -> None:
        self._report(self._measured("test"))

    def on_train_epoch_end(self) -> None:
        self.history.append(self._measured("train") | self._validated)
        self._validated = {}
        self._report(self.history[-1])
        if self._stage.average:
            self._mean.add(self.network)

    def on_train_end(self) -> None:
        (self._best if self._best.weights else self._mean).apply_to(self.network)

    def get_extra_state(self) -> list[dict[str, float]]:
        """The history travels with the weights, into checkpoints and out of spawned processes."""
        return self.history

    def set_extra_state(self, state: list[dict[str, float]]) -> None:
        self.history = list(state)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"], checkpoint["mean"] = vars(self._best), vars(self._mean)
        checkpoint["plateau"] = self._plateau.state_dict() if self._plateau else None

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._best = BestWeights(**checkpoint.get("best", {}))
        self._mean = MeanWeights(**checkpoint.get("mean", {}))
        self._plateau_state = checkpoint.get("plateau")

    def configure_optimizers(self) -> Any:
        stage, trainer, weights = self._stage, self.trainer, list(self.network.parameters())
        is_large = sum(w.numel() for w in weights if not nn.parameter.is_lazy(w)) > _LARGE_NETWORK
        rate = stage.lr * (stage.large_factor if is_large else 1)
        trained = [weight for weight in weights if weight.requires_grad]
        # Under mixed precision Lightning cannot clip for a fused optimiser.
        fused = not trainer.gradient_clip_val and all(
            w.device.type in ("cpu", "cuda") and w.is_floating_point() for w in trained
        )
        kind = torch.optim.AdamW if self._recipe.optimizer == "adamw" else torch.optim.Adam
        optimizer = kind(trained, lr=rate, weight_decay=self._recipe.weight_decay, fused=fused)
        self._cycle = None
        if stage.schedule == "onecycle":
            steps = trainer.estimated_stepping_batches
            if _FEWEST_CYCLE_STEPS <= steps < math.inf:
                cycle = lr_scheduler.OneCycleLR(optimizer, rate, total_steps=int(steps))
                self._cycle = cycle, rate, int(steps)
                return [optimizer], [{"scheduler": cycle, "interval": "step"}]
        if stage.schedule == "plateau":
            # Lightning would step it after the epoch's checkpoint, so a resumed fit would miss one.
            self._plateau = lr_scheduler.ReduceLROnPlateau(
                optimizer,
                "min" if stage.monitor == "loss" else "max",
                factor=stage.plateau_factor,
                patience=stage.plateau_patience,
            )
            if self._plateau_state:
                self._plateau.load_state_dict(self._plateau_state)
        return optimizer

    def _resume_cycle(self, cycle: lr_scheduler.OneCycleLR, rate: float, steps: int) -> None:
        """A checkpoint restores the cycle of its own fit, which may have had fewer epochs."""
        for last_step in (-1, self.global_step - 1):  # only a new cycle sets the optimiser up
            anew = lr_scheduler.OneCycleLR(cycle.optimizer, rate, steps, last_epoch=last_step)
        cycle.load_state_dict(anew.state_dict())

    def _loss(self, batch: Batch, part: str) -> torch.Tensor:
        windows, labels = batch
        logits = self.network(windows)
        loss = nn.functional.cross_entropy(logits, labels)
        self._totals.setdefault(part, []).append((loss.detach(), logits.detach(), labels))
        return loss

    def _measured(self, part: str) -> dict[str, float]:
        """Loss and accuracy over the epoch's trials, those of all processes together."""
        if not (batches := self._totals.pop(part, None)):
            return {}
        loss = sum(mean.float() * len(labels) for mean, _, labels in batches)
        logits, labels = (torch.cat([batch[column] for batch in batches]) for column in (1, 2))
        sums = [loss, (logits.argmax(dim=1) == labels).sum(), len(labels)]
        totals = torch.tensor(sums, dtype=torch.float32, device=self.device)
        totals = self.trainer.strategy.reduce(totals, reduce_op="sum")
        loss, accuracy = (totals[:2] / totals[2]).tolist()
        return {f"{part}_loss": loss, f"{part}_accuracy": accuracy}

    def _report(self, measured: dict[str, float], to_loggers: bool = True) -> None:
        logger, shared = None if to_loggers else False, self.trainer.world_size > 1
        self.log_dict(measured, prog_bar=True, logger=logger, sync_dist=shared)

    def _follow_validation(self, loss: float, accuracy: float) -> None:
        stage, epoch = self._stage, self.current_epoch
        score = (accuracy if stage.monitor == "accuracy" else 0.0, -loss)
        self._best.offer(self.network, score, epoch)
        if stage.patience is not None and epoch - self._best.epoch >= max(stage.patience, 1):
            self.trainer.should_stop = True
        if self._plateau:
            self._plateau.step(loss if stage.monitor == "loss" else accuracy)


def batch_norms(network: nn.Module) -> list[Any]:
    return [layer for layer in network.modules() if isinstance(layer, _BATCH_NORMS)]
