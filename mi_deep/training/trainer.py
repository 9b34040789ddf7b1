"""Building Lightning's ``Trainer`` from the ``trainer.*`` settings."""

import inspect
import logging
import os
import socket
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.fabric.utilities.warnings import PossibleUserWarning
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins.environments import LightningEnvironment

from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.progress import progress_bar
from mi_deep.training.learner import Training

_LOGGERS = {"csv": CSVLogger, "tensorboard": TensorBoardLogger}


def build_trainer(training: Training, epochs: int, callbacks: Sequence[Callback] = ()) -> Trainer:
    """A trainer for ``epochs`` epochs. Use it, and build it, inside ``quiet_lightning``."""
    chosen = {key: value for key, value in training.trainer.items() if value is not None}
    known = inspect.signature(Trainer).parameters
    for key in chosen:
        if key not in known:
            raise unknown_choice("trainer setting", key, known)
    show_progress = chosen.pop("enable_progress_bar", True) and training.progress
    settings: dict[str, Any] = {
        "accelerator": "cpu",
        "devices": 1,
        "enable_checkpointing": any(isinstance(c, Checkpoint) for c in callbacks),
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
        **chosen,
        "max_epochs": epochs,
        "enable_progress_bar": False,
        "logger": _logger(chosen.get("logger", "csv"), training),
        "callbacks": [*callbacks, *([_EpochBar(show_progress)] if show_progress else [])],
        # Under Slurm each job is a whole run of its own, not a rank of a larger one.
        "plugins": [LightningEnvironment()],
    }
    if settings["devices"] != 1 and settings.get("strategy", "auto") in ("auto", "ddp"):
        # Plain DDP would run the whole command again in each process, and write each file twice.
        settings["strategy"] = "ddp_spawn"
        os.environ.setdefault("GLOO_SOCKET_IFNAME", _loopback_interface())
    try:
        return Trainer(**settings)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise MiDeepError(f"Lightning refuses the trainer.* settings: {error}") from error


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's banners and tips, and keep training off the caller's random state."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric")]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings(), torch.random.fork_rng(devices=[]):
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.filterwarnings("ignore", ".*LeafSpec.*")  # Lightning's use of an old torch name
        warnings.filterwarnings("ignore", "Checkpoint directory .* exists")  # that is resuming
        for logger in loggers:
            logger.setLevel(logging.WARNING)
        try:
            yield
        except SystemExit as stop:  # Lightning's answer to Ctrl-C
            raise KeyboardInterrupt from stop
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)


def _loopback_interface() -> str:
    return socket.if_nameindex()[0][1]


def _logger(name: object, training: Training) -> Logger | bool:
    if name is not False and name not in _LOGGERS:
        raise unknown_choice("trainer.logger", name, [*_LOGGERS, "false"])
    if name is False or training.logs is None:
        return False
    try:
        return _LOGGERS[str(name)](training.logs, name="", version="")
    except ModuleNotFoundError as error:
        raise MiDeepError("trainer.logger=tensorboard needs: pip install tensorboard") from error


class _EpochBar(Callback):
    """One bar over all epochs; Lightning's own would flash a new one many times a second."""

    def __init__(self, label: str) -> None:
        self._label = label

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._bar = progress_bar(self._label, trainer.max_epochs or 0, trainer.is_global_zero)
        self._update = self._bar.__enter__()

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        scores = (f"{name} {value:.2f}" for name, value in trainer.callback_metrics.items())
        self._update(trainer.current_epoch, " ".join(s for s in scores if "loss" in s))

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._close()

    def on_exception(self, trainer: Trainer, module: LightningModule, _: BaseException) -> None:
        self._close()

    def _close(self) -> None:
        if bar := vars(self).pop("_bar", None):
            bar.__exit__(None, None, None)
