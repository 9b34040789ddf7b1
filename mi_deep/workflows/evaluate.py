"""Measuring accuracy on runs, days or people that a decoder has not seen."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.recording import Dataset
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.classes import matching_order
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.arms import Bench, Contender, Series, run_arms
from mi_deep.evaluation.comparison import side_by_side
from mi_deep.evaluation.protocol import ARMS, VISIT, Protocol, choose_protocol, make_folds
from mi_deep.evaluation.visit import learning_curve
from mi_deep.training.building import make_learner, shape_of
from mi_deep.training.choices import (
    Choice,
    ModelSpec,
    choose_model,
    choose_recipe,
    choose_signal,
    signal_changes,
)
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import FitSettings
from mi_deep.training.storage import find_run, load_fitted
from mi_deep.workflows.base import load_for_base, overlap_warnings, weights_digest
from mi_deep.workflows.run_folder import Result, refuse_overwriting, run_folder, trust_run
from mi_deep.workflows.scoring import finish_run

logger = logging.getLogger(__name__)


def evaluate(
    data: Dataset,
    *,
    model: ModelSpec | Sequence[ModelSpec] | None = None,
    protocol: Choice = "runs",
    base: str | PathLike[str] | None = None,
    signal: Choice = "motor",
    recipe: Choice = "quick",
    realign: bool = False,
    seed: int = 0,
    trainer: Mapping[str, Any] | None = None,
    jobs: int = 1,
    report: bool = True,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
    trust_code: bool = False,
) -> Result:
    """Measure accuracy on runs, days or people that a decoder has not seen, and audit it.

    Parameters
    ----------
    data : Dataset
        From one of the functions in ``mi_deep.data``.
    model : str, path, mapping, class, or a sequence of those, optional
        As for `train`; the default is "eegnet". Several are tested on the same splits, and the
        first gives the top-level figures.
    protocol : str, path or mapping
        "runs" (leave-one-run-out), "days" (cross-session), "subjects" (cross-subject), "transfer"
        (pretrain and fine-tune), "visit" (online learning from the first trial), "repeated" or
        "published"; or changes such as ``{"preset": "transfer", "sizes": [10]}``.
    base : path-like, optional
        A run folder or a shipped base, used in place of pretraining. Any ``model`` is then a rival
        that learns from the person alone.
    realign : bool
        Play each test run through a stream that follows drift.
    jobs : int
        Fits at a time, on one thread each; -1 is one for each core.
    trust_code : bool
        Import the network of your own that ``base`` names.
    signal, recipe, seed, trainer, report, out, overwrite, command
        As for `train`.

    Returns
    -------
    Result
        The folder and its metrics. It holds no decoder.
    """
    refuse_overwriting(out, overwrite)
    if jobs < 1 and jobs != -1:
        raise MiDeepError(f"jobs={jobs} must be 1 or more, or -1 for one job on each core.")
    plan, training = (
        choose_protocol(protocol),
        FitSettings(choose_recipe(recipe), seed, trainer or {}),
    )
    models = _as_list(model)
    warnings: list[str] = []
    if base is None:
        contenders = _from_nothing(data, models or ["eegnet"], signal, plan, training)
    else:
        if trust_code:
            trust_run(find_run(base))
        contenders, warnings = _from_base(data, models, signal, plan, find_run(base))
    contenders = _named_apart(contenders)
    first, trials = contenders[0], contenders[0].trials
    method, folds = make_folds(trials, plan, seed)
    for contender in contenders:
        if realign and not contender.trials.signal.align:
            raise MiDeepError("realign=true needs signal.align=true. Set it, or leave realign out.")
        make_learner(contender.model, shape_of(contender.trials), seed).check_exportable()
    settings = {
        "protocol": plan,
        "base": base,
        "trust_code": trust_code,
        "models": {c.name: {"model": c.model, "signal": c.trials.signal} for c in contenders},
        "data": trials.dataset,
        "recipe": training.recipe,
        "realign": realign,
        "seed": seed,
        "trainer": training.trainer,
    }
    digests = trials.digests
    if first.base:
        digests += (weights_digest(first.base),)
    with run_folder(out, overwrite, "evaluate", settings, digests, command) as folder:
        bench = Bench(
            training, folder.progress, folder.staging / "logs", realign, jobs, plan.labels, report
        )
        results, pretraining = run_arms(contenders, plan, folds, bench)
        outcomes = results[Series(first.name, first.arms[-1])]
        if first.arms != ("scratch",):
            method = f"Pretrained {'in the base' if base else 'on other people'}. {method}"
        if realign:
            method += " Re-aligned as the recordings play."
        compared = side_by_side(contenders, results, with_arms=plan.kind == "transfer")
        if plan.kind == VISIT:
            compared |= {"labels": plan.labels, "visit_curve": learning_curve(trials, outcomes)}
        return finish_run(
            folder,
            trials,
            outcomes,
            model=first.name,
            method=method,
            report=report,
            curves=pretraining | outcomes[0].curves,
            warnings=warnings,
            extra={"protocol": plan.kind, **compared},
            realign=realign,
        )


def _as_list(model: ModelSpec | Sequence[ModelSpec] | None) -> list[Any]:
    if model is None:
        return []
    return list(model) if isinstance(model, list | tuple) else [model]


def _from_nothing(
    data: Dataset, models: list[Any], signal: Choice, plan: Protocol, training: FitSettings
) -> list[Contender]:
    arms = _arms(plan, "scratch")
    loaded: dict[Signal, Trials] = {}
    contenders = []
    for model in [choose_model(choice) for choice in models]:
        wanted = choose_signal(signal, training.recipe.signal, model.signal, data.signal)
        if wanted not in loaded:
            loaded[wanted] = load_trials(data, wanted, quiet=bool(loaded))
        contenders.append(Contender(model.preset, model, loaded[wanted], arms))
    return _on_same_trials(contenders)


def _from_base(
    data: Dataset, rivals: list[Any], signal: Choice, plan: Protocol, folder: Path
) -> tuple[list[Contender], list[str]]:
    if plan.kind == "subjects":
        raise MiDeepError(
            "protocol=subjects trains its own pools, so it takes no base. To score a base on new "
            "people without their labels, use protocol=transfer protocol.arms=[pooled]."
        )
    if plan.kind == VISIT and rivals:
        raise MiDeepError("In protocol=visit a base has no rivals. Give base= or model=, not both.")
    base, changes = load_fitted(folder), signal_changes(signal)
    models = [choose_model(choice) for choice in rivals]
    trials = load_for_base(base, data, changes)
    arms = _arms(plan, "finetuned")
    if "pooled" in arms and not _fits_as_it_is(base, trials):
        problem = "The base has other channels, classes or signal settings than these data"
        arms = tuple(arm for arm in arms if arm != "pooled")
        if not arms:
            raise MiDeepError(f"{problem}, so it needs fine-tuning: protocol.arms=[finetuned].")
        logger.info("%s, so there is no pooled arm.", problem)
    contenders = [Contender(folder.resolve().name, base.model, trials, arms, folder)]
    for model in models:
        own = load_for_base(base, data, model.signal | changes) if model.signal else trials
        contenders.append(Contender(model.preset, model, own, ("scratch",)))
    return _on_same_trials(contenders), overlap_warnings(base, trials)


def _fits_as_it_is(base: Fitted, trials: Trials) -> bool:
    # Rejection only chooses the trials to learn from, so it may differ.
    signal = replace(trials.signal, reject=base.signal.reject, reject_uv=base.signal.reject_uv)
    return signal == base.signal and matching_order(base.classes, trials.classes) is not None


def _arms(plan: Protocol, usual: str) -> tuple[str, ...]:
    if plan.kind != "transfer":
        return (VISIT if plan.kind == VISIT else usual,)
    return tuple(arm for arm in ARMS if arm in plan.arms)


def _on_same_trials(contenders: list[Contender]) -> list[Contender]:
    first, *others = contenders
    cues = ["run", "onset", "label"]
    for other in others:
        if other.trials.signal.accumulate != first.trials.signal.accumulate or not np.array_equal(
            other.trials.table[cues], first.trials.table[cues]
        ):
            raise MiDeepError(
                f"{first.name} and {other.name} cut different trials, so they cannot be paired. "
                "Give both the same signal.window and signal.accumulate, or evaluate them apart."
            )
    return contenders


def _named_apart(contenders: list[Contender]) -> list[Contender]:
    names = [contender.name for contender in contenders]
    return [
        replace(c, name=f"{c.name} #{number}") if names.count(c.name) > 1 else c
        for number, c in enumerate(contenders, 1)
    ]
