"""Building and running Lightning's ``Trainer`` from the ``trainer.*`` settings."""

import inspect
import logging
import shutil
import signal
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import torch
from lightning.fabric.utilities import registry
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.plugins import Precision
from threadpoolctl import ThreadpoolController

from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.logs import log_level
from mi_deep.progress import progress_bar
from mi_deep.settings import checked
from mi_deep.training.learner import FitSettings
from mi_deep.training.lightning.batches import ValidationBatches
from mi_deep.training.lightning.checkpoints import AtomicCheckpointIO, LatestCheckpoint
from mi_deep.training.lightning.distributed import LocalDDP, OneMachine, hide_lightning_tips
from mi_deep.training.lightning.module import StageModule
from mi_deep.training.recipe import Recipe

_LOGGERS = {"csv": CSVLogger, "tensorboard": TensorBoardLogger}
_SHORT_FIT_STEPS = 50
_FIND_UNUSED = "ddp_find_unused_parameters_true"
_STRATEGIES = ("auto", "ddp", "ddp_spawn", _FIND_UNUSED)
_DEFAULTS: dict[str, Any] = {
    "accelerator": "cpu",
    "devices": 1,
    "logger": "csv",
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}
# Every new Trainer reads the metadata of all installed packages, which short fits would feel.
if scan := getattr(registry, "entry_points", None):
    registry.entry_points = cache(scan)  # type: ignore[assignment]
_thread_pools = cache(ThreadpoolController)


def trainer_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that are not null, once their names and plain types are checked."""
    chosen = {key: value for key, value in given.items() if value is not None}
    known = inspect.signature(Trainer).parameters
    for key, value in chosen.items():
        if key not in known:
            raise unknown_choice("trainer setting", key, known)
        for kind in (int, bool, int | float):
            if known[key].annotation in (kind, kind | None):
                chosen[key] = checked(value, kind, f"trainer.{key}")
    for key, base in (("callbacks", Callback), ("plugins", Precision)):
        items = chosen.get(key, [])
        if not (isinstance(items, list) and all(isinstance(item, base) for item in items)):
            raise MiDeepError(
                f"trainer.{key} takes a list of {base.__name__} objects, from Python."
            )
    if chosen.get("max_epochs", 0) < 0:
        raise MiDeepError("trainer.max_epochs must be 0 or more; null leaves it to the recipe.")
    if chosen.get("accumulate_grad_batches", 1) < 1:
        raise MiDeepError("trainer.accumulate_grad_batches must be 1 or more.")
    if chosen.get("num_nodes", 1) != 1:
        raise MiDeepError(
            "One fit runs on one machine, so trainer.num_nodes must be 1. "
            "To use several, run a sweep with hydra/launcher=submitit_slurm."
        )
    if chosen.get("strategy", "auto") not in _STRATEGIES:
        raise unknown_choice("trainer.strategy", chosen["strategy"], _STRATEGIES)
    if chosen.get("logger", "csv") not in (*_LOGGERS, False):
        raise unknown_choice("trainer.logger", chosen["logger"], [*_LOGGERS, "false"])
    return chosen


def build_trainer(
    training: FitSettings, epochs: int, callbacks: Sequence[Callback] = ()
) -> Trainer:
    """A trainer for ``epochs`` epochs. Use it, and build it, inside ``quiet_lightning``."""
    settings = _DEFAULTS | trainer_settings(training.trainer)
    strategy = settings.pop("strategy", "auto")
    if training.progress and settings.get("enable_progress_bar", True):
        callbacks = [*callbacks, _EpochBar(training.progress)]
    settings |= {
        "max_epochs": epochs,
        "enable_progress_bar": False,
        "enable_checkpointing": any(isinstance(c, Checkpoint) for c in callbacks),
        "logger": _logger(settings["logger"], training),
    }

    def build(strategy: str | LocalDDP) -> Trainer:
        lists: dict[str, Any] = {
            "callbacks": [*settings.get("callbacks", ()), *callbacks],
            "plugins": [*settings.get("plugins", ()), OneMachine(), AtomicCheckpointIO()],
        }
        return Trainer(**settings | lists, strategy=strategy)

    try:
        trainer = build("auto")
        if trainer.num_devices > 1:
            on_cpu = trainer.strategy.root_device.type == "cpu"
            trainer = build(LocalDDP(on_cpu, find_unused_parameters=strategy == _FIND_UNUSED))
    except (MisconfigurationException, ValueError, TypeError, AttributeError, ImportError) as error:
        raise _refusal(training, error) from error
    return trainer


def check_trainer(recipe: Recipe, settings: Mapping[str, Any]) -> None:
    """Raise now what building a trainer would raise. The device may be on another machine."""
    portable = {k: v for k, v in settings.items() if k not in ("accelerator", "devices")}
    with quiet_lightning():
        build_trainer(FitSettings(recipe, trainer=portable), epochs=1)


def run_trainer(
    module: StageModule, validation: ValidationBatches | None, training: FitSettings, epochs: int
) -> None:
    """Fit ``module``, from where a killed fit left off if there is a checkpoint."""
    resumable = training.trainer.get("enable_checkpointing") is not False
    latest = LatestCheckpoint(training.checkpoints) if training.checkpoints and resumable else None
    with quiet_lightning(), _threads_for(module.n_steps), ExitStack() as stack:
        trainer = build_trainer(training, epochs, [latest] if latest else [])
        if isinstance(trainer.strategy, LocalDDP):
            stack.enter_context(trainer.strategy.supervised())
        try:
            start = latest.to_resume() if latest else None
            trainer.fit(module, val_dataloaders=validation, ckpt_path=start, weights_only=True)
        except (MisconfigurationException, RuntimeError, ValueError, TypeError) as error:
            if not _unusual(training):
                raise
            raise _refusal(training, error) from error


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's banners and tips, and keep training off the caller's random state."""
    on_interrupt = signal.getsignal(signal.SIGINT)
    with (
        warnings.catch_warnings(),
        log_level(logging.WARNING, "lightning.pytorch", "lightning.fabric"),
        torch.random.fork_rng(devices=[]),
    ):
        hide_lightning_tips()
        logging.getLogger("lightning.pytorch.profilers").setLevel(logging.INFO)
        try:
            yield
        except SystemExit as stop:  # Lightning's answer to Ctrl-C, after which it ignores any more
            if signal.getsignal(signal.SIGINT) != on_interrupt:
                signal.signal(signal.SIGINT, on_interrupt)
            raise KeyboardInterrupt from stop


