"""Fitting and testing every arm of every model on the same folds."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from mi_deep.data.splits import Fold, is_usable, shortened
from mi_deep.data.trials import Trials
from mi_deep.errors import listed
from mi_deep.evaluation.outcome import Curves, Outcome, aligned_to, assess
from mi_deep.evaluation.parallel import run_all
from mi_deep.evaluation.protocol import VISIT, Protocol, pool_folds
from mi_deep.evaluation.resuming import kept_outcome
from mi_deep.evaluation.visit import visit
from mi_deep.training.choices import ModelChoice
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fine_tune, fit, uncalibrated
from mi_deep.training.learner import FitSettings
from mi_deep.training.resuming import kept_fit
from mi_deep.training.storage import load_fitted

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Contender:
    """A model to evaluate. The last of its ``arms`` gives its score.

    Without a ``base``, the arms that need one pretrain it on the other subjects.
    """

    name: str
    model: ModelChoice
    trials: Trials
    arms: tuple[str, ...]
    base: Path | None = None


class Series(NamedTuple):
    """One arm of one model, calibrated on ``size`` trials, or on all of them if that is None."""

    model: str
    arm: str
    size: int | None = None


@dataclass(frozen=True)
class Bench:
    """What the fits share. Finished ones are kept under ``progress``.

    ``labels`` is for visits, and ``commands`` says whether the decoders will be played as if live.
    """

    training: FitSettings
    progress: Path
    logs: Path
    realign: bool = False
    jobs: int = 1
    labels: bool = True
    commands: bool = True


def run_arms(
    contenders: list[Contender], protocol: Protocol, folds: list[Fold], bench: Bench
) -> tuple[dict[Series, list[Outcome]], Curves]:
    """An outcome for each fold of each series, and the first pretraining's learning curves."""
    bases, curves = _pretrain(contenders, protocol, bench)
    subjects = contenders[0].trials.subjects
    shorter = _shorter_folds(contenders, protocol, folds)
    planned: list[tuple[Series, Callable[[], Outcome]]] = []
    for number, contender in enumerate(contenders):
        for arm in contender.arms:
            for size, its_folds in [(None, folds), *shorter.items()]:
                series = Series(contender.name, arm, size)
                for place, fold in enumerate(its_folds):
                    base = contender.base or bases.get((contender, subjects[fold.test[0]]))
                    name = f"{_folder_name(number, contender)}/{arm}-{size or 'all'}-{place + 1}"
                    task = partial(_test, contender, series, base, fold, name, bench)
                    planned.append((series, task))
    if protocol.sizes:
        logger.info("Shorter calibrations that every fold has trials for: %s.", listed(shorter))
    logger.info("Testing %d decoders on %d folds.", len(planned), len(folds))
    outcomes = run_all("Testing", [task for _, task in planned], bench.jobs)
    results: dict[Series, list[Outcome]] = {}
    for (series, _), outcome in zip(planned, outcomes, strict=True):
        results.setdefault(series, []).append(outcome)
    return results, curves


def _pretrain(
    contenders: list[Contender], protocol: Protocol, bench: Bench
) -> tuple[dict[tuple[Contender, str], Path], Curves]:
    """For each contender and subject, the folder of a model that has never seen that subject."""
    bases: dict[tuple[Contender, str], Path] = {}
    tasks = []
    for number, contender in enumerate(contenders):
        if contender.base or contender.arms == ("scratch",):
            continue
        trials = contender.trials
        for place, pool in enumerate(pool_folds(trials, protocol)):
            name = f"{_folder_name(number, contender)}/pool-{place + 1}"
            tasks.append(partial(_fit_pool, trials[pool.train], contender.model, name, bench))
            bases |= {(contender, s): bench.progress / name for s in trials.subjects[pool.test]}
    if not tasks:
        return {}, {}
    logger.info("Pretraining %d models, each without the people it will be tested on.", len(tasks))
    return bases, run_all("Pretraining", tasks, bench.jobs)[0]


def _folder_name(number: int, contender: Contender) -> str:
    return f"{number + 1}-{contender.model.preset}"


def _shorter_folds(
    contenders: list[Contender], protocol: Protocol, folds: list[Fold]
) -> dict[int, list[Fold]]:
    """The sizes that every fold has trials for, so that all points rest on the same tests."""
    shorter = {
        size: [shortened(contenders[0].trials, fold, size) for fold in folds]
        for size in sorted(protocol.sizes)
        if size < min(len(fold.train) for fold in folds)
    }
    return {
        size: its_folds
        for size, its_folds in shorter.items()
        if all(is_usable(c.trials, fold) for c in contenders for fold in its_folds)
    }


def _fit_pool(pool: Trials, model: ModelChoice, name: str, bench: Bench) -> Curves:
    training = replace(bench.training, logs=bench.logs / name)
    learn = partial(fit, pool, model, commands=bench.commands)
    return kept_fit(bench.progress / name, learn, training).learner.curves


def _test(
    contender: Contender, series: Series, base: Path | None, fold: Fold, name: str, bench: Bench
) -> Outcome:
    is_headline = series.arm == contender.arms[-1] and series.size is None

    def compute() -> Outcome:
        known = contender.trials[fold.train]
        training = replace(
            bench.training,
            logs=bench.logs / name if is_headline else None,
            checkpoints=bench.progress / name if len(set(known.subjects)) > 1 else None,
        )
        commands = bench.commands and is_headline
        if series.arm == VISIT:
            assert base is not None
            start = uncalibrated(load_fitted(base), contender.trials[fold.test])
            return visit(export_decoder(start)[1], contender.trials, fold.test, bench.labels)
        if series.arm == "scratch":
            fitted = fit(known, contender.model, training, commands)
        else:
            assert base is not None
            pretrained = load_fitted(base)
            if series.arm == "pooled":
                fitted = aligned_to(pretrained, known)
            else:
                fitted = fine_tune(pretrained, known, training, commands)
        outcome = assess(fitted, contender.trials, fold, bench.realign)
        return outcome if is_headline else replace(outcome, decoder=b"", curves={})

    return kept_outcome(bench.progress / f"{name}.npz", compute)
