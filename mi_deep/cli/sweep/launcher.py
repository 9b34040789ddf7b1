"""Running jobs through one of Hydra's launcher plugins."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from subprocess import SubprocessError

from hydra import compose, initialize
from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from joblib import cpu_count, effective_n_jobs
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mi_deep.cli.sweep.job import Job
from mi_deep.cli.values import parse_value, unquoted
from mi_deep.errors import MiDeepError, unknown_choice

_CHOICE, _SETTING = "hydra/launcher", "hydra.launcher."
_JOBS_AT_A_TIME = 4  # unless asked: each needs up to a gigabyte
# Hydra sweeps over job numbers only, and leaves the logging and the folders to us.
_BARE_HYDRA = (
    "hydra/hydra_logging=none",
    "hydra/job_logging=none",
    "hydra.job.name=mi-deep",
    "hydra.output_subdir=null",
    "hydra.sweep.subdir=.",
)


class Launcher:
    """The launcher that the ``hydra/launcher=`` and ``hydra.launcher.*`` overrides describe."""

    def __init__(self, overrides: dict[str, str]) -> None:
        self._settings = dict(overrides)
        self.name = unquoted(self._settings.pop(_CHOICE, "joblib"))
        with initialize(version_base="1.3"):
            self._compose(Path())

    def launch(self, jobs: Sequence[Job], logs: Path) -> str | None:
        """Run ``jobs`` and wait for them. Returns the launcher's own error, if it has one."""
        with initialize(version_base="1.3"):
            config = self._compose(logs)
            threads = _threads_per_job(config.hydra.launcher, len(jobs))
            context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks())
            task = partial(_run_numbered, tuple(jobs), threads)
            plugin = Plugins.instance().instantiate_launcher(context, task, config)
            try:
                for ended in plugin.launch([[f"+job={n}"] for n in range(len(jobs))], 0):
                    _ = ended.return_value  # raises what the worker raised
            except (RuntimeError, OSError, ValueError, SubprocessError) as error:
                return " ".join(str(error).split())[:400]
        return None

    def _compose(self, logs: Path) -> DictConfig:
        names = GlobalHydra.instance().config_loader().get_group_options(_CHOICE)
        if self.name not in names:
            if self.name in ("submitit_slurm", "submitit_local"):
                raise MiDeepError(f"{self.name} needs: pip install hydra-submitit-launcher")
            raise unknown_choice("launcher", self.name, names)
        folder = QuotedString(str(logs).replace("${", r"\${"), Quote.single).with_quotes()
        overrides = [f"{_CHOICE}={self.name}", f"hydra.sweep.dir={folder}", *_BARE_HYDRA]
        config = compose(overrides=overrides, return_hydra_config=True)
        settings = config.hydra.launcher
        if "n_jobs" in settings:
            settings.n_jobs = min(cpu_count(only_physical_cores=True), _JOBS_AT_A_TIME)
            settings.batch_size = "1"  # a worker takes one job at a time
        known = [f"{_SETTING}{key}" for key in settings if key != "_target_"]
        for key, text in self._settings.items():
            if ".".join(key.split(".")[:3]) not in known:
                raise unknown_choice(f"{self.name} setting", key, [_CHOICE, *known])
            try:
                OmegaConf.update(config, key, parse_value(text), force_add=True)
            except OmegaConfBaseException as error:
                raise MiDeepError(f"{key}: {str(error).splitlines()[0]}.") from error
        if settings.get("n_jobs") == 0:
            raise MiDeepError(f"{_SETTING}n_jobs must be 1 or more, or -1 for one on each core.")
        return config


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
