"""From trials to a fitted model: pretraining, and fine-tuning for a new person."""

import logging
from dataclasses import dataclass, field

import numpy as np

from mi_deep.data.classes import matching_order
from mi_deep.data.trials import Trials
from mi_deep.dsp.markers import Events
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import Spatial
from mi_deep.errors import MiDeepError, listed
from mi_deep.training.building import make_learner, shape_of
from mi_deep.training.choices import ModelChoice
from mi_deep.training.learner import FitSettings, Learner
from mi_deep.training.spatial_fit import align, fit_shared

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    """A recording that a model has learnt from."""

    dataset: str
    subject: str
    digest: str
    simulated: bool


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model with its signal path.

    ``shared`` is the channel mixing before alignment, which fine-tuning inherits; ``spatial`` is
    all of it. ``adaptation`` says what fine-tuning had to map, if anything.
    """

    model: ModelChoice
    learner: Learner
    signal: Signal
    events: Events
    shared: Spatial
    spatial: Spatial
    sources: tuple[Source, ...]
    adaptation: list[str] = field(default_factory=list)

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.events)


def fit(trials: Trials, model: ModelChoice, training: FitSettings) -> Fitted:
    """Fit a model from nothing, on a pool of people or on one."""
    trials = usable_trials(trials, training)
    shared = fit_shared(trials, training.seed)
    examples, spatial = align(trials, shared)
    learner = make_learner(model, shape_of(trials), training.seed)
    learner.fit(examples, training)
    events = trials.dataset.events
    return Fitted(model, learner, trials.signal, events, shared, spatial, _sources(trials))


def fine_tune(base: Fitted, trials: Trials, training: FitSettings) -> Fitted:
    """Adapt ``base``, which stays as it is, to new trials.

    When they have the base's classes, the result keeps the base's class order under their names.
    """
    order = matching_order(base.classes, trials.classes)
    trials = usable_trials(trials.with_class_order(order) if order else trials, training)
    shape = shape_of(trials)
    inherits = _mixing(trials.signal) == _mixing(base.signal) and not base.signal.remove_eyes
    shared = base.shared if inherits else fit_shared(trials, training.seed)
    examples, spatial = align(trials, shared)
    learner = make_learner(base.model, shape, training.seed)
    adaptation = _differences(base, trials, order is not None)
    if order and shape == base.learner.shape:
        learner.load_state(base.learner.state())
        learner.calibrate(examples, training)
    else:
        kept = learner.transfer(base.learner, order is not None, examples, training)
        adaptation.append(f"The base's {base.model.preset}: {kept}.")
    sources = tuple(dict.fromkeys(base.sources + _sources(trials)))
    events = trials.dataset.events
    return Fitted(base.model, learner, trials.signal, events, shared, spatial, sources, adaptation)


def usable_trials(trials: Trials, training: FitSettings) -> Trials:
    """The trials to learn from: clean ones, with executed movements only in a pool."""
    trials = trials[trials.table["clean"]]
    executed = trials.table["executed"]
    share = training.recipe.executed_share if len(set(trials.subjects)) > 1 else 0.0
    allowed = round((~executed).sum() * share / (1 - share))
    candidates = np.random.default_rng(training.seed).permutation(np.flatnonzero(executed))
    trials = trials[~executed | np.isin(np.arange(len(trials)), candidates[:allowed])].accumulated()
    if scarce := [f"{c} has {n}" for c, n in trials.class_counts().items() if n < 2]:
        remedy = "Add runs"
        if trials.signal.accumulate > 1:
            remedy += f", or relax signal.accumulate={trials.signal.accumulate}"
        if trials.rejected:
            remedy += ", or relax signal.reject_uv"
        raise MiDeepError(
            f"Training needs two imagined trials of each class or more, but {listed(scarce)}. "
            f"{remedy}."
        )
    return trials


def _mixing(signal: Signal) -> tuple[object, ...]:
    return signal.channels, signal.band, signal.reference, signal.remove_eyes, signal.zscore


def _sources(trials: Trials) -> tuple[Source, ...]:
    dataset = trials.dataset
    return tuple(
        Source(dataset.name, dataset.runs[run].subject, trials.digests[run], dataset.simulated)
        for run in np.unique(trials.table["run"])
    )


def _differences(base: Fitted, trials: Trials, same_classes: bool) -> list[str]:
    said = []
    if trials.channels != base.signal.channels:
        common = [name for name in trials.channels if name in base.signal.channels]
        said.append(
            f"Channels: {len(trials.channels)} here and {len(base.signal.channels)} in the base; "
            f"in common: {listed(common)}."
        )
    if not same_classes:
        said.append(f"Classes: {listed(trials.classes)} replace {listed(base.classes)}.")
    elif trials.classes != base.classes:
        pairs = (f"{new} as {old}" for new, old in zip(trials.classes, base.classes, strict=True))
        said.append(f"Classes: taking {listed(pairs)}.")
    if trials.signal.trimmed_window != base.signal.trimmed_window:
        new, old = (list(s.trimmed_window) for s in (trials.signal, base.signal))
        said.append(f"Window: {new} s here and {old} s in the base.")
    return said
