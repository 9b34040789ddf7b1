"""Composing a command's config from Hydra's groups and the user's overrides."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mi_deep.cli.values import parse_value, unquoted
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.presets import CONFIGS, load_preset, parents_and_changes, preset_names, read_preset

_OVERRIDE = re.compile(r"(\+{0,2}|~)([^\W\d][^=\s]*)(?:=(.*))?", re.DOTALL)
_ONE_PAIR = re.compile(r"[^\[\]{},:]+:[^{}]*")
# Taken as typed, so that a path or a name is never mistaken for a list or a number.
TEXT_KEYS = {"base", "decoder", "input", "out", "path", "run", "stream", "markers", "events_file"}
# These take keys that their YAML does not list; the library checks them.
_OPEN = ("trainer.", "signal.", "recipe.", "model.options.", "data.events.", "events.")


class Config(dict[str, Any]):
    """A composed config as plain values, with what the user typed."""

    typed: Sequence[str] = ()
    """The overrides, as given."""
    keys_set: frozenset[str] = frozenset()
    presets: dict[str, str]
    """The choice in each config group."""
    models: Sequence[Any] = ()
    """The items of ``model=[a,b]``, which only evaluate takes."""

    def choice(self, group: str) -> dict[str, Any]:
        """A group as the library takes it: the preset's name, and its values."""
        values = {key: value for key, value in self[group].items() if key != "_target_"}
        return {"preset": self.presets[group], **values}


def compose_config(command: str, overrides: Sequence[str]) -> Config:
    """Compose ``configs/<command>.yaml``. A key needs no ``+``, and a value no quotes."""
    pairs = [split_override(text) for text in overrides]
    _rejoin_expanded_braces(pairs)
    models = _take_model_list(pairs) if command == "evaluate" else []
    default = _compose(command, {})
    groups = set(default.hydra.runtime.choices)
    chosen = {key: unquoted(text) for key, text in pairs if key in groups and text != "null"}
    # A lab's own YAML file stands in for a preset.
    own = {k: Path(text) for k, text in chosen.items() if text.lower().endswith((".yaml", ".yml"))}
    for group, name in chosen.items():
        if group not in own and name not in preset_names(group):
            raise unknown_choice(group, name, preset_names(group))
    named = {group: name for group, name in chosen.items() if group not in own}
    tree = _compose(command, named) if named else default
    if set(tree) - set(default):
        raise MiDeepError(f"experiment={named['experiment']} does not apply to {command}.")
    presets = {g: name for g, name in tree.hydra.runtime.choices.items() if "/" not in g and name}
    OmegaConf.set_struct(tree, False)
    del tree["hydra"]
    try:
        for group, file in own.items():
            _apply_own_file(tree, presets, group, file.expanduser())
        values = [(key, text) for key, text in pairs if key not in groups]
        for key, text in values:
            _check_key(tree, key, command, presets)
            is_text = key.rpartition(".")[2] in TEXT_KEYS and text != "null"
            value = unquoted(text) if is_text else parse_value(text)
            OmegaConf.update(tree, key, value, merge=not key.endswith("events"), force_add=True)
        if missing := sorted(OmegaConf.missing_keys(tree)):
            wanted = " ".join(f"{key}=..." for key in missing)
            raise MiDeepError(f"{command} needs {wanted} (see: mi-deep {command} --help).")
        config = Config(OmegaConf.to_container(tree, resolve=True))  # type: ignore[arg-type]
    except (OmegaConfBaseException, ValueError) as error:
        raise MiDeepError(f"Cannot apply the overrides: {str(error).splitlines()[0]}") from error
    config.typed, config.presets, config.models = list(overrides), presets, models
    config.keys_set = frozenset(key for key, _ in values)
    return config


def split_override(text: str) -> tuple[str, str]:
    match = _OVERRIDE.fullmatch(text)
    if match is None or (match[3] is None and match[1] != "~"):
        raise MiDeepError(
            f"'{text}' is not an override. Write key=value, with quotes around any spaces."
        )
    return match[2], "null" if match[1] == "~" else match[3]


def _rejoin_expanded_braces(pairs: list[tuple[str, str]]) -> None:
    """Bash turns an unquoted ``events={a:1,b:2}`` into ``events=a:1 events=b:2``."""
    for key in {key for key, _ in pairs if key.endswith(("events", "options"))}:
        parts = [text for other, text in pairs if other == key]
        if len(parts) > 1 and _ONE_PAIR.fullmatch(parts[0]):
            pairs[:] = [pair for pair in pairs if pair[0] != key]
            pairs.append((key, "{" + ",".join(parts) + "}"))


def _take_model_list(pairs: list[tuple[str, str]]) -> list[Any]:
    text = unquoted(dict(pairs).get("model", ""))
    if not text.startswith("["):
        return []
    pairs[:] = [pair for pair in pairs if pair[0] != "model"]
    models = parse_value(text)
    if not models or any(key.startswith("model.") for key, _ in pairs):
        raise MiDeepError(
            "A list of models names each with its own settings: "
            '"model=[eegnet,{preset:csp,head:svm}]".'
        )
    return models


def _compose(command: str, choices: dict[str, str]) -> DictConfig:
    with initialize_config_dir(str(CONFIGS), version_base="1.3"):
        try:
            overrides = [f"{group}={name}" for group, name in choices.items()]
            return compose(command, overrides, return_hydra_config=True)
        except HydraException as error:
            raise MiDeepError(f"{listed(overrides)} does not apply to {command}.") from error


def _apply_own_file(tree: DictConfig, presets: dict[str, str], group: str, file: Path) -> None:
    if group not in ("signal", "recipe", "paradigm"):
        raise unknown_choice(group, file, preset_names(group))
    tree[group] = read_preset(group, file)
    parents, _ = parents_and_changes(group, file)
    if parents:  # or the default preset would fill in whatever the file's own one leaves out
        presets[group] = parents[-1]


def _check_key(tree: DictConfig, key: str, command: str, presets: dict[str, str]) -> None:
    known = _dotted(OmegaConf.to_container(tree))
    if key in known or (key.startswith(_OPEN) and key.partition(".")[0] in known):
        return
    group, _, name = key.partition(".")
    alternatives = preset_names(group) if group in presets else []
    if others := [p for p in alternatives if name in _dotted(load_preset(group, p))]:
        raise MiDeepError(
            f"{group}={presets[group]} has no setting {key}. "
            f"It goes with {listed(f'{group}={other}' for other in others)}."
        )
    siblings = [k for k in known if k.rpartition(".")[0] == (group if group in known else "")]
    raise unknown_choice(f"{command} setting", key, siblings)


def _dotted(values: Any, prefix: str = "") -> list[str]:
    if not isinstance(values, dict):
        return []
    names = [f"{prefix}{key}" for key in values if key != "_target_"]
    return names + [n for key, value in values.items() for n in _dotted(value, f"{prefix}{key}.")]
