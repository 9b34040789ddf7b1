"""The YAML presets and checkpoints that ship with the package, readable without Hydra."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from mi_deep.errors import unknown_choice

_PACKAGE = Path(__file__).parent
# A checkout keeps both folders at its top level; a wheel carries them inside the package.
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "pyproject.toml").is_file() else _PACKAGE / "_shipped"
CONFIGS = _ROOT / "configs"
CHECKPOINTS = _ROOT / "checkpoints"


def preset_names(group: str) -> list[str]:
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


def load_preset(group: str, name: str) -> dict[str, Any]:
    """Read ``configs/<group>/<name>.yaml``, over the sibling that its ``defaults`` list names."""
    if name not in preset_names(group):
        raise unknown_choice(group, name, preset_names(group))
    values = yaml.safe_load((CONFIGS / group / f"{name}.yaml").read_text(encoding="utf-8")) or {}
    inherited: dict[str, Any] = {}
    for parent in values.pop("defaults", []):
        if parent != "_self_":
            inherited = merged(inherited, load_preset(group, parent))
    return merged(inherited, values)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """``base`` with ``changes`` laid over it, nested mappings included."""
    result = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if nested else value
    return result
