"""The per-person search, ending in a run folder."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from os import PathLike
from typing import Any

import numpy as np

from mi_deep.data.recording import Dataset
from mi_deep.data.splits import Fold, imagined_by_subject
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.evaluation.outcome import Outcome
from mi_deep.evaluation.search.grid import Candidate, Grid, choose_grid
from mi_deep.evaluation.search.nested import Findings, Search
from mi_deep.evaluation.search.tables import Row, as_table, best_command_set, search_rows
from mi_deep.evaluation.search.trials import Person, load_for_search
from mi_deep.files import write_csv
from mi_deep.runtime.decoder import FILE_NAME
from mi_deep.training.choices import Choice, choose_recipe, choose_signal, signal_changes
from mi_deep.training.learner import FitSettings
from mi_deep.workflows.run_folder import Result, RunFolder, refuse_overwriting, run_folder
from mi_deep.workflows.scoring import finish_run
from mi_deep.workflows.train import save_decoder

_METHOD = (
    "Nested search: each {} was decoded by the candidate that did best without it. "
    "The decoder itself is the best candidate on all trials, and learnt from all of them."
)


def tune(
    data: Dataset,
    *,
    search: Mapping[str, Any] | None = None,
    signal: Choice = "motor",
    recipe: Choice = "quick",
    seed: int = 0,
    trainer: Mapping[str, Any] | None = None,
    report: bool = True,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
) -> Result:
    """Find each person's best signal and model, and write a run folder.

    The score is nested: no trial that it counts had a say in the candidate that decoded it.

    Parameters
    ----------
    data : Dataset
        Each person in it is searched on their own. With several, each one's decoder goes to a
        folder under ``search``.
    search : mapping, optional
        The levels to combine: ``bands`` (Hz, or ``"mu"`` for the person's own), ``windows`` and
        ``trims`` (seconds), ``accumulate``, ``features`` (models), ``heads`` and
        ``feature_windows`` (seconds); and ``threshold``, the accuracy that every pair of a command
        set must reach.
    signal : str, path or mapping
        What all candidates share. A band, window or trim given here is not searched.
    recipe, seed, trainer, report, out, overwrite, command
        As for `train`.

    Returns
    -------
    Result
        Its ``metrics["search"]`` holds each person's winner, and the gain of each factor.

    References
    ----------
    The search follows Mikheev (2017).
    """
    refuse_overwriting(out, overwrite)
    grid = choose_grid(search or {})
    training = FitSettings(choose_recipe(recipe), seed, trainer or {})
    fixed = choose_signal(signal, training.recipe.signal, data.signal)
    candidates = grid.candidates(fixed, signal_changes(signal))
    trials = load_for_search(data, fixed, candidates)
    people = imagined_by_subject(trials)
    settings = {
        "data": trials.dataset,
        "signal": fixed,
        "signal_given": list(signal_changes(signal)),
        "search": grid,
        "recipe": training.recipe,
        "seed": seed,
        "trainer": training.trainer,
    }
    with run_folder(out, overwrite, "tune", settings, trials.digests, command) as folder:
        outcomes, signals, summaries = [], [], {}
        tables: dict[str, list[Row]] = {}
        for (subject, own), place in zip(people.items(), _places(list(people)), strict=True):
            found, summary, rows = _tune_person(
                Person(trials[own]), candidates, grid, training, folder, place, report
            )
            summaries[subject] = summary
            signals += found.signals
            outcomes += [_among_everyone(outcome, own) for outcome in found.outcomes]
            for name in rows:
                tables.setdefault(name, []).extend({"subject": subject} | row for row in rows[name])
        _write_tables(folder, tables)
        del tables["candidates"]
        folds = dict.fromkeys(summary["folds"] for summary in summaries.values())
        return finish_run(
            folder,
            _spanning(trials, signals),
            outcomes,
            model="search",
            method=_METHOD.format(" or ".join(folds)),
            report=report,
            extra={"search": {"subjects": summaries, **tables}},
            tables=[as_table(name, rows) for name, rows in tables.items() if rows],
        )


def _tune_person(
    person: Person,
    candidates: list[Candidate],
    grid: Grid,
    training: FitSettings,
    folder: RunFolder,
    place: str,
    report: bool,
) -> tuple[Findings, dict[str, Any], dict[str, list[Row]]]:
    """Search among all classes and within each pair, and stage the winning decoder."""
    classes = person.trials.classes
    search = Search(person, classes, candidates, training)
    found = search.run(f"Subject {person.trials.subjects[0]}", commands=report)
    fitted, trials = search.refit(found.winner)
    save_decoder(replace(folder, staging=folder.staging / place), fitted, trials)
    pairs = {classes: found}
    if len(classes) > 2:
        pairs = {
            pair: Search(person, pair, search.candidates, training).run(" against ".join(pair))
            for pair in combinations(classes, 2)
        }
    accuracies = {pair: within.correct.mean() for pair, within in pairs.items()}
    commands = best_command_set(classes, accuracies, grid.threshold)
    summary = {
        "winner": found.winner.levels,
        "band": list(fitted.signal.band),
        "decoder": f"{place}/{FILE_NAME}".lstrip("/"),
        "n_candidates": len(found.candidates),
        "folds": search.split,
        "fold_winners": [pick.levels for pick in found.picks],
        "accuracy": float(found.correct.mean()),
        "unsearched": found.candidates[0].levels,
        "unsearched_accuracy": float(found.accuracies[0].mean()),
        "commands": list(commands),
    }
    found = replace(found, signals=[*found.signals, fitted.signal])
    return found, summary, search_rows(found, pairs, commands)


def _among_everyone(outcome: Outcome, own: np.ndarray) -> Outcome:
    fold = Fold(own[outcome.fold.train], own[outcome.fold.test])
    return replace(outcome, fold=fold, indices=own[outcome.indices])


def _spanning(trials: Trials, signals: list[Signal]) -> Trials:
    """The trials with all that any of the decoders lets in, for the audit and the bit rate."""
    lows, highs = zip(*(signal.band for signal in signals), strict=True)
    band = (min(low or 0 for low in lows), max(highs) if all(highs) else None)
    slowest = max(signal.accumulate for signal in signals)
    signal = replace(trials.signal, band=band, accumulate=slowest)
    return load_trials(trials.dataset, signal, quiet=True)


def _places(subjects: list[str]) -> list[str]:
    """Where each person's decoder goes within the run, whatever characters their names have."""
    if len(subjects) == 1:
        return [""]
    names = [re.sub(r"[^\w-]", "_", subject)[:60] for subject in subjects]
    if len({name.casefold() for name in names}) < len(names):
        names = [f"{name}-{number}" for number, name in enumerate(names, 1)]
    return [f"search/sub-{name}" for name in names]


def _write_tables(folder: RunFolder, tables: Mapping[str, list[Row]]) -> None:
    for name, rows in tables.items():
        columns = list(dict.fromkeys(column for row in rows for column in row))
        cells = ([_cell(row.get(column, "")) for column in columns] for row in rows)
        if rows:
            write_csv(folder.staging / "search" / f"{name}.csv", columns, cells)


def _cell(value: object) -> object:
    return round(value, 4) if isinstance(value, float) else value
