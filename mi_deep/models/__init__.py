"""Networks and classical pipelines. Each has a YAML file in ``configs/model``."""

from importlib import import_module
from typing import Any

# Resolved on first use, so that the classical models work without importing torch.
_HOMES = {"EEGNet": "eegnet", "HemisphereNet": "hemisphere", "ShallowConvNet": "shallow"}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mi_deep.models' has no attribute {name!r}")
    return getattr(import_module(f"mi_deep.models.{_HOMES[name]}"), name)
