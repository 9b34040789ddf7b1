"""Keeping each finished fit on disk, so that a killed job does not repeat it."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mi_deep.files import write_json
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import FitSettings
from mi_deep.training.storage import load_fitted, save_fitted


def kept_fit(folder: Path, learn: Callable[[FitSettings], Fitted], training: FitSettings) -> Fitted:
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
