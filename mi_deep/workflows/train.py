"""Training, fine-tuning and export, each ending in a run folder."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from mi_deep.data.recording import Dataset
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.dsp.signal import Signal
from mi_deep.evaluation.holdout import holdout_metrics
from mi_deep.files import write_atomically
from mi_deep.runtime.decoder import FILE_NAME
from mi_deep.settings import from_mapping
from mi_deep.training.choices import Choice, choose_model, choose_recipe, choose_signal
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted, fine_tune, fit, make_learner, shape_of
from mi_deep.training.learner import Training
from mi_deep.training.storage import find_run, load_fitted, save_fitted
from mi_deep.workflows.run_folder import Result, RunFolder, refuse_overwriting, run_folder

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
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
) -> Result:
    """Train a model from nothing, on one person or a pool, and write a run folder to ``out``.

    The decoder learns from all of ``data``. Its score comes from further fits that each hold a part
    back; ``score=False`` skips those. ``command`` is recorded as the way to repeat the run.
    """
    refuse_overwriting(out, overwrite)
    chosen, training = choose_model(model), Training(choose_recipe(recipe), seed, trainer or {})
    wishes = (training.recipe.signal, chosen.signal, data.signal)
    trials = load_trials(data, choose_signal(signal, *wishes))
    make_learner(chosen, shape_of(trials), seed).check_exportable()
    settings = {"model": chosen, **_settings(trials, training, score)}
    with run_folder(out, overwrite, "train", settings, trials.digests, command) as folder:
        return _complete(folder, trials, lambda part, how: fit(part, chosen, how), training, score)


def finetune(
    base: str | PathLike[str],
    data: Dataset,
    *,
    signal: Mapping[str, Any] | None = None,
    recipe: Choice = "quick",
    seed: int = 0,
    trainer: Mapping[str, Any] | None = None,
    score: bool = True,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    command: str | None = None,
) -> Result:
    """Adapt ``base``, a run folder or a shipped checkpoint's name, to a new person.

    The signal is the base's, with the changes in ``signal``. The rest is as for ``train``.
    """
    refuse_overwriting(out, overwrite)
    pretrained = load_fitted(find_run(base))
    training = Training(choose_recipe(recipe), seed, trainer or {})
    trials = load_for_base(pretrained, data, signal or {})
    settings = {"base": str(base), **_settings(trials, training, score)}
    digests = (*trials.digests, *(source.digest for source in pretrained.sources))
    with run_folder(out, overwrite, "finetune", settings, digests, command) as folder:
        return _complete(
            folder,
            trials,
            lambda part, how: fine_tune(pretrained, part, how),
            training,
            score,
            warnings=overlap_warnings(pretrained, trials),
        )


def export(run: str | PathLike[str], out: str | PathLike[str] | None = None) -> Path:
    """Write a run's ``decoder.onnx`` again from its weights, into the run or to the file ``out``."""
    folder = find_run(run)
    target = folder / FILE_NAME if out is None else Path(out)
    target = target / FILE_NAME if target.is_dir() else target
    write_atomically(target, export_decoder(load_fitted(folder))[0])
    return target


def load_for_base(base: Fitted, data: Dataset, changes: Mapping[str, Any]) -> Trials:
    """Trials with the base's signal: its channels if they are all there, or the like of them."""
    channels = tuple(base.signal.channels)
    with_eyes = any(map(is_near_eyes, channels)) and not base.signal.remove_eyes
    inherited = asdict(base.signal) | {"channels": "all" if with_eyes else "motor"}
    signal = from_mapping(Signal, {**inherited, **data.signal, **changes}, "signal")
    return load_trials(data, signal, preferred=() if "channels" in changes else channels)


def overlap_warnings(base: Fitted, trials: Trials) -> list[str]:
    """Scores are inflated on recordings, and on people, that the base has learnt from."""
    runs = trials.dataset.runs
    known = {source.digest for source in base.sources}
    if seen := [run.name for run, d in zip(runs, trials.digests, strict=True) if d in known]:
        return [
            f"The base was already trained on {len(seen)} of these {len(runs)} recordings "
            f"({seen[0]}), so the score is inflated. Use a base that has not seen them."
        ]
    people = {(source.dataset, source.subject) for source in base.sources}
    public = trials.dataset.name == "physionet"  # elsewhere, equal numbers may be other people
    if public and (same := sorted({r.subject for r in runs if ("physionet", r.subject) in people})):
        return [
            f"The base was already trained on other runs of subject {', '.join(same)}, "
            "so the score does not tell how a new person would do."
        ]
    return []


def save_decoder(folder: RunFolder, fitted: Fitted, trials: Trials) -> None:
    """Stage the weights, and a decoder that is checked on some of the ``trials``."""
    save_fitted(fitted, folder.staging)
    content, _ = export_decoder(fitted, trials[:_PARITY_TRIALS].windows())
    write_atomically(folder.staging / FILE_NAME, content)


def _settings(trials: Trials, training: Training, score: bool) -> dict[str, Any]:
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
    learn: Callable[[Trials, Training], Fitted],
    training: Training,
    score: bool,
    warnings: list[str] | None = None,
) -> Result:
    for warning in warnings or ():
        logger.warning("%s", warning)
    training = replace(training, progress="Training", checkpoints=folder.progress)
    if (kept := folder.progress / "fitted" / "run.json").is_file():
        fitted = load_fitted(kept.parent)
    else:
        fitted = learn(trials, replace(training, logs=folder.staging / "logs"))
        save_fitted(fitted, kept.parent)
    for statement in fitted.adaptation:
        logger.info("%s", statement)
    save_decoder(folder, fitted, trials)
    metrics = holdout_metrics(trials, learn, training, score)
    return folder.result(metrics | {"warnings": warnings or [], "adaptation": fitted.adaptation})
