"""The YAML presets and checkpoints that ship with the package, readable without Hydra."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from mi_deep.errors import MiDeepError, unknown_choice

_PACKAGE = Path(__file__).parent
# A checkout keeps both folders at its top level; a wheel carries them inside the package.
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "pyproject.toml").is_file() else _PACKAGE / "_shipped"
CONFIGS = _ROOT / "configs"
CHECKPOINTS = _ROOT / "checkpoints"
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


def load_preset(group: str, name: str) -> dict[str, Any]:
    if name not in preset_names(group):
        raise unknown_choice(group, name, preset_names(group))
    return read_preset(group, CONFIGS / group / f"{name}.yaml")


def read_preset(group: str, file: Path) -> dict[str, Any]:
    """Read a YAML file, laid over the presets of ``group`` that its ``defaults`` list names."""
    parents, values = parents_and_changes(group, file)
    inherited: dict[str, Any] = {}
    for parent in parents:
        inherited = merged(inherited, load_preset(group, parent))
    return merged(inherited, values)


def parents_and_changes(group: str, file: Path) -> tuple[list[str], dict[str, Any]]:
    """The presets that a YAML file's ``defaults`` names, and the file's own values."""
    try:
        values = yaml.load(file.read_bytes(), _Loader)  # from bytes, it follows a byte-order mark
    except OSError as error:
        raise MiDeepError(f"Cannot read {file}: {error.strerror}. Check the path.") from error
    except yaml.YAMLError as error:
        problem = " ".join(str(error).split())
        raise MiDeepError(f"{file} is not YAML in UTF-8 or UTF-16: {problem}") from error
    if not isinstance(values, dict):
        raise MiDeepError(f"{file} must hold 'key: value' lines, as the {group} presets do.")
    defaults = values.pop("defaults", None) or []
    parents = defaults if isinstance(defaults, list) else [defaults]
    return [parent for parent in parents if parent != "_self_"], values


def import_target(target: str) -> Any:
    """The class or function that a preset's ``_target_`` names."""
    module, _, name = target.rpartition(".")
    return getattr(import_module(module), name)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``base`` with ``changes`` laid over it, nested mappings included."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result
