"""Training, fine-tuning and export, each ending in a run folder."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mi_deep.data.recording import Dataset
from mi_deep.data.trials import Trials, load_trials
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.holdout import held_out
from mi_deep.files import write_atomically
from mi_deep.presets import CHECKPOINTS
from mi_deep.runtime.decoder import FILE_NAME
from mi_deep.training.building import make_learner, shape_of
from mi_deep.training.choices import Choice, choose_model, choose_recipe, choose_signal
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted, fine_tune, fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.resuming import kept_fit
from mi_deep.training.storage import find_run, load_fitted, save_fitted
from mi_deep.workflows.base import load_for_base, overlap_warnings, weights_digest
from mi_deep.workflows.run_folder import Result, RunFolder, refuse_overwriting, run_folder
from mi_deep.workflows.scoring import finish_run

logger = logging.getLogger(__name__)

_PARITY_TRIALS = 16


def train(
    data: Dataset,
    *,
    model: Choice = "eegnet",
    signal: Choice = "motor",
    recipe: Choice = "quick",
    seed: int = 0,
    trainer: Mapping[str, Any] | None = None,
    score: bool = True,
    report: bool = True,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
) -> Result:
    """Train a model from nothing, on one person or a pool, and write a run folder to ``out``.

    The decoder learns from all of ``data``. Its score comes from further fits that each hold a part
    back; ``score=False`` skips those, and ``report=False`` the report and its audit. ``command`` is
    recorded as the way to repeat the run.
    """
    refuse_overwriting(out, overwrite)
    chosen, training = choose_model(model), FitSettings(choose_recipe(recipe), seed, trainer or {})
    preferences = (training.recipe.signal, chosen.signal, data.signal)
    trials = load_trials(data, choose_signal(signal, *preferences))
    make_learner(chosen, shape_of(trials), seed).check_exportable()
    settings = {"model": chosen, **_settings(trials, training, score)}
    with run_folder(out, overwrite, "train", settings, trials.digests, command) as folder:
        return _complete(
            folder, trials, lambda part, how: fit(part, chosen, how), training, score, report
        )


def finetune(
    base: str | PathLike[str],
    data: Dataset,
    *,
    signal: Mapping[str, Any] | None = None,
    recipe: Choice = "quick",
    seed: int = 0,
    trainer: Mapping[str, Any] | None = None,
    score: bool = True,
    report: bool = True,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
) -> Result:
    """Adapt ``base``, a run folder or a shipped checkpoint's name, to a new person.

    The signal is the base's, with the changes in ``signal``. The rest is as for ``train``.
    """
    refuse_overwriting(out, overwrite)
    if not isinstance(signal, Mapping | None):
        raise MiDeepError(
            "finetune takes its signal from the base. Choose a base that was trained with "
            f"signal={signal}, or change single settings such as signal.window=[0,2]."
        )
    base_folder = find_run(base)
    pretrained = load_fitted(base_folder)
    training = FitSettings(choose_recipe(recipe), seed, trainer or {})
    trials = load_for_base(pretrained, data, signal or {})
    settings = {"base": str(base), **_settings(trials, training, score)}
    digests = (*trials.digests, weights_digest(base_folder))
    with run_folder(out, overwrite, "finetune", settings, digests, command) as folder:
        return _complete(
            folder,
            trials,
            lambda part, how: fine_tune(pretrained, part, how),
            training,
            score,
            report,
            warnings=overlap_warnings(pretrained, trials),
        )


def export(run: str | PathLike[str], out: str | PathLike[str] | None = None) -> Path:
    """Write a run's ``decoder.onnx`` again from its weights, into the run or to ``out``.

    A shipped checkpoint is written to the working folder, under its name.
    """
    folder = find_run(run)
    default = Path(f"{folder.name}.onnx") if folder.parent == CHECKPOINTS else folder
    target = default if out is None else Path(out).expanduser()
    if target.is_dir():
        target /= FILE_NAME
    if target.exists() and target.suffix.lower() != ".onnx":
        raise MiDeepError(
            f"out={out} would overwrite a file that is no decoder. Name a .onnx file."
        )
    write_atomically(target, export_decoder(load_fitted(folder))[0])
    return target


def save_decoder(folder: RunFolder, fitted: Fitted, trials: Trials) -> None:
    """Stage the weights, and a decoder that is checked on some of the ``trials``."""
    save_fitted(fitted, folder.staging)
    content, _ = export_decoder(fitted, trials[:_PARITY_TRIALS].windows())
    write_atomically(folder.staging / FILE_NAME, content)


def _settings(trials: Trials, training: FitSettings, score: bool) -> dict[str, Any]:
    return {
        "data": trials.dataset,
        "signal": trials.signal,
        "recipe": training.recipe,
        "seed": training.seed,
        "trainer": training.trainer,
        "score": score,
    }


def _complete(
    folder: RunFolder,
    trials: Trials,
    learn: Callable[[Trials, FitSettings], Fitted],
    training: FitSettings,
    score: bool,
    report: bool,
    warnings: Sequence[str] = (),
) -> Result:
    logged = replace(training, progress="Training", logs=folder.staging / "logs")
    fitted = kept_fit(folder.progress / "final", lambda how: learn(trials, how), logged)
    for statement in fitted.adaptation:
        logger.info("%s", statement)
    save_decoder(folder, fitted, trials)
    if score:
        method, outcomes = held_out(trials, learn, training, folder.progress)
    else:
        method, outcomes = "Not scored, as score=false asks.", []
    return finish_run(
        folder,
        trials,
        outcomes,
        model=fitted.model.preset,
        method=method,
        report=report,
        curves=fitted.learner.curves,
        warnings=warnings,
        extra={"adaptation": fitted.adaptation},
    )
