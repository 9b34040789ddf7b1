"""The YAML presets and checkpoints that ship with the package."""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from mi_deep.errors import unknown_choice

_PACKAGE = Path(__file__).parent
# A checkout keeps both folders at its top level; a wheel carries them inside the package.
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "pyproject.toml").is_file() else _PACKAGE / "_shipped"
CONFIGS = _ROOT / "configs"
CHECKPOINTS = _ROOT / "checkpoints"
TARGET = "_target_"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Composed(dict[str, Any]):
    """A group's values as Hydra composed them: whole, so that no preset is laid under them."""


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


def choices_in(group: str, folder: Path | None) -> list[str]:
    """The presets of a group, and the files for it in a user's config folder."""
    own = [path.stem for path in (folder / group).glob("*.yaml")] if folder else []
    return sorted({*preset_names(group), *own})


def is_file_name(name: object) -> bool:
    """Whether a choice names a user's own file, and not a preset."""
    return isinstance(name, Path) or (
        isinstance(name, str) and name.lower().endswith((".yaml", ".yml"))
    )


def as_written(name: str) -> dict[str, Any]:
    """A shipped file such as ``model/eegnet``, without following its ``defaults``."""
    return deepcopy(_read(name))


def load_preset(group: str, name: str | Path) -> dict[str, Any]:
    """A preset or a user's own file, with all that it inherits."""
    if is_file_name(name):
        return _composed(group, name)
    if name not in preset_names(group):
        raise unknown_choice(group, name, preset_names(group))
    return deepcopy(_shipped(group, name))


def preset_with_target(group: str, target: str) -> str | None:
    """The shipped preset that names this class or function, if any does."""
    names = preset_names(group)
    return next((name for name in names if _read(f"{group}/{name}").get(TARGET) == target), None)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``base`` with ``changes`` laid over it, nested mappings included."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result


@cache
def _read(name: str) -> dict[str, Any]:
    return yaml.load((CONFIGS / f"{name}.yaml").read_bytes(), _Loader)


@cache
def _shipped(group: str, name: str) -> dict[str, Any]:
    values = _read(f"{group}/{name}")
    return _composed(group, name) if "defaults" in values else values


def _composed(group: str, name: str | Path) -> dict[str, Any]:
    from mi_deep.composing import compose_group  # Hydra is slow to import

    return compose_group(group, name)
