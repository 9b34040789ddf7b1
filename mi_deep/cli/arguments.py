"""From a composed config to the library's arguments, for the commands that train."""

import os
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

from mi_deep.cli.config import Config
from mi_deep.data.recording import Dataset
from mi_deep.presets import import_target, load_preset
from mi_deep.settings import call_with, checked


def dataset(config: Config) -> Dataset:
    values = dict(config["data"])
    source = import_target(values.pop("_target_"))
    given = {key: value for key, value in values.items() if value is not None}
    data: Dataset = call_with(source, given, "data.")
    return replace(data, settings={"preset": config.presets["data"], **given})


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
    words = ["mi-deep", name, *config.typed]
    return {
        "recipe": config.choice("recipe"),
        "seed": checked(config["seed"], int, "seed"),
        "trainer": config["trainer"],
        "report": checked(config["report"], bool, "report"),
        "out": checked(config["out"], Path | None, "out"),
        "overwrite": checked(config["overwrite"], bool, "overwrite"),
        "command": subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words),
    }
