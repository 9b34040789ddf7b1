"""From a chosen model to its learner."""

from mi_deep.data.trials import Trials
from mi_deep.training.choices import ModelChoice
from mi_deep.training.classical import ClassicalLearner
from mi_deep.training.learner import Learner, Shape


def make_learner(model: ModelChoice, shape: Shape, seed: int) -> Learner:
    kind = model.kind
    if not model.is_own:
        if issubclass(kind, Learner):
            return kind(shape, seed, **model.options)
        if not hasattr(kind, "forward"):
            return ClassicalLearner(shape, seed, kind, model.options)
    from mi_deep.training.network import NetworkLearner  # only networks need Lightning

    return NetworkLearner(shape, seed, kind, model.options)


def shape_of(trials: Trials) -> Shape:
    channels = trials.channels
    return Shape(len(channels), len(trials.classes), trials.n_times, trials.sfreq, channels)
