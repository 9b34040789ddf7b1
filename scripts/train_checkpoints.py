"""Train the checkpoints that ship in checkpoints/, on PhysioNet subjects 1 to 16.

python scripts/train_checkpoints.py [FOLDER] [--only NAME ...]

FOLDER holds S001, S002 and so on; without it the recordings are downloaded.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from mi_deep.data import physionet
from mi_deep.data.recording import Dataset
from mi_deep.data.trials import load_trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.dsp.signal import Signal
from mi_deep.files import write_atomically
from mi_deep.presets import CHECKPOINTS
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.control import Control
from mi_deep.runtime.metadata import FILE_NAME
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted, fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.storage import save_fitted
from mi_deep.training.survey import atlas_of, seconds_of

ANY_MONTAGE = {"motor": ("left", "right"), "motor-hand": ("hand", "rest")}
MODELS = {
    "motor-eegnet": "eegnet",
    "motor-ensemble": "ensemble",
    "motor-logpower": "logpower",
    "motor-tangent": "tangent",
}


def main() -> None:
    names = [*ANY_MONTAGE, *MODELS]
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    data = physionet(arguments.folder, subjects=tuple(range(1, 17)))
    trials, training = load_trials(data, Signal()), FitSettings(choose_recipe("quick"))
    times = seconds_of(trials).times(trials.signal.window[0])
    atlas = wide_atlas(data) if set(arguments.only) & set(ANY_MONTAGE) else None
    for name in arguments.only:
        model = choose_model(MODELS.get(name, "tangent_seconds"))
        fitted = fit(trials, model, training, commands=name in MODELS)
        if name in MODELS:
            write_atomically(CHECKPOINTS / name / FILE_NAME, export_decoder(fitted)[0])
        else:
            control = Control.from_atlas(atlas, trials.channels, ANY_MONTAGE[name], times)
            fitted = with_prior(replace(fitted, atlas=atlas), control, ANY_MONTAGE[name])
        save_fitted(fitted, CHECKPOINTS / name)
        print(f"Wrote {CHECKPOINTS / name}")


def wide_atlas(data: Dataset) -> Atlas | None:
    """Of every electrode away from the eyes, and of all pauses."""
    channels = tuple(name for name in data.runs[0].read().channels if not is_near_eyes(name))
    return atlas_of(load_trials(data, Signal(channels), quiet=True), len(data.runs))


def with_prior(fitted: Fitted, control: Control, classes: tuple[str, ...]) -> Fitted:
    fitted.learner.readout = control.classes
    events = {label: fitted.events.get(label, (label,)) for label in classes}
    return replace(fitted, events=events, control=control)


if __name__ == "__main__":
    main()
