"""Building and running Lightning's ``Trainer`` from the ``trainer.*`` settings."""

import copy
import inspect
import logging
import re
import signal
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from functools import cache
from typing import Any

import torch
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.loggers.logger import DummyLogger
from lightning.pytorch.plugins import CheckpointIO, ClusterEnvironment
from lightning.pytorch.plugins.environments import LightningEnvironment
from threadpoolctl import ThreadpoolController

from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.logs import log_level
from mi_deep.own_code import built
from mi_deep.settings import checked, plain
from mi_deep.training.learner import FitSettings
from mi_deep.training.lightning import observers
from mi_deep.training.lightning.checkpoints import AtomicCheckpointIO, LatestCheckpoint
from mi_deep.training.lightning.data import TrialsDataModule
from mi_deep.training.lightning.distributed import LocalDDP, NoPort, hide_lightning_tips
from mi_deep.training.lightning.module import LitNetwork
from mi_deep.training.recipe import Recipe

_SHORT_FIT_STEPS = 50
_DDP = re.compile(r"auto|ddp(_spawn)?(_find_unused_parameters_(true|false))?")
_DEFAULTS: dict[str, Any] = {
    "accelerator": "cpu",
    "devices": 1,
    "logger": "csv",
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}
_thread_pools = cache(ThreadpoolController)
_arguments = cache(lambda: inspect.signature(Trainer).parameters)


def trainer_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Our defaults and the settings that are not null, once names and plain types are checked."""
    chosen = _DEFAULTS | {key: plain(value) for key, value in given.items() if value is not None}
    known = _arguments()
    for key, value in chosen.items():
        if key not in known:
            raise unknown_choice("trainer setting", key, known)
        for kind in (int, bool, int | float):
            if known[key].annotation in (kind, kind | None):
                chosen[key] = checked(value, kind, f"trainer.{key}")
    loggers = "csv" if chosen["logger"] is True else chosen["logger"] or []
    chosen["logger"] = observers.listed_objects(loggers, "logger", Logger)
    callbacks = chosen.get("callbacks", [])
    chosen["callbacks"] = observers.listed_objects(callbacks, "callbacks", Callback)
    if chosen.get("max_epochs", 0) < 0:
        raise MiDeepError("trainer.max_epochs must be 0 or more; null leaves it to the recipe.")
    if chosen.get("accumulate_grad_batches", 1) < 1:
        raise MiDeepError("trainer.accumulate_grad_batches must be 1 or more.")
    if chosen.get("num_nodes", 1) != 1:
        raise MiDeepError(
            "One fit runs on one machine, so trainer.num_nodes must be 1. To use several, run a "
            "sweep with hydra/launcher=submitit_slurm, or give mi_deep.LitNetwork to a Trainer."
        )
    return chosen


def build_trainer(training: FitSettings, epochs: int, ours: Sequence[Callback] = ()) -> Trainer:
    """A trainer for ``epochs`` epochs. Use it, and build it, inside ``quiet_lightning``."""
    settings = trainer_settings(training.trainer)
    theirs = observers.callbacks_for(settings.pop("callbacks"), training.logs)
    loggers = settings.pop("logger")
    if training.logs:
        told = {"seed": training.seed, "epochs": epochs, "recipe": asdict(training.recipe)}
        loggers = observers.loggers_for(loggers, training.logs, told)
    else:  # some callbacks insist on a logger
        loggers = [DummyLogger()] if theirs else []
    callbacks = [*theirs, *ours]
    has_bar = any(isinstance(callback, ProgressBar) for callback in theirs)
    if training.progress and settings.get("enable_progress_bar", True) and not has_bar:
        callbacks.append(observers.EpochBar(training.progress))
    settings = {key: built(value) for key, value in settings.items()} | {
        "max_epochs": epochs,
        "enable_progress_bar": has_bar,
        "enable_checkpointing": any(isinstance(callback, Checkpoint) for callback in callbacks),
        "logger": loggers or False,
    }
    try:
        return _on_its_devices(settings, callbacks)
    except (
        MisconfigurationException, ValueError, TypeError, AttributeError, ImportError, RuntimeError,
    ) as error:  # fmt: skip
        raise _refusal(training, error) from error


def _on_its_devices(settings: dict[str, Any], callbacks: list[Callback]) -> Trainer:
    strategy, plugins = settings.pop("strategy", "auto"), settings.pop("plugins", [])
    plugins = list(plugins) if isinstance(plugins, list | tuple) else [plugins]

    def build(strategy: Any, environment: ClusterEnvironment) -> Trainer:
        # Our own environment, since under Slurm a job is a whole run, not a rank of a larger one.
        usual = {ClusterEnvironment: environment, CheckpointIO: AtomicCheckpointIO()}
        added = [v for kind, v in usual.items() if not any(isinstance(p, kind) for p in plugins)]
        lists: dict[str, Any] = {"callbacks": list(callbacks), "plugins": [*plugins, *added]}
        return Trainer(**settings, **lists, strategy=strategy)

    if isinstance(strategy, str) and _DDP.fullmatch(strategy):
        trainer = build("auto", NoPort())
        if trainer.num_devices == 1:
            return trainer
        on_cpu = trainer.strategy.root_device.type == "cpu"
        return build(LocalDDP(on_cpu, find_unused_parameters=strategy.endswith("true")), NoPort())
    # A strategy keeps its last fit's model and plugins.
    trainer = build(copy.deepcopy(strategy), LightningEnvironment())
    if trainer.num_devices > 1 and "Subprocess" in type(trainer.strategy.launcher).__name__:
        raise ValueError(
            "this strategy starts the whole command again for each device. Use ddp, or a script "
            "that gives mi_deep.LitNetwork to a Trainer."
        )
    return trainer


def check_trainer(recipe: Recipe, settings: Mapping[str, Any]) -> None:
    """Raise now what building a trainer would raise. The device may be on another machine."""
    portable = {k: v for k, v in settings.items() if k not in ("accelerator", "devices")}
    with quiet_lightning():
        build_trainer(FitSettings(recipe, trainer=portable), epochs=1)


def run_trainer(
    module: LitNetwork, data: TrialsDataModule, training: FitSettings, epochs: int
) -> None:
    """Fit ``module``, from where a killed fit left off if there is a checkpoint."""
    resumable = training.trainer.get("enable_checkpointing") is not False
    latest = LatestCheckpoint(training.checkpoints) if training.checkpoints and resumable else None
    n_steps = epochs * len(data.train_dataloader())
    with quiet_lightning(), _threads_for(n_steps), ExitStack() as stack:
        start = latest.to_resume() if latest else None
        ours = [*([latest] if latest else []), *([observers.LogEarlierEpochs()] if start else [])]
        trainer = build_trainer(training, epochs, ours)
        if isinstance(trainer.strategy, LocalDDP):
            stack.enter_context(trainer.strategy.supervised())
        try:
            trainer.fit(module, datamodule=data, ckpt_path=start, weights_only=True)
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
    given = {k: v for k, v in training.trainer.items() if v is not None and v != ordinary.get(k)}
    return [f"trainer.{k}" + f"={v}" * isinstance(v, str | int | float) for k, v in given.items()]


def _refusal(training: FitSettings, error: Exception) -> MiDeepError:
    reason = " ".join(str(error).split())[:400]
    return MiDeepError(f"Cannot train with {listed(_unusual(training))}: {reason}")
