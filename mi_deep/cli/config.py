"""Composing a command's config from Hydra's groups, the user's own files and their overrides."""

from collections.abc import Sequence
from typing import Any

from mi_deep.cli.overrides import OwnConfigs, apply_override, dotted, override_pairs, take_flags
from mi_deep.cli.values import parse_value, unquoted
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.presets import (
    TARGET,
    Composed,
    as_written,
    is_file_name,
    merged,
    preset_names,
    preset_with_target,
)

# These take keys that their YAML does not list; the library checks them.
_OPEN = (
    "trainer.", "signal.", "recipe.", "model.options.", "model.signal.", "data.events.", "events.",
    "logger.", "callbacks.",
)  # fmt: skip


class Config(dict[str, Any]):
    """A composed config as plain values, with what the user chose."""

    def __init__(self, values: dict[str, Any]) -> None:
        super().__init__(values)
        self.words: Sequence[str] = ()
        """The command's arguments, as typed."""
        self.keys_set: set[str] = set()
        """The groups and keys that the user set, by an override or in a config of their own."""
        self.presets: dict[str, str] = {}
        """The choice in each group that holds a shipped preset."""
        self.models: Sequence[Any] = ()
        """The items of ``model=[a,b]``, which only evaluate takes."""

    def choice(self, group: str) -> Composed:
        """A group as the library takes it."""
        name = {"preset": self.presets[group]} if group in self.presets else {}
        return Composed(**name, **self[group])


def compose_config(command: str, words: Sequence[str]) -> Config:
    """Compose ``configs/<command>.yaml``. A key needs no ``+``, and a value no quotes."""
    overrides, own = take_flags(words)
    pairs = override_pairs(overrides)
    groups, values = command_layout(command)
    # With nothing to choose among, a command starts without waiting for Hydra.
    config = _composed(command, dict(pairs), own) if groups or own.file else Config(values)
    if config.models and any(key.startswith("model.") for key, _ in pairs):
        raise MiDeepError(
            "A list of models names each with its own settings: "
            '"model=[eegnet,{preset:csp,head:svm}]".'
        )
    for key, text in sorted(pairs, key=lambda pair: not pair[0].endswith(TARGET)):
        if key not in groups:
            _check_key(config, key, command, groups)
            apply_override(config, key, text)
    if missing := sorted(key for key, value in dotted(config).items() if value == "???"):
        wanted = " ".join(f"{key}=..." for key in missing)
        raise MiDeepError(f"{command} needs {wanted} (see: mi-deep {command} --help).")
    if "${" in repr(config):
        from mi_deep.composing import resolved

        config.update(resolved(dict(config)))
    config.words = list(words)
    config.keys_set |= {key for key, _ in pairs}
    return config


def command_layout(name: str) -> tuple[dict[str, str | None], dict[str, Any]]:
    """A command's config groups with their usual choices, and its other settings."""
    own = as_written(name)
    groups: dict[str, str | None] = {}
    values: dict[str, Any] = {}
    for entry in own.pop("defaults", ()):
        if isinstance(entry, dict):
            groups |= entry
        elif entry != "_self_":
            its_groups, its_values = command_layout(entry)
            groups, values = groups | its_groups, merged(values, its_values)
    return groups, merged(values, own)


def _composed(command: str, typed: dict[str, str], own: OwnConfigs) -> Config:
    from mi_deep.cli.repeating import as_settings
    from mi_deep.composing import Composition, read_yaml

    groups, plain = command_layout(command)
    composition, defaults = Composition(groups, own.folder, command), [command]
    if own.file:
        settings = as_settings(read_yaml(own.file), command, own.file, "data" in typed)
        defaults.append(composition.overlay(settings, own.file.parent))
    chosen = _typed_choices(groups, typed)
    models = chosen.pop("model") if isinstance(chosen.get("model"), list) else None
    overrides = [{f"override {g}": composition.option(g, choice)} for g, choice in chosen.items()]
    values, choices = composition.compose([*defaults, *overrides])
    if strays := [key for key in values if key not in (*plain, *groups)]:
        if choices.get("experiment") in preset_names("experiment"):
            raise MiDeepError(f"experiment={choices['experiment']} does not apply to {command}.")
        raise unknown_choice(f"{command} setting", strays[0], [*groups, *plain])
    config = Config(values)
    config.presets = {group: name for group, name in choices.items() if name in preset_names(group)}
    config.keys_set = {key for overlay in composition.overlays for key in dotted(overlay)}
    if models is not None:
        config.models = composition.model_list(models)
    elif "model" not in chosen:
        config.models = composition.models
    if config.models and command != "evaluate":
        raise MiDeepError(f"Only evaluate takes a list of models. Give {command} one, or use -m.")
    return config


def _typed_choices(groups: dict[str, str | None], typed: dict[str, str]) -> dict[str, Any]:
    chosen: dict[str, Any] = {}
    for group, usual in groups.items():
        text = unquoted(typed.get(group, "null"))
        if text != "null":
            is_nested = text.startswith(("[", "{")) and not is_file_name(text)
            chosen[group] = parse_value(text) if is_nested else text
        elif f"{group}.{TARGET}" in typed:  # another class, so the usual preset's options go
            chosen[group] = {TARGET: "???"}
        elif group in typed and usual is None:
            chosen[group] = None
    return chosen


def _check_key(config: Config, key: str, command: str, groups: dict[str, str | None]) -> None:
    known = dotted(config)
    group, _, name = key.partition(".")
    if key in known or (key.startswith(_OPEN) and group in (*known, *groups)):
        return
    target = config[group].get(TARGET) if group in groups and group in config else None
    if target and (name == TARGET or not (preset := preset_with_target(group, target))):
        return  # own code, whose arguments are checked when it is imported
    if target and name in as_written(f"{group}/{preset}"):
        return
    alternatives = preset_names(group) if group in groups else []
    if others := [p for p in alternatives if name in dotted(as_written(f"{group}/{p}"))]:
        chosen = f"{group}={config.presets[group]}" if group in config.presets else f"This {group}"
        raise MiDeepError(
            f"{chosen} has no setting {key}. "
            f"It goes with {listed(f'{group}={other}' for other in others)}."
        )
    parent = group if group in known else ""
    siblings = [k for k in dict.fromkeys([*known, *groups]) if k.rpartition(".")[0] == parent]
    raise unknown_choice(f"{command} setting", key, siblings)
