"""Keeping each finished fit on disk, so that a killed job does not repeat it."""

import io
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mi_deep.data.splits import Fold
from mi_deep.evaluation.outcome import Outcome
from mi_deep.files import write_atomically, write_json
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import Training
from mi_deep.training.storage import load_fitted, save_fitted


def kept_fit(folder: Path, learn: Callable[[Training], Fitted], training: Training) -> Fitted:
    """The model stored in ``folder``, or else a new one, which is stored there."""
    curves = folder / "curves.json"  # written last, so it marks a complete fit
    if curves.is_file():
        fitted = load_fitted(folder)
        fitted.learner.curves = json.loads(curves.read_text(encoding="utf-8"))
        return fitted
    fitted = learn(replace(training, checkpoints=folder / "checkpoints"))
    save_fitted(fitted, folder)
    write_json(curves, fitted.learner.curves)
    return fitted


def kept_outcome(file: Path, fold: Fold, compute: Callable[[], Outcome]) -> Outcome:
    """The outcome stored in ``file``, or else a new one, which is stored there."""
    if file.is_file():
        with file.open("rb") as opened, np.load(opened) as stored:
            decoder, curves = stored["decoder"].tobytes(), json.loads(str(stored["curves"]))
            return Outcome(fold, stored["indices"], stored["probabilities"], decoder, curves)
    outcome, content = compute(), io.BytesIO()
    np.savez(
        content,
        indices=outcome.indices,
        probabilities=outcome.probabilities,
        decoder=np.frombuffer(outcome.decoder, np.uint8),
        curves=json.dumps(outcome.curves),
    )
    write_atomically(file, content.getvalue())
    return outcome
