"""Reading a command's words, and laying its overrides over a config."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mi_deep.cli.values import parse_value, unquoted
from mi_deep.errors import MiDeepError
from mi_deep.presets import TARGET, merged

_OVERRIDE = re.compile(r"(\+{0,2}|~)([^\W\d][^=\s]*)(?:=(.*))?", re.DOTALL)
_ONE_PAIR = re.compile(r"[^\[\]{},:]+:[^{}]*")
_FOLDER_FLAGS = ("--config-dir", "-cd", "--config-path", "-cp")
_FILE_FLAGS = ("--config-name", "-cn", "--config")
# Taken as typed, so that a path or a name is never mistaken for a list or a number.
TEXT_KEYS = {
    "base", "decoder", "dirpath", "events_file", "input", "markers", "out", "path", "run", "save",
    "save_dir", "stream",
}  # fmt: skip
_BOARD_TEXTS = {
    "board.name", "board.file", "board.serial_port", "board.mac_address", "board.ip_address",
    "board.serial_number", "board.other_info",
}  # fmt: skip


class OwnConfigs(NamedTuple):
    """What ``--config-dir`` and ``--config-name`` name."""

    folder: Path | None = None
    file: Path | None = None

    @property
    def flags(self) -> tuple[str, ...]:
        pairs = zip(("--config-dir", "--config-name"), self, strict=True)
        return tuple(f"{flag}={path}" for flag, path in pairs if path)


def take_flags(words: Sequence[str]) -> tuple[list[str], OwnConfigs]:
    """The overrides among ``words``, and the user's own folder and config."""
    overrides, folder, name, rest = [], None, None, iter(words)
    for word in rest:
        flag, _, value = word.partition("=")
        if flag not in _FOLDER_FLAGS + _FILE_FLAGS:
            overrides.append(word)
        elif not (value := value or next(rest, "")):
            raise MiDeepError(f"{flag} needs a path after it.")
        elif flag in _FOLDER_FLAGS:
            folder = Path(value).expanduser()
        else:
            name = Path(value).expanduser()
    if folder and not folder.is_dir():
        raise MiDeepError(f"The config folder {folder} does not exist. Check --config-dir.")
    file = _config_file(name, folder) if name else None
    # As in Hydra, a config's groups are beside it.
    return overrides, OwnConfigs(folder or (file and file.parent), file)


def split_override(text: str) -> tuple[str, str]:
    match = _OVERRIDE.fullmatch(text)
    if match is None or (match[3] is None and match[1] != "~"):
        raise MiDeepError(
            f"'{text}' is not an override. Write key=value, with quotes around any spaces."
        )
    return match[2], "null" if match[1] == "~" else match[3]


def override_pairs(overrides: Sequence[str]) -> list[tuple[str, str]]:
    """Keys and texts. Bash turns an unquoted ``events={a:1,b:2}`` into two, which are rejoined."""
    pairs = [split_override(text) for text in overrides]
    pairs = [("board.name" if k == "board" and v[:1] != "{" else k, v) for k, v in pairs]
    for key in {key for key, _ in pairs if key.endswith(("events", "options"))}:
        parts = [text for other, text in pairs if other == key]
        if len(parts) > 1 and _ONE_PAIR.fullmatch(parts[0]):
            pairs = [pair for pair in pairs if pair[0] != key]
            pairs.append((key, "{" + ",".join(parts) + "}"))
    return pairs


def apply_override(values: dict[str, Any], key: str, text: str) -> None:
    """Set ``key``. A mapping merges into the one that is there, unless it lists events."""
    is_text = (key.rpartition(".")[2] in TEXT_KEYS or key in _BOARD_TEXTS) and text != "null"
    value: Any = unquoted(text) if is_text else parse_value(text)
    *parents, last = re.findall(r"[^.\[\]]+", key)
    node: Any = values
    try:
        for name in parents:
            if isinstance(node, dict) and not isinstance(node.get(name), dict | list):
                node[name] = {}
            node = node[int(name) if isinstance(node, list) else name]
        if isinstance(node, list):
            node[int(last)] = value
        else:
            merges = isinstance(value, dict) and isinstance(node.get(last), dict)
            node[last] = merged(node[last], value) if merges and "events" not in last else value
    except (ValueError, IndexError, AttributeError, TypeError) as error:
        raise MiDeepError(f"{key} is no place in that list. Give the whole list.") from error


def dotted(values: Any, prefix: str = "") -> dict[str, Any]:
    """Every setting at any depth, under the key that would override it."""
    if not isinstance(values, dict):
        return {}
    found = {f"{prefix}{key}": value for key, value in values.items() if key != TARGET}
    for key, value in values.items():
        found |= dotted(value, f"{prefix}{key}.")
    return found


def _config_file(name: Path, folder: Path | None) -> Path:
    """A YAML file, with or without its suffix, or the run folder that holds one."""
    for path in [folder / name, name] if folder else [name]:
        for file in (path, Path(f"{path}.yaml"), Path(f"{path}.yml"), path / "config.yaml"):
            if file.is_file():
                return file
    raise MiDeepError(f"There is no config {name}. Name a YAML file or a run folder.")
