"""Running jobs through Hydra's launcher and sweeper plugins."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from subprocess import SubprocessError
from typing import Any

from hydra import compose
from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext
from joblib import cpu_count, effective_n_jobs
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mi_deep.cli.sweep.job import Job
from mi_deep.cli.values import parse_value, unquoted
from mi_deep.composing import own_hydra
from mi_deep.errors import MiDeepError, unknown_choice

_LAUNCHER, _SWEEPER, _SAMPLER = "hydra/launcher", "hydra/sweeper", "hydra/sweeper/sampler"
_PACKAGES = {
    "submitit_slurm": "hydra-submitit-launcher",
    "submitit_local": "hydra-submitit-launcher",
    "optuna": "hydra-optuna-sweeper",
}
_JOBS_AT_A_TIME = 4  # unless asked: each needs up to a gigabyte
# Hydra only hands out the jobs, and leaves the logging and the folders to us.
_BARE_HYDRA = (
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.job.name=mi-deep",
    "hydra.output_subdir=null",
    "hydra.sweep.subdir=.",
)


class Launcher:
    """The plugins that the ``hydra/...=`` and ``hydra.*`` overrides describe."""

    def __init__(self, overrides: dict[str, str]) -> None:
        self._settings = dict(overrides)
        self._choices = {_LAUNCHER: "joblib", _SWEEPER: "basic"} | {
            group: unquoted(self._settings.pop(group))
            for group in (_LAUNCHER, _SWEEPER, _SAMPLER)
            if group in overrides
        }
        self.name, self.searches = self._choices[_LAUNCHER], self._choices[_SWEEPER] != "basic"
        with own_hydra():
            self._compose(Path())

    def launch(self, jobs: Sequence[Job], logs: Path) -> str | None:
        """Run ``jobs`` and wait for them. Returns the launcher's own error, if it has one."""
        with self._context(logs) as (context, config):
            threads = _threads_per_job(config.hydra.launcher, len(jobs))
            task = partial(_run_numbered, tuple(jobs), threads)
            plugin = Plugins.instance().instantiate_launcher(context, task, config)
            try:
                for ended in plugin.launch([[f"+job={n}"] for n in range(len(jobs))], 0):
                    _ = ended.return_value  # raises what the worker raised
            except (RuntimeError, OSError, ValueError, SubprocessError) as error:
                return " ".join(str(error).split())[:400]
        return None

    def search(self, space: list[str], score: Callable[..., float], logs: Path) -> None:
        """Let the sweeper maximise ``score(threads, config)`` over the overrides ``space``."""
        with self._context(logs) as (context, config):
            at_a_time = config.hydra.sweeper.get("n_jobs", 1)
            task = partial(score, _threads_per_job(config.hydra.launcher, at_a_time))
            Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=task, config=config
            ).sweep(space)

    @contextmanager
    def _context(self, logs: Path) -> Iterator[tuple[HydraContext, DictConfig]]:
        with own_hydra():
            context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks())
            yield context, self._compose(logs)

    def _compose(self, logs: Path) -> DictConfig:
        for group, name in self._choices.items():
            names = GlobalHydra.instance().config_loader().get_group_options(group)
            if name not in names:
                if name in _PACKAGES:
                    raise MiDeepError(f"{name} needs: pip install {_PACKAGES[name]}")
                raise unknown_choice(group.rpartition("/")[2], name, names)
        folder = QuotedString(str(logs).replace("${", r"\${"), Quote.single).with_quotes()
        choices = [f"{group}={name}" for group, name in self._choices.items()]
        try:
            overrides = [*choices, f"hydra.sweep.dir={folder}", *_BARE_HYDRA]
            config = compose(overrides=overrides, return_hydra_config=True)
        except HydraException as error:
            raise MiDeepError(f"{_SAMPLER} goes with {_SWEEPER}=optuna.") from error
        launcher, sweeper = config.hydra.launcher, config.hydra.sweeper
        if "n_jobs" in launcher:
            launcher.n_jobs = min(cpu_count(only_physical_cores=True), _JOBS_AT_A_TIME)
            launcher.batch_size = "1"  # a worker takes one job at a time
        if self._choices[_SWEEPER] == "optuna":
            sweeper.direction = "maximize"  # the accuracy
            if "seed" in sweeper.sampler:
                sweeper.sampler.seed = 0  # the same suggestions again, so that a search resumes
        self._apply_settings(config)
        if launcher.get("n_jobs") == 0:
            raise MiDeepError(
                "hydra.launcher.n_jobs must be 1 or more, or -1 for one on each core."
            )
        for count in ("n_trials", "n_jobs"):
            if sweeper.get(count, 1) < 1:
                raise MiDeepError(f"hydra.sweeper.{count} must be 1 or more.")
        return config

    def _apply_settings(self, config: DictConfig) -> None:
        parts: list[Any] = ["launcher", *["sweeper"] * self.searches]
        known = [
            f"hydra.{part}.{key}"
            for part in parts
            for key in config.hydra[part]
            if key not in ("_target_", "params", "search_space", "custom_search_space")
        ]
        for key, text in self._settings.items():
            if ".".join(key.split(".")[:3]) not in known:
                raise unknown_choice("Hydra setting", key, [_LAUNCHER, _SWEEPER, *known])
            try:
                OmegaConf.update(config, key, parse_value(text), force_add=True)
            except OmegaConfBaseException as error:
                raise MiDeepError(f"{key}: {str(error).splitlines()[0]}.") from error


def _threads_per_job(settings: DictConfig, n_pending: int) -> int:
    """A share of this machine's cores, or those that the cluster was asked for."""
    if "cpus_per_task" in settings:
        return int(settings.cpus_per_task or 1)
    at_a_time = 1
    if "n_jobs" in settings:
        at_a_time = settings.n_jobs = min(effective_n_jobs(settings.n_jobs), n_pending)
    share = max(1, cpu_count(only_physical_cores=True) // at_a_time)
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return min(share, max(1, int(asked))) if asked.isdecimal() else share


def _run_numbered(jobs: Sequence[Job], threads: int, config: DictConfig) -> None:
    jobs[config.job].run(threads)
