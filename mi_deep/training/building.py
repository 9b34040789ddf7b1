"""From a chosen model to its learner."""

from typing import Any

from mi_deep.data.trials import Trials
from mi_deep.training.choices import ModelChoice
from mi_deep.training.classical import ClassicalLearner
from mi_deep.training.learner import Learner, Shape


def make_learner(model: ModelChoice, shape: Shape, seed: int) -> Learner:
    if (learner := learner_class(model)) is model.kind:
        return learner(shape, seed, **model.options)
    return learner(shape, seed, model.kind, model.options)


def learner_class(model: ModelChoice) -> Any:
    """The model's own class if that is a learner, or else the one that wraps it."""
    if not model.is_own:
        if issubclass(model.kind, Learner):
            return model.kind
        if not hasattr(model.kind, "forward"):
            return ClassicalLearner
    from mi_deep.training.network import NetworkLearner  # only networks need Lightning

    return NetworkLearner


def shape_of(trials: Trials) -> Shape:
    channels = trials.channels
    return Shape(len(channels), len(trials.classes), trials.n_times, trials.sfreq, channels)
