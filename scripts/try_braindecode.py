"""Try each of braindecode's classifiers as model=braindecode: build, one step of training, export.

    python scripts/try_braindecode.py [NAME ...] [--sfreq 160] [--seconds 3] [--skip NAME ...]

The trials are four simulated ones on 17 motor channels, so this says nothing of accuracy.
A network passes if its exported decoder gives the probabilities of the trained one.
"""

import argparse
import warnings

from braindecode.models.util import interpolated_models_dict, models_dict, non_classification_models

from mi_deep.data.sources.simulated import simulated
from mi_deep.data.trials import Trials, load_trials
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings


def outcome(name: str, trials: Trials) -> str:
    one_step = FitSettings(choose_recipe("quick"), trainer={"max_epochs": 1})
    step = "does not train"
    try:
        fitted = fit(trials, choose_model({"preset": "braindecode", "name": name}), one_step)
        step = "trains, but does not export"
        export_decoder(fitted, trials.windows())
    except Exception as error:
        return f"{step}: {' '.join(str(error.__cause__ or error).split())[:160]}"
    return "trains and exports"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="by default, all")
    parser.add_argument("--sfreq", type=float, default=160)
    parser.add_argument("--seconds", type=float, default=3, help="of the window")
    parser.add_argument(
        "--skip", nargs="*", default=["REVE", "ZUNA"], help="REVE downloads a file; ZUNA is slow"
    )
    args = parser.parse_args()
    data = simulated((1,), runs=(1,), trials=2, seconds=args.seconds, sfreq=args.sfreq)
    trials = load_trials(data, choose_signal({"window": [0, args.seconds]}))
    print(f"{len(trials.channels)} channels, {trials.n_times} samples at {trials.sfreq:g} Hz")
    known = {*models_dict, *interpolated_models_dict}
    classifiers = sorted(known - {*non_classification_models, *args.skip}, key=str.lower)
    warnings.simplefilter("ignore")
    for name in args.names or classifiers:
        print(f"{name:<26}{outcome(name, trials)}", flush=True)


if __name__ == "__main__":
    main()