@contextmanager
def _threads_for(n_steps: int) -> Iterator[None]:
    """A short fit has little to gain from threads, and slows severalfold if the cores are busy."""
    before = torch.get_num_threads()
    torch.set_num_threads(1 if n_steps <= _SHORT_FIT_STEPS else before)
    try:
        # numpy's threads, which batches barely need, would spin on the cores that torch is using.
        with _thread_pools().limit(limits=1, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(before)


def _unusual(training: FitSettings) -> list[str]:
    ordinary = _DEFAULTS | {"max_epochs": training.trainer.get("max_epochs")}
    given = training.trainer.items()
    return [f"trainer.{k}={v}" for k, v in given if v is not None and v != ordinary.get(k)]


def _refusal(training: FitSettings, error: Exception) -> MiDeepError:
    reason = " ".join(str(error).split())[:400]
    return MiDeepError(f"Cannot train with {listed(_unusual(training))}: {reason}")


def _logger(name: str | bool, training: FitSettings) -> Logger | bool:
    if not name or training.logs is None:
        return False
    shutil.rmtree(training.logs, ignore_errors=True)  # what a killed run logged is logged again
    try:
        return _LOGGERS[str(name)](training.logs.resolve(), name="", version="")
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
        done = trainer.current_epoch
        last = module.measured(done - 1) if done and isinstance(module, StageModule) else {}
        self._update(done, " ".join(f"{k} {v:.2f}" for k, v in last.items() if "loss" in k))

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._close()

    def on_exception(self, trainer: Trainer, module: LightningModule, _: BaseException) -> None:
        self._close()

    def _close(self) -> None:
        if bar := vars(self).pop("_bar", None):
            bar.__exit__(None, None, None)
