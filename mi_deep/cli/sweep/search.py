"""A sweep whose jobs a sweeper plugin, such as Optuna's, chooses from the scores so far."""

import json
import logging
import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from mi_deep.cli.overrides import OwnConfigs, split_override
from mi_deep.cli.sweep.checks import Checker
from mi_deep.cli.sweep.expansion import Combination, folder_names, listed_values, span_ends
from mi_deep.cli.sweep.job import LOGS, Job, telling_progress
from mi_deep.cli.sweep.launcher import Launcher
from mi_deep.cli.sweep.table import compare
from mi_deep.cli.values import parse_value
from mi_deep.errors import MiDeepError
from mi_deep.files import write_json
from mi_deep.locks import exclusive

logger = logging.getLogger(__name__)

_SEARCH, _TRIED = "search.json", "tried"


@dataclass(frozen=True)
class Space:
    """The overrides of a search: ``fixed`` ones, lists of ``choices``, and ``spans`` of numbers.

    Each choice stands under a word that survives the sweeper's grammar.
    """

    command: str
    fixed: list[str]
    choices: dict[str, dict[str, str]]
    spans: dict[str, str]

    @classmethod
    def of(cls, command: str, overrides: Sequence[str], configs: OwnConfigs) -> "Space":
        space = cls(command, list(configs.flags), {}, {})
        for key, text in map(split_override, overrides):
            if span_ends(text):
                space.spans[key] = text
            elif len(values := listed_values(key, text, configs.folder)) > 1:
                space.choices[key] = {_word(v, place): v for place, v in enumerate(values, 1)}
            else:
                space.fixed.append(f"{key}={values[0]}")
        if not space.choices and not space.spans:
            raise MiDeepError('Give something to search, such as "model.dropout=interval(0,0.5)".')
        return space

    def for_sweeper(self) -> list[str]:
        lists = {key: f"choice({','.join(words)})" for key, words in self.choices.items()}
        return [f"+{_flat(key)}={text}" for key, text in (lists | self.spans).items()]

    def corners(self) -> list[Combination]:
        """Jobs that between them have each choice and each end of a span."""
        axes = {key: list(words.values()) for key, words in self.choices.items()}
        axes |= {key: span_ends(text) for key, text in self.spans.items()}
        first = {key: values[0] for key, values in axes.items()}
        others = [first | {key: value} for key, values in axes.items() for value in values[1:]]
        return [self.combination(swept) for swept in (first, *others)]

    def suggested(self, config: DictConfig) -> Combination:
        swept = {key: words[str(config[_flat(key)])] for key, words in self.choices.items()}
        return self.combination(swept | {key: f"{config[_flat(key)]:.6g}" for key in self.spans})

    def combination(self, swept: dict[str, str]) -> Combination:
        overrides = (*self.fixed, *(f"{key}={value}" for key, value in swept.items()))
        return Combination(folder_names([swept])[0], swept, overrides)


def check_search(space: Space, checker: Checker) -> list[dict[str, Any]]:
    """Raise before any job starts, or else return all that decides the search's results."""
    settings = [checker.settings_of(corner) for corner in space.corners()]
    if any(each["config"].get("score") is False for each in settings):
        raise MiDeepError("A search needs each job's accuracy. Leave out score=false.")
    return settings


def run_search(
    space: Space, settings: object, launcher: Launcher, out: Path, overwrite: bool
) -> None:
    """Values that were tried before are not run again, so the same command resumes."""
    with exclusive(out):
        _claim(out, {"format_version": 1, "space": asdict(space), "settings": settings}, overwrite)
        logger.info("Searching with %s; logs are in %s.", launcher.name, out / LOGS)
        try:
            with telling_progress(lambda: list(_tried(space, out).values())):
                score = partial(_score, space, out.resolve())
                launcher.search(space.for_sweeper(), score, out.resolve() / LOGS)
        finally:
            if tried := _tried(space, out):
                compare([space.combination(dict(swept)) for swept in tried], [*tried.values()], out)


def _claim(out: Path, description: dict[str, object], overwrite: bool) -> None:
    file, description = out / _SEARCH, json.loads(json.dumps(description))
    is_same = file.is_file() and json.loads(file.read_bytes()) == description
    if not (is_same or overwrite) and any(out.glob("*/metrics.json")):
        raise MiDeepError(
            f"{out} already holds runs with other settings or recordings. "
            "Choose another out=, or replace them with overwrite=true."
        )
    if overwrite or not is_same:
        shutil.rmtree(out / LOGS / _TRIED, ignore_errors=True)
    write_json(file, description)


def _score(space: Space, out: Path, threads: int, config: DictConfig) -> float:
    """Run the job that the sweeper suggests, in a launcher's worker."""
    combination = space.suggested(config)
    job = Job((space.command, *combination.overrides), out / combination.name)
    if not (note := out / LOGS / _TRIED / f"{combination.name}.json").exists():
        write_json(note, {"swept": combination.swept, "replaces": job.stamp()})
    job = replace(job, replaces=json.loads(note.read_bytes())["replaces"])
    job.run(threads)
    metrics = json.loads(job.metrics.read_bytes()) if job.is_finished() else {}
    if metrics.get("accuracy") is None:
        raise MiDeepError(
            f"The search stopped at {combination.name}: {metrics.get('method') or job.failure()} "
            "hydra.sweeper.max_failure_rate=1 lets it go on past such jobs."
        )
    return metrics["accuracy"]


def _tried(space: Space, out: Path) -> dict[tuple[tuple[str, str], ...], Job]:
    """The jobs so far under their swept values, oldest first."""
    jobs = {}
    for note in sorted((out / LOGS / _TRIED).glob("*.json"), key=lambda f: f.stat().st_mtime_ns):
        stored = json.loads(note.read_bytes())
        arguments = (space.command, *space.combination(stored["swept"]).overrides)
        jobs[tuple(stored["swept"].items())] = Job(arguments, out / note.stem, stored["replaces"])
    return jobs


def _word(value: str, place: int) -> str:
    is_plain = re.fullmatch(r"(?!inf$|nan$)[a-z][a-z0-9_.-]*|(0|[1-9][0-9]*)(\.[0-9]+)?", value)
    return value if is_plain and str(parse_value(value)) == value else f"choice-{place}"


def _flat(key: str) -> str:
    """``model`` and ``model.dropout`` could not both be plain values in the sweeper's config."""
    return re.sub(r"\W", "-", key)
