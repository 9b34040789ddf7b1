"""A sweep from start to end: check, launch, compare."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mi_deep.cli.overrides import split_override, take_flags
from mi_deep.cli.sweep.checks import Checker
from mi_deep.cli.sweep.expansion import combinations
from mi_deep.cli.sweep.job import LOGS, Job, telling_progress
from mi_deep.cli.sweep.launcher import Launcher
from mi_deep.cli.sweep.ledger import Ledger
from mi_deep.cli.sweep.search import Space, check_search, run_search
from mi_deep.cli.sweep.table import compare
from mi_deep.cli.values import parse_value, unquoted
from mi_deep.errors import MiDeepError, listed
from mi_deep.locks import exclusive
from mi_deep.settings import checked
from mi_deep.workflows.run_folder import METRICS, new_run_path

logger = logging.getLogger(__name__)

_COMMANDS = ("train", "finetune", "evaluate", "tune")
_MOST_FAILURES_TOLD = 5


def run_sweep(command: str, overrides: Sequence[str]) -> None:
    """Run ``command`` once for each combination of values. ``--cfg`` checks and lists them."""
    if command not in _COMMANDS:
        raise MiDeepError(f"-m goes with {listed(_COMMANDS)}, not with {command}.")
    words, configs = take_flags([text for text in overrides if text != "--cfg"])
    pairs = [split_override(text) for text in words]
    own = {
        key: text for key, text in pairs if key.startswith("hydra") or key in ("out", "overwrite")
    }
    swept = [f"{key}={text}" for key, text in pairs if key not in own]
    overwrite = checked(parse_value(own.pop("overwrite", "false")), bool, "overwrite")
    out = _named_folder(own.pop("out", "null"))
    launcher, checker = Launcher(own), Checker(command)
    if launcher.searches:
        space = Space.of(command, swept, configs)
        checked_settings = check_search(space, checker)
        if "--cfg" in overrides:
            print(*space.fixed, *(text.lstrip("+") for text in space.for_sweeper()), sep="\n")
        else:
            run_search(
                space,
                checked_settings,
                launcher,
                out or new_run_path(f"{command}-search"),
                overwrite,
            )
        return
    chosen = combinations(swept, configs.folder)
    chosen = [replace(c, overrides=(*configs.flags, *c.overrides)) for c in chosen]
    settings = [checker.settings_of(combination) for combination in chosen]
    if "--cfg" in overrides:
        print(*(f"{c.name}: {' '.join(c.overrides)}" for c in chosen), sep="\n")
        return
    out = out or new_run_path(f"{command}-sweep")
    with exclusive(out):
        ledger = Ledger(out)
        jobs = [
            ledger.enter(Job((command, *c.overrides), out.resolve() / c.name), given, overwrite)
            for c, given in zip(chosen, settings, strict=True)
        ]
        ledger.open()
        problem = _launch(launcher, jobs, out)
        if not problem:
            ledger.close(jobs)
        compare(chosen, jobs, out)
    _raise_failures(jobs, problem, out)


def _named_folder(text: str) -> Path | None:
    if text == "null":
        return None
    out = Path(unquoted(text)).expanduser()
    if out.is_file() or (out / METRICS).exists():
        raise MiDeepError(f"out={out} is a file or a single run. Name a folder for the sweep.")
    return out


def _launch(launcher: Launcher, jobs: list[Job], out: Path) -> str | None:
    pending = [job for job in jobs if not job.is_finished()]
    if done := len(jobs) - len(pending):
        logger.info("%d of the %d jobs are finished already.", done, len(jobs))
    if not pending:
        return None
    for job in pending:
        with suppress(OSError):  # on Windows, a job that still runs has it open
            job.log.unlink()
    logger.info("Running %d jobs with %s; logs are in %s.", len(pending), launcher.name, out / LOGS)
    try:
        with telling_progress(lambda: pending, len(pending)):
            return launcher.launch(pending, out.resolve() / LOGS)
    except KeyboardInterrupt:
        if launcher.name.startswith("submitit"):
            logger.info("Jobs that were submitted go on until they end or are cancelled.")
        logger.info("To resume, run the same command with out=%s.", out)
        raise


def _raise_failures(jobs: list[Job], problem: str | None, out: Path) -> None:
    if not (left := [job for job in jobs if not job.is_finished()]):
        return
    reasons = [f"{job.folder.name}: {reason}" for job in left if (reason := job.failure())]
    told = reasons[:_MOST_FAILURES_TOLD]
    if problem:
        told.insert(0, f"The launcher: {problem}")
    raise MiDeepError(
        f"{len(left)} of {len(jobs)} jobs did not finish. The same command with out={out} runs "
        "only those again." + "".join(f"\n  {line}" for line in told)
    )
