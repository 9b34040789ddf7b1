"""Finding the mistakes in a sweep before any of its jobs starts."""

import logging
from typing import Any

from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
from mi_deep.cli.config import Config, compose_config
from mi_deep.cli.sweep.expansion import Combination
from mi_deep.data.recording import Dataset
from mi_deep.dsp.chain import ChainDesign, window_samples
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.protocol import choose_protocol
from mi_deep.evaluation.search.grid import choose_grid
from mi_deep.logs import log_level
from mi_deep.training.building import make_learner
from mi_deep.training.choices import ModelChoice, choose_model, choose_recipe, choose_signal
from mi_deep.training.learner import Shape
from mi_deep.training.storage import find_run

_NO_BEARING_ON_RESULTS = ("out", "overwrite", "jobs")


class Checker:
    """Checks all that can be known without training. It reads one recording of each data set."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._datasets: dict[str, tuple[Dataset, tuple[tuple[str, ...], float] | None]] = {}

    def settings_of(self, combination: Combination) -> dict[str, Any]:
        """All that decides the job's result."""
        try:
            config = compose_config(self._command, combination.overrides)
            with log_level(logging.ERROR, "mi_deep"):  # each job states its guesses in its own log
                data = self._check(config)
        except MiDeepError as error:
            swept = " ".join(f"{key}={value}" for key, value in combination.swept.items())
            raise MiDeepError(f"No job was started. With {swept or 'these'}: {error}") from error
        return {
            "command": self._command,
            "config": {k: v for k, v in config.items() if k not in _NO_BEARING_ON_RESULTS},
            "models": config.models,
            "recordings": [run.name for run in data.runs],
        }

    def _check(self, config: Config) -> Dataset:
        arguments = job_arguments(self._command, config)
        recipe = choose_recipe(arguments["recipe"])
        if any(key.startswith(("trainer", "logger", "callbacks")) for key in config.keys_set):
            from mi_deep.training.lightning.trainer import check_trainer  # imports Lightning

            check_trainer(recipe, arguments["trainer"])
        if "protocol" in config:
            choose_protocol(config.choice("protocol"))
        if "search" in config:
            choose_grid(config["search"])
        models = config.models or ([config.choice("model")] if "model" in config else [])
        chosen: list[ModelChoice | None] = [choose_model(model) for model in models]
        if (key := repr(config["data"])) not in self._datasets:
            data = dataset(config)
            self._datasets[key] = data, _montage(data)
        data, montage = self._datasets[key]
        if config.get("base") is not None:
            find_run(config["base"])  # which also settles the signal
        elif montage:
            for model in chosen or [None]:
                preferences = (recipe.signal, model.signal if model else {}, data.signal)
                signal = choose_signal(signal_choice(config), *preferences).resolved(*montage)
                _check_fit(model, signal, len(data.classes))
        return data


def _montage(data: Dataset) -> tuple[tuple[str, ...], float] | None:
    if data.skip_bad:  # the first recording need not be the one that counts
        return None
    first = data.runs[0].read()
    return first.channels, first.sfreq


def _check_fit(model: ModelChoice | None, signal: Signal, n_classes: int) -> None:
    design = ChainDesign.of(signal)
    if model:
        _, n_times = window_samples(signal.trimmed_window, design.sfreq)
        channels = tuple(signal.channels)
        make_learner(model, Shape(len(channels), n_classes, n_times, design.sfreq, channels), 0)
