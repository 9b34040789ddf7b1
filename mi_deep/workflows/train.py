"""Training, fine-tuning and export, each ending in a run folder."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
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
from mi_deep.runtime.shipped import fits_any_montage, shipped_decoder
from mi_deep.training.building import learner_class, make_learner, shape_of
from mi_deep.training.choices import Choice, ModelSpec, choose_model, choose_recipe, choose_signal
from mi_deep.training.decoder_file import decoder_path
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted, command_notes, fine_tune, fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.resuming import kept_fit
from mi_deep.training.storage import find_run, load_fitted, save_fitted
from mi_deep.workflows.base import load_for_base, overlap_warnings, weights_digest
from mi_deep.workflows.reading_ahead import reading_ahead
from mi_deep.workflows.run_folder import (
    Result,
    RunFolder,
    refuse_overwriting,
    run_folder,
    trust_run,
)
from mi_deep.workflows.scoring import finish_run

logger = logging.getLogger(__name__)

_PARITY_TRIALS = 16
_QUIET = (None, False, "csv")


def train(
    data: Dataset,
    *,
    model: ModelSpec = "eegnet",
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
    """Train a model from nothing, on one person or a pool, and write a run folder.

    The decoder learns from all of ``data``. Its score comes from further fits that each hold a part
    back.

    Parameters
    ----------
    data : Dataset
        From one of the functions in ``mi_deep.data``.
    model : str, path, mapping or class
        A preset such as ``"tangent"``, changes to one (``{"preset": "tangent", "head": "lda"}``),
        or a YAML file. Or a ``torch.nn.Module`` class of your own from windows (batch, channels,
        times) to logits, alone or with options: ``{"_target_": MyNet, "width": 8}``. It is given
        those of ``n_chans``, ``n_outputs``, ``n_times``, ``sfreq`` and ``ch_names`` that it takes.
    signal : str, path or mapping
        The signal path: a preset, a YAML file, or changes such as ``{"band": [4, 40]}`` (Hz) and
        ``{"window": [0, 2]}`` (seconds from the cue).
    recipe : str, path or mapping
        How networks are trained: ``"quick"``, ``"published"``, a YAML file, or changes.
    seed : int
        The same seed gives the same decoder on the same machine and number of threads.
    trainer : mapping, optional
        Arguments of Lightning's ``Trainer``. ``logger`` and ``callbacks`` take objects, presets'
        names, or mappings with a ``_target_``.
    score : bool
        False skips the fits that measure accuracy.
    report : bool
        False skips ``report.html``, the audit and the pseudo-online score.
    out : path, optional
        The run folder; by default a new one under ``runs``. An interrupted run there resumes.
    overwrite : bool
        Replace a finished run in ``out``.
    command : str, optional
        Recorded in ``config.yaml`` as the way that the run was started.

    Returns
    -------
    Result
        The folder, its metrics and its decoder.
    """
    refuse_overwriting(out, overwrite)
    chosen, training = choose_model(model), FitSettings(choose_recipe(recipe), seed, trainer or {})
    preferences = (training.recipe.signal, chosen.signal, data.signal)
    wanted = choose_signal(signal, *preferences)
    with reading_ahead(data, wanted):
        learner_class(chosen)  # for a network this imports torch, which takes seconds
        trials = load_trials(data, wanted)
    make_learner(chosen, shape_of(trials), seed).check_exportable()
    settings = {"model": chosen, **_settings(trials, training, score, report)}

    def learn(part: Trials, how: FitSettings, commands: bool) -> Fitted:
        return fit(part, chosen, how, commands)

    with run_folder(out, overwrite, "train", settings, trials.digests, command) as folder:
        return _complete(folder, trials, learn, training, score, report)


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
    trust_code: bool = False,
) -> Result:
    """Adapt a trained run to a new person, and write a run folder.

    Parameters
    ----------
    base : str or path
        A run folder, or a shipped checkpoint such as ``"motor"``. It gives model and signal.
    data : Dataset
        The person's calibration runs. Their montage, rate and classes may differ from the base's.
    signal : mapping, optional
        Changes to the base's signal, such as ``{"window": [0, 2]}`` in seconds from the cue.
    recipe, seed, trainer, score, report, out, overwrite, command
        As for `train`.
    trust_code : bool
        Import the network that ``base`` names, if it is not one of ours. Not needed in the process
        that trained it.

    Returns
    -------
    Result
        The folder, its metrics and its decoder.
    """
    refuse_overwriting(out, overwrite)
    if not isinstance(signal, Mapping | None):
        raise MiDeepError(
            "finetune takes its signal from the base. Choose a base that was trained with "
            f"signal={signal}, or change single settings such as signal.window=[0,2]."
        )
    base_folder = find_run(base)
    if trust_code:
        trust_run(base_folder)
    pretrained = load_fitted(base_folder)
    training = FitSettings(choose_recipe(recipe), seed, trainer or {})
    trials = load_for_base(pretrained, data, signal or {})
    settings = {"base": str(base), **_settings(trials, training, score, report)}
    if trust_code:
        settings["trust_code"] = True
    digests = (*trials.digests, weights_digest(base_folder))
    with run_folder(out, overwrite, "finetune", settings, digests, command) as folder:
        return _complete(
            folder,
            trials,
            partial(fine_tune, pretrained),
            training,
            score,
            report,
            warnings=overlap_warnings(pretrained, trials),
        )


def export(
    run: str | PathLike[str], out: str | PathLike[str] | None = None, *, trust_code: bool = False
) -> Path:
    """Write a run's ``decoder.onnx`` again from its weights.

    Parameters
    ----------
    run : str or path
        A run folder, or a shipped checkpoint's name.
    out : path, optional
        A ``.onnx`` file or a folder. By default the run folder; for a shipped checkpoint, a file
        of its name in the working folder.
    trust_code : bool
        As for `finetune`.

    Returns
    -------
    pathlib.Path
        The file, which was checked against the stored model.
    """
    folder = find_run(run)
    default = Path(f"{folder.name}.onnx") if folder.parent == CHECKPOINTS else folder
    target = decoder_path(default if out is None else out)
    if trust_code:
        trust_run(folder)
    if folder.parent == CHECKPOINTS and fits_any_montage(folder.name):
        write_atomically(target, shipped_decoder(folder.name))  # which aligns itself
    else:
        write_atomically(target, export_decoder(load_fitted(folder))[0])
    return target


def save_decoder(folder: RunFolder, fitted: Fitted, trials: Trials) -> None:
    """Stage the weights, and a decoder that is checked on some of the ``trials``."""
    save_fitted(fitted, folder.staging)
    content, _ = export_decoder(fitted, trials[:_PARITY_TRIALS].windows())
    write_atomically(folder.staging / FILE_NAME, content)


def _settings(trials: Trials, training: FitSettings, score: bool, report: bool) -> dict[str, Any]:
    return {
        "data": trials.dataset,
        "signal": trials.signal,
        "recipe": training.recipe,
        "seed": training.seed,
        "trainer": training.trainer,
        "score": score,
        "report": report,
    }


def _complete(
    folder: RunFolder,
    trials: Trials,
    learn: Callable[[Trials, FitSettings, bool], Fitted],
    training: FitSettings,
    score: bool,
    report: bool,
    warnings: Sequence[str] = (),
) -> Result:
    logged = replace(training, progress="Training", logs=folder.staging / "logs")
    fitted = kept_fit(folder.progress / "final", lambda how: learn(trials, how, True), logged)
    notes = command_notes(fitted)
    for statement in (*fitted.adaptation, *notes):
        logger.info("%s", statement)
    observed = training.trainer.get("callbacks") or training.trainer.get("logger") not in _QUIET
    if observed and not fitted.learner.curves:
        logger.info("No network was trained, so the loggers and callbacks saw nothing.")
    save_decoder(folder, fitted, trials)
    if score:
        # Only the report tries the commands of these fits.
        method, outcomes = held_out(
            trials, lambda part, how: learn(part, how, report), training, folder.progress
        )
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
        extra={"adaptation": fitted.adaptation, "command_notes": notes},
    )
