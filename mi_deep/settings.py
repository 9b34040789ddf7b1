"""Turning plain mappings (YAML, JSON, overrides) into typed dataclasses, with clear errors."""

import math
import sys
import types
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from mi_deep.errors import MiDeepError, unknown_choice

T = TypeVar("T")
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a path",
}


def from_mapping(kind: type[T], values: Mapping[str, Any], name: str) -> T:
    """Build the dataclass ``kind``. ``name`` is the prefix that its overrides carry."""
    assert is_dataclass(kind)
    hints = get_type_hints(kind)
    known = {field.name: field for field in fields(kind)}
    for key in values:
        if key not in known:
            raise unknown_choice(f"{name} setting", key, known)
    for key, field in known.items():
        if key not in values and field.default is MISSING and field.default_factory is MISSING:
            raise MiDeepError(f"{name}.{key} is missing. Give it a value.")
    return kind(**{k: checked(v, hints[k], f"{name}.{k}") for k, v in values.items()})


def call_with(function: Callable[..., T], values: Mapping[str, Any], prefix: str = "") -> T:
    """Call ``function`` with keywords that are first checked against its type hints."""
    hints = get_type_hints(function)
    for key in values:
        if key not in hints:
            raise unknown_choice(
                "setting", prefix + key, [prefix + k for k in hints if k != "return"]
            )
    return function(**{key: checked(v, hints[key], prefix + key) for key, v in values.items()})


def plain(value: Any) -> Any:
    """``value`` with dicts and lists for OmegaConf's, which a user's Hydra application has."""
    omegaconf = sys.modules.get("omegaconf")  # slow to import, and needless unless they did
    if omegaconf and omegaconf.OmegaConf.is_config(value):
        return omegaconf.OmegaConf.to_container(value, resolve=True)
    if type(value) is dict:
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if type(value) is list else value


def checked(value: Any, hint: Any, name: str) -> Any:
    """``value`` as the type ``hint``, or an error that names the setting."""
    try:
        return _convert(plain(value), hint, name)
    except TypeError:
        raise MiDeepError(f"{name} must be {_describe(hint)}, not {value!r}.") from None


def _convert(value: Any, hint: Any, name: str) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        for option in arguments:
            try:
                return _convert(value, option, name)
            except TypeError:
                continue
    elif origin is Literal:
        if value in arguments:
            return value
    elif origin is tuple and isinstance(value, list | tuple):
        kinds = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
        if len(kinds) == len(value):
            return tuple(_convert(v, kind, name) for v, kind in zip(value, kinds, strict=True))
    elif origin is tuple and arguments[-1] is Ellipsis and type(value) is int:
        return (_convert(value, arguments[0], name),)  # subjects=9 for subjects=[9]
    elif hint is Path and type(value) in (str, int):
        return Path(str(value)).expanduser()
    elif isinstance(hint, type) and is_dataclass(hint) and isinstance(value, Mapping):
        return from_mapping(hint, value, name)
    elif hint is float and isinstance(value, int | float) and not isinstance(value, bool):
        if math.isfinite(value):
            return float(value)
    elif hint is int and isinstance(value, str) and value.isdecimal():
        return int(value)  # 01, as in a file name
    elif hint is str and isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    elif hint is Any or (
        origin is not tuple
        and isinstance(value, origin or hint)
        and not (hint is int and isinstance(value, bool))
    ):
        return value
    raise TypeError


def _describe(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin in (Union, types.UnionType):
        return " or ".join(_describe(option) for option in arguments)
    if origin is Literal:
        return " or ".join(map(str, arguments))
    if origin is tuple:
        return "a [list]" if arguments[-1] is Ellipsis else f"a [list] of {len(arguments)} values"
    return "null" if hint is type(None) else _WORDS.get(hint, "a {key: value} mapping")
