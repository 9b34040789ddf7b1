"""The score of a training run, from fits that each hold a part of the data back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import Training


def holdout_metrics(
    trials: Trials, learn: Callable[[Trials, Training], Fitted], training: Training, score: bool
) -> dict[str, Any]:
    last = trials.table["run"] == trials.table["run"].max()
    if not score or last.all():
        return {"accuracy": None, "n_trials": 0}
    _, decoder = export_decoder(learn(trials[~last], training.part("holdout")))
    test = trials[last].accumulated()
    predicted = np.array(decoder.classes)[decoder.classify(test.windows()).argmax(axis=1)]
    correct = predicted == np.array(test.classes)[test.labels]
    return {"accuracy": float(correct.mean()), "n_trials": len(test)}
