"""From what a user chose (a preset's name, or a mapping of changes) to typed settings."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.presets import import_target, load_preset, merged
from mi_deep.settings import checked, from_mapping
from mi_deep.training.recipe import Recipe

logger = logging.getLogger(__name__)

Choice = str | Mapping[str, Any]
"""A preset's name, or changes to a preset: ``{"preset": "tangent", "head": "lda"}``."""


@dataclass(frozen=True)
class ModelChoice:
    """A model by its name in ``configs/model``, with its constructor's options."""

    preset: str
    options: dict[str, Any] = field(default_factory=dict)
    signal: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> type:
        # Looked up by name, so that a stored run names no code and outlives a moved class.
        return import_target(load_preset("model", self.preset)["_target_"])


def choose_model(choice: Choice) -> ModelChoice:
    name, changes = split_choice(choice, "model", "eegnet")
    preset = load_preset("model", name)
    for key in changes:
        if key not in (*preset, "signal"):
            raise unknown_choice(f"{name} setting", key, [k for k in preset if k != "_target_"])
    options = merged(preset, changes)
    del options["_target_"]
    if name == "ensemble":
        options["members"] = _spelt_out(options["members"])
    return ModelChoice(name, signal=options.pop("signal", {}), options=options)


def choose_recipe(choice: Choice) -> Recipe:
    name, changes = split_choice(choice, "recipe", "quick")
    return from_mapping(Recipe, merged(load_preset("recipe", name), changes), "recipe")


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
        name, changes = split_choice(member, "model.members", "eegnet")
        weight = checked(changes.pop("weight", 1), float, "A member's weight")
        if weight <= 0:
            raise MiDeepError(f"The weight of {name} in model.members must be above 0.")
        options = choose_model({"preset": name, **changes}).options
        spelt_out.append({"preset": name, "weight": weight, "options": options})
    return spelt_out


def split_choice(choice: Choice, group: str, default: str) -> tuple[str, dict[str, Any]]:
    """The name of the preset, and the changes to it."""
    if not isinstance(choice, str | Mapping):
        raise MiDeepError(f"{group} must be a preset's name or a mapping of settings: {choice!r}.")
    changes = {"preset": choice} if isinstance(choice, str) else dict(choice)
    return changes.pop("preset", default), changes
