"""From trials to a fitted model: pretraining, and fine-tuning for a new person."""

import logging
from dataclasses import dataclass, field, replace

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import matching_order
from mi_deep.dsp.markers import Events
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import Spatial, reference_matrix
from mi_deep.errors import MiDeepError, listed
from mi_deep.runtime.atlas import Atlas
from mi_deep.runtime.control import MOST_CHANNELS, Control
from mi_deep.training.building import make_learner, shape_of
from mi_deep.training.choices import ModelChoice
from mi_deep.training.control_fit import FEWEST_REST_SECONDS, personal_control
from mi_deep.training.learner import FitSettings, Learner
from mi_deep.training.spatial_fit import align, fit_shared
from mi_deep.training.survey import atlas_of, prior_control

logger = logging.getLogger(__name__)

_RUNS_FOR_PAUSES = 24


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
    all of it. ``adaptation`` says what fine-tuning had to map, if anything. ``control`` is
    for commands, and a pool's ``atlas`` gives the priors for any of its electrodes.
    """

    model: ModelChoice
    learner: Learner
    signal: Signal
    events: Events
    shared: Spatial
    spatial: Spatial
    sources: tuple[Source, ...]
    adaptation: list[str] = field(default_factory=list)
    control: Control | None = None
    atlas: Atlas | None = None

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.events)


def fit(trials: Trials, model: ModelChoice, training: FitSettings, commands: bool = True) -> Fitted:
    """Fit a model from nothing, on a pool of people or on one, and its rules for ``commands``."""
    trials = usable_trials(trials, training)
    shared = fit_shared(trials, training.seed)
    examples, spatial = align(trials, shared)
    learner = make_learner(model, shape_of(trials), training.seed)
    learner.fit(examples, training)
    events = trials.dataset.events
    fitted = Fitted(model, learner, trials.signal, events, shared, spatial, _sources(trials))
    return _with_control(fitted, trials, None) if commands else fitted


def fine_tune(base: Fitted, trials: Trials, training: FitSettings, commands: bool = True) -> Fitted:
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
    is_alike = bool(order) and shape == base.learner.shape
    if is_alike:
        learner.load_state(base.learner.state())
        learner.calibrate(examples, training)
    elif learner.start_from(base.atlas, trials):
        adaptation.append("The base's pool gives a prior for these electrodes and classes.")
        learner.calibrate(examples, training)
    else:
        kept = learner.transfer(base.learner, order is not None, examples, training)
        adaptation.append(f"The base's {base.model.preset}: {kept}.")
    sources = tuple(dict.fromkeys(base.sources + _sources(trials)))
    events = trials.dataset.events
    fitted = Fitted(
        base.model, learner, trials.signal, events, shared, spatial, sources, adaptation
    )
    if not commands:
        return fitted
    return _with_control(fitted, trials, base.atlas, base.control if is_alike else None)


def uncalibrated(base: Fitted, trials: Trials) -> Fitted:
    """``base`` for the electrodes and classes of ``trials``, having learnt nothing from them."""
    shape = shape_of(trials)
    if shape == base.learner.shape and matching_order(base.classes, trials.classes):
        return base
    if not (base.atlas and base.learner.readout):
        raise MiDeepError(
            f"The base's {base.model.preset} has other channels, classes or signal settings than "
            "these data, so it needs fine-tuning. Use protocol=transfer, or base=motor."
        )
    reference = reference_matrix(trials.signal.reference, trials.channels)
    shared, events = Spatial(reference, np.zeros(len(reference))), trials.dataset.events
    control = prior_control(base.atlas, trials, reference)
    learner = make_learner(base.model, shape, 0)
    learner.readout = control.classes
    return Fitted(
        base.model, learner, trials.signal, events, shared, shared, base.sources, [], control
    )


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


def _with_control(
    fitted: Fitted, trials: Trials, atlas: Atlas | None, prior: Control | None = None
) -> Fitted:
    if trials.signal.accumulate > 1 or len(trials.channels) > MOST_CHANNELS:
        return fitted
    shared = fitted.shared.matrix
    if len(set(trials.subjects)) > 1:
        if atlas := atlas_of(trials, _RUNS_FOR_PAUSES):
            return replace(fitted, control=prior_control(atlas, trials, shared), atlas=atlas)
        return fitted
    prior = prior or prior_control(atlas, trials, shared)
    return replace(fitted, control=personal_control(prior, trials, shared))


def command_notes(fitted: Fitted) -> list[str]:
    """Why self-paced commands fall back on the threshold rule, if they do."""
    if fitted.control and fitted.control.intent:
        return []
    if fitted.signal.accumulate > 1 or len(fitted.signal.channels) > MOST_CHANNELS:
        cause = f"It accumulates repetitions, or has over {MOST_CHANNELS} channels"
    else:
        cause = f"These recordings have under {FEWEST_REST_SECONDS} s of rest between their trials"
    return [
        f"{cause}, so the decoder does not tell imagery from rest. Self-paced commands follow "
        "commands.threshold, and will come at rest too."
    ]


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
    if trials.signal.band != base.signal.band:
        ours, theirs = list(trials.signal.band), list(base.signal.band)
        said.append(f"Band: {ours} Hz here and {theirs} Hz in the base.")
    return said
