"""From what a user chose (a preset's name, or a mapping of changes) to typed settings."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.own_code import locate
from mi_deep.presets import TARGET, Composed, load_preset, merged, preset_names, preset_with_target
from mi_deep.settings import checked, from_mapping, plain
from mi_deep.training import own_models
from mi_deep.training.recipe import Recipe

logger = logging.getLogger(__name__)

Choice = str | PathLike[str] | Mapping[str, Any]
"""A preset's name, a YAML file, or changes to either: ``{"preset": "tangent", "head": "lda"}``."""
ModelSpec = Choice | Callable[..., Any]
"""Also a network's class, alone or with options: ``{"_target_": MyNet, "width": 8}``."""


@dataclass(frozen=True)
class ModelChoice:
    """A model by its name in ``configs/model``, with its constructor's options.

    A user's own goes by the name of its class, and has its ``_target_`` among the options.
    """

    preset: str
    options: dict[str, Any] = field(default_factory=dict)
    signal: dict[str, Any] = field(default_factory=dict)

    @property
    def is_own(self) -> bool:
        return TARGET in self.options

    @property
    def kind(self) -> Any:
        if self.is_own:
            return own_models.trusted_maker(self.options)
        # Looked up by name, so that a stored run names no code and outlives a moved class.
        if self.preset not in preset_names("model"):  # least of all a file's name
            raise unknown_choice("model", self.preset, preset_names("model"))
        return locate(load_preset("model", self.preset)[TARGET])

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return vars(self), own_models.trust_in(self.options)

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        vars(self).update(state[0])
        own_models.inherit_trust(state[1])


def choose_model(choice: ModelSpec) -> ModelChoice:
    if hasattr(choice, "parameters") and not isinstance(choice, type):
        raise MiDeepError(
            f"Give the class, model={type(choice).__name__}, since each fit builds a new network. "
            "To train this very one, use mi_deep.LitNetwork."
        )
    name, changes = split_choice({TARGET: choice} if callable(choice) else choice, "model", "")
    inherits = not isinstance(choice, Composed) and (name or TARGET not in changes)
    options = merged(load_preset("model", name or "eegnet") if inherits else {}, changes)
    for key in ("_partial_", "_convert_"):  # it is always called later, and with plain values
        options.pop(key, None)
    signal = checked(options.pop("signal", None) or {}, dict, "model.signal")
    if (given := options.get(TARGET)) is None:
        raise MiDeepError(
            f"A model's file needs a line '{TARGET}: module.Class', or 'defaults: [eegnet]'."
        )
    is_object, maker, target = callable(given), None, given
    if preset_with_target("model", given) is None:  # ours are told by name, without torch
        maker = given if is_object else locate(given)
        target = own_models.target_of(maker)
    if preset := preset_with_target("model", target):
        is_named = name in preset_names("model") and load_preset("model", name)[TARGET] == target
        return _shipped_model(name if is_named else preset, options, signal)
    assert maker is not None
    options = own_models.checked_options(maker, options | {TARGET: target if is_object else given})
    own_models.trust(options, maker if is_object else None)
    return ModelChoice(own_models.name_of(options[TARGET]), options, signal)


def _shipped_model(name: str, given: dict[str, Any], signal: dict[str, Any]) -> ModelChoice:
    usual = load_preset("model", name)
    signal = merged(usual.pop("signal", {}), signal)
    for key in given:
        if key not in usual:
            raise unknown_choice(f"{name} setting", key, [k for k in usual if k != TARGET])
    options = {key: value for key, value in (usual | given).items() if key != TARGET}
    if name == "ensemble":
        options["members"] = _spelt_out(options["members"])
    return ModelChoice(name, options, signal)


def choose_recipe(choice: Choice | Recipe) -> Recipe:
    if isinstance(choice, Recipe):
        return choice
    return from_mapping(Recipe, chosen_values(choice, "recipe", "quick"), "recipe")


def chosen_values(choice: Choice, group: str, default: str) -> dict[str, Any]:
    """A group's values: the changes, over the preset or the file that the choice names."""
    name, changes = split_choice(choice, group, default)
    return changes if isinstance(choice, Composed) else merged(load_preset(group, name), changes)


def choose_signal(choice: Choice, *preferences: Mapping[str, Any]) -> Signal:
    """The chosen signal. What it leaves open comes from the recipe, the model and the data."""
    chosen = signal_changes(choice)
    preferred = {
        key: value
        for preference in preferences
        for key, value in preference.items()
        if key not in chosen
    }
    if preferred:
        settings = listed(f"signal.{key}={value}" for key, value in preferred.items())
        logger.info("To suit the data, the recipe or the model: %s.", settings)
    return from_mapping(Signal, preferred | chosen, "signal")


def signal_changes(choice: Choice) -> dict[str, Any]:
    """What a choice sets: where its preset differs from the default, and its own changes."""
    name, changes = split_choice(choice, "signal", "motor")
    preset = asdict(from_mapping(Signal, load_preset("signal", name), "signal"))
    default = asdict(Signal())
    return {key: value for key, value in preset.items() if value != default[key]} | changes


def _spelt_out(members: Any) -> list[dict[str, Any]]:
    """Members with all their options, so that a stored run outlives a change of defaults."""
    if not isinstance(members, list | tuple) or len(members) < 2:
        raise MiDeepError("model.members must list two models or more, like [eegnet,tangent].")
    spelt_out = []
    for member in members:
        weight = 1.0
        if isinstance(member, Mapping):
            member = dict(member)
            weight = checked(member.pop("weight", 1), float, "A member's weight")
        model = choose_model(member)
        if weight <= 0:
            raise MiDeepError(f"The weight of {model.preset} in model.members must be above 0.")
        spelt_out.append({"preset": model.preset, "weight": weight, "options": model.options})
    return spelt_out


def split_choice(choice: Any, group: str, default: str) -> tuple[Any, dict[str, Any]]:
    """The name of the preset or the path of the file, and the changes to it."""
    if not isinstance(choice, str | PathLike | Mapping):
        raise MiDeepError(
            f"{group} must be a preset's name, a YAML file or a mapping of settings: {choice!r}."
        )
    changes = plain(dict(choice)) if isinstance(choice, Mapping) else {"preset": choice}
    name = changes.pop("preset", default)
    return Path(name) if isinstance(name, PathLike) else name, changes
