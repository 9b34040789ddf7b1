"""The loggers and callbacks of one fit, from the objects or the ``_target_`` mappings given."""

import copy
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.loggers import Logger

from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.own_code import built, described_objects, locate
from mi_deep.presets import TARGET, is_file_name, load_preset, preset_names
from mi_deep.progress import progress_bar
from mi_deep.training.lightning.module import LitNetwork

_first_states: WeakKeyDictionary[Callback, dict[str, Any]] = WeakKeyDictionary()


def listed_objects(given: Any, group: str, base: type) -> list[Any]:
    """A list of ``base`` objects and of mappings that describe one. A file gives its mappings."""
    items: list[Any] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, str | Path):
            if item not in preset_names(group) and not is_file_name(item):
                raise unknown_choice(f"trainer.{group}", item, preset_names(group))
            items += described_objects(load_preset(group, item), group)
        elif isinstance(item, base) or (isinstance(item, Mapping) and locate(item.get(TARGET))):
            items.append(item)
        else:
            raise MiDeepError(
                f"trainer.{group} takes {base.__name__} objects, or mappings with a {TARGET}, "
                f"not {item!r}."
            )
    return items


def loggers_for(given: list[Any], logs: Path, settings: Mapping[str, Any]) -> list[Logger]:
    """One that is described is built for this fit alone, and is told the fit's ``settings``."""
    for file in logs.glob("*"):
        if file.is_file():  # what a killed run logged is logged again
            file.unlink()
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    if_null = {
        "save_dir": str(logs.resolve()),
        "run_name": re.sub(r"unfinished-\w+/staging/", "", logs.as_posix()),
        # Not filled in by the config, since a run stores that, and this may hold a password.
        "tracking_uri": os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db",
    }
    loggers = []
    for item in given:
        if not isinstance(item, Logger):
            item = _built(item, Logger, **if_null)
            item.log_hyperparams(dict(settings))
        loggers.append(item)
    return loggers


def callbacks_for(given: list[Any], logs: Path | None) -> list[Callback]:
    """Each starts afresh, so that one fit's best score does not stop the next.

    A fit with no ``logs`` is only scored, and must not replace the user's checkpoints.
    """
    callbacks = []
    for item in given:
        if not isinstance(item, Callback):
            item = _built(item, Callback, dirpath=logs and str(logs.resolve() / "checkpoints"))
        elif not isinstance(item, Checkpoint) and item.state_dict():
            first = _first_states.setdefault(item, copy.deepcopy(item.state_dict()))
            item.load_state_dict(copy.deepcopy(first))
        if logs or not isinstance(item, Checkpoint):
            callbacks.append(item)
    return callbacks


def watches_validation(given: list[Any]) -> bool:
    """Whether a callback monitors a metric that only validation gives."""
    watched = (getattr(callback, "monitor", None) for callback in callbacks_for(given, Path()))
    return any(str(name).startswith("val_") for name in watched)


def _built(settings: Mapping[str, Any], base: type, **if_null: Any) -> Any:
    filled = {key: if_null.get(key) if value is None else value for key, value in settings.items()}
    if not isinstance(made := built(filled), base):
        raise MiDeepError(f"{settings[TARGET]} is no Lightning {base.__name__}. Name one that is.")
    return made


class LogEarlierEpochs(Callback):
    """A resumed fit starts its log anew."""

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, LitNetwork)
        steps = trainer.global_step // max(len(module.history), 1)
        for epoch, measured in enumerate(module.history if trainer.global_step else ()):
            for logger in trainer.loggers:
                logger.log_metrics({**measured, "epoch": epoch}, step=(epoch + 1) * steps - 1)


class EpochBar(Callback):
    """One bar over all epochs; Lightning's own would flash a new one many times a second."""

    def __init__(self, label: str) -> None:
        self._label = label

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._bar = progress_bar(self._label, trainer.max_epochs or 0, trainer.is_global_zero)
        self._update = self._bar.__enter__()

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, LitNetwork)
        last = module.history[-1] if module.history else {}
        note = " ".join(f"{k} {v:.2f}" for k, v in last.items() if "loss" in k)
        self._update(trainer.current_epoch, note)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._close()

    def on_exception(self, trainer: Trainer, module: LightningModule, _: BaseException) -> None:
        self._close()

    def _close(self) -> None:
        if bar := vars(self).pop("_bar", None):
            bar.__exit__(None, None, None)
