"""The score of a training run, from a few fits that each hold a part of the data back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mi_deep.data.splits import Fold, is_usable, subject_folds
from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.outcome import Outcome, assess
from mi_deep.evaluation.protocol import Protocol, make_folds
from mi_deep.evaluation.resuming import kept_outcome
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import FitSettings

_MOST_FITS = 4


def held_out(
    trials: Trials,
    learn: Callable[[Trials, FitSettings], Fitted],
    training: FitSettings,
    progress: Path,
) -> tuple[str, list[Outcome]]:
    """A sentence on how the score was reached, and its outcomes: none if the data are too few."""

    def compute(fold: Fold, name: str) -> Outcome:
        how = replace(training, progress=f"Scoring, {name}", checkpoints=progress / name)
        return assess(learn(trials[fold.train], how), trials, fold)

    try:
        method, folds = _folds(trials, training.seed)
        names = (f"fit {number + 1} of {len(folds)}" for number in range(len(folds)))
        return method, [
            kept_outcome(progress / f"{name}.npz", partial(compute, fold, name))
            for name, fold in zip(names, folds, strict=True)
        ]
    except MiDeepError as error:  # the decoder itself is trained by now, and must not be lost
        return f"Not scored. {error}", []


def _folds(trials: Trials, seed: int) -> tuple[str, list[Fold]]:
    if len(set(trials.subjects)) > 1:
        usable = [fold for fold in subject_folds(trials, _MOST_FITS) if is_usable(trials, fold)]
        if not usable:
            raise MiDeepError("Without any one of these people, too few trials are left.")
        tested = len(set(trials.subjects[usable[-1].test]))
        return (
            f"A second fit left out {tested} of the {len(set(trials.subjects))} people, and was "
            "tested on them with no calibration. Fine-tuning usually does better."
        ), usable[-1:]
    method, folds = make_folds(trials, Protocol("runs", blocks=_MOST_FITS), seed)
    if len(folds) > _MOST_FITS:
        method, folds = _grouped_runs(trials, folds)
    return f"{method} The decoder itself learnt from all trials.", folds


def _grouped_runs(trials: Trials, folds: list[Fold]) -> tuple[str, list[Fold]]:
    """Fewer folds from those of single runs, on the latest day, which the decoder is aligned to."""
    days = [trials.days[fold.test[0]] for fold in folds]
    latest = folds[-max(_MOST_FITS, days.count(days[-1])) :]
    grouped = []
    for group in np.array_split(np.arange(len(latest)), _MOST_FITS):
        test = np.concatenate([latest[place].test for place in group])
        grouped.append(Fold(np.setdiff1d(latest[group[0]].train, test), test))
    return (
        f"The last {len(latest)} runs are tested in {_MOST_FITS} turns, each after learning from "
        "the person's other runs."
    ), grouped
