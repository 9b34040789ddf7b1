"""From a composed config to the library's arguments, for the commands that train."""

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

from mi_deep.cli.config import Config
from mi_deep.data.recording import Dataset
from mi_deep.errors import MiDeepError
from mi_deep.own_code import built, described_objects, locate
from mi_deep.presets import TARGET, load_preset, preset_with_target
from mi_deep.settings import call_with, checked


def dataset(config: Config) -> Dataset:
    values = dict(config["data"])
    if (target := values.pop(TARGET, None)) is None:
        raise MiDeepError(
            f"A data file needs a line 'defaults: [files]', or '{TARGET}: module.function'."
        )
    if (preset := preset_with_target("data", target)) is None:
        data = built(config["data"])
        if not isinstance(data, Dataset):
            raise MiDeepError(
                f"{target} must return a data set, as mi_deep.data.from_arrays does, "
                f"not a {type(data).__name__}."
            )
        return replace(data, settings={TARGET: target, "arguments": values})
    given = {key: value for key, value in values.items() if value is not None}
    data = call_with(locate(target), given, "data.")
    return replace(data, settings={"preset": config.presets.get("data", preset), **values})


def signal_choice(config: Config) -> dict[str, Any]:
    """Only what the user chose, so that a model or a recipe may adjust the rest."""
    default = load_preset("signal", "motor")
    return {
        key: value
        for key, value in config["signal"].items()
        if f"signal.{key}" in config.keys_set or key not in default or value != default[key]
    }


def job_arguments(name: str, config: Config) -> dict[str, Any]:
    """The keywords that every job which writes a run folder takes."""
    words = ["mi-deep", name, *config.words]
    observers = {
        g: described_objects(config[g], g) for g in ("logger", "callbacks") if config.get(g)
    }
    return {
        "recipe": config.choice("recipe"),
        "seed": checked(config["seed"], int, "seed"),
        "trainer": checked(config["trainer"], dict, "trainer") | observers,
        "report": checked(config["report"], bool, "report"),
        "out": checked(config["out"], Path | None, "out"),
        "overwrite": checked(config["overwrite"], bool, "overwrite"),
        "command": subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words),
    }
