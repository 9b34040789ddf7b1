"""The ``protocol.*`` settings, and the folds that they make of a data set."""

import logging
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mi_deep.data import splits
from mi_deep.data.splits import Fold
from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.presets import Composed, load_preset
from mi_deep.settings import from_mapping
from mi_deep.training.choices import Choice, split_choice

logger = logging.getLogger(__name__)

ARMS = ("pooled", "scratch", "finetuned")
VISIT = "visit"
_MOST_REPEATS = 1000


@dataclass(frozen=True)
class Protocol:
    """The files in ``configs/protocol`` explain each setting."""

    kind: Literal["runs", "days", "subjects", "transfer", "visit"]
    folds: int = 4
    blocks: int = 5
    one_run: bool = False
    repeats: int | None = None
    test_share: float = 0.3
    arms: tuple[str, ...] = ARMS
    sizes: tuple[int, ...] = ()
    labels: bool = True

    def __post_init__(self) -> None:
        for name in ("folds", "blocks"):
            if getattr(self, name) < 2:
                raise MiDeepError(f"protocol.{name}={getattr(self, name)} must be 2 or more.")
        if self.repeats is not None and not 1 <= self.repeats <= _MOST_REPEATS:
            raise MiDeepError(f"protocol.repeats={self.repeats} must be 1 to {_MOST_REPEATS}.")
        if not 0 < self.test_share < 1:
            raise MiDeepError(f"protocol.test_share={self.test_share:g} must be between 0 and 1.")
        if min(self.sizes, default=1) < 1:
            raise MiDeepError("protocol.sizes must list numbers of trials, like [10,20].")
        for arm in self.arms or ("",):
            if arm not in ARMS:
                raise unknown_choice("protocol.arms entry", arm, ARMS)


def choose_protocol(choice: Choice) -> Protocol:
    name, changes = split_choice(choice, "protocol", "runs")
    preset = changes if isinstance(choice, Composed) else load_preset("protocol", name)
    for key in changes:
        if key not in preset:
            raise unknown_choice("setting of this protocol", key, preset)
    if isinstance(changes.get("arms"), str):
        changes["arms"] = [changes["arms"]]
    return from_mapping(Protocol, preset | changes, "protocol")


def make_folds(trials: Trials, protocol: Protocol, seed: int) -> tuple[str, list[Fold]]:
    """A sentence that says how the trials are split, and the folds."""
    if protocol.kind == "subjects":
        folds = pool_folds(trials, protocol)
        return f"Unseen people, in {len(folds)} groups, with no calibration.", folds
    if protocol.kind == "visit":
        return _visits(trials, protocol)
    methods, folds, left_out = [], [], []
    for subject, own in splits.imagined_by_subject(trials).items():
        method, personal = _personal_folds(trials, own, protocol, seed)
        if personal:
            methods.append(method)
            folds += personal
        else:
            left_out.append(subject)
    if not folds:
        raise MiDeepError(_why_no_folds(trials, protocol))
    if left_out:
        lack = "days" if protocol.kind == "days" else "runs or trials"
        logger.warning("Not testing subject %s, for lack of %s.", listed(left_out), lack)
    return " ".join(dict.fromkeys(methods)), folds


def pool_folds(trials: Trials, protocol: Protocol) -> list[Fold]:
    """Groups of people to test on, each with everyone else as its pool."""
    if len(set(trials.subjects)) < 2:
        remedy = "base=motor" if protocol.kind != "subjects" else "protocol=runs"
        raise MiDeepError(
            f"protocol={protocol.kind} needs other people to learn from, but the data hold only "
            f"subject {trials.subjects[0]}. Add subjects, or use {remedy}."
        )
    return splits.subject_folds(trials, protocol.folds)


def _visits(trials: Trials, protocol: Protocol) -> tuple[str, list[Fold]]:
    if trials.signal.accumulate > 1:
        raise MiDeepError("protocol=visit learns trial by trial, so it needs signal.accumulate=1.")
    people = splits.imagined_by_subject(trials).values()
    if trials.dataset.sorted_by_class or any(splits.has_one_class_a_run(trials, p) for p in people):
        raise MiDeepError(
            "protocol=visit needs the classes mixed in the order of time, but these trials are "
            "stored class by class. Use protocol=transfer."
        )
    then = "then learnt from" if protocol.labels else "and no label is ever given"
    method = f"No calibration: each trial is decided from the signal before it, {then}."
    return method, [Fold(own[:0], own) for own in people]


def _personal_folds(
    trials: Trials, own: np.ndarray, protocol: Protocol, seed: int
) -> tuple[str, list[Fold]]:
    def usable(folds: list[Fold]) -> list[Fold]:
        return [fold for fold in folds if splits.is_usable(trials, fold)]

    if protocol.kind == "days":
        method = "Each later day is tested after learning from the person's earlier days."
        return method, usable(splits.day_folds(trials, own))
    if protocol.repeats:
        method = (
            f"{protocol.repeats} random splits of each day, testing on {protocol.test_share:.0%}. "
            "A trial counts once, however often it was tested."
        )
        folds = splits.random_folds(trials, own, protocol.repeats, protocol.test_share, seed)
        return method, usable(folds)
    by_run = splits.run_folds(trials, own)
    if protocol.one_run:
        method = "Each run is learnt from once, and the person's other runs are tested."
        return method, usable([Fold(fold.test, fold.train) for fold in by_run])
    # A run that holds all of a class cannot be left out, and its class would never be tested.
    if _tests_every_class(trials, folds := usable(by_run)):
        return "Each run is tested after learning from the person's other runs.", folds
    method = f"Each of {protocol.blocks} stretches of a run is tested after learning from the rest."
    folds = usable(splits.block_folds(trials, own, min(protocol.blocks, len(own))))
    return method, folds if _tests_every_class(trials, folds) else []


def _tests_every_class(trials: Trials, folds: list[Fold]) -> bool:
    tested = [index for fold in folds for index in fold.test]
    return len(np.unique(trials.labels[tested])) == len(trials.classes)


def _why_no_folds(trials: Trials, protocol: Protocol) -> str:
    if protocol.kind == "days" and len(set(trials.days)) == len(set(trials.subjects)):
        return (
            "protocol=days needs a person who was recorded on two days or more, but everyone here "
            "has one day. Add later days, or use protocol=runs."
        )
    if protocol.one_run and len(set(trials.table["run"])) == len(set(trials.subjects)):
        return "protocol.one_run=true needs two runs of a person. Add runs, or leave it false."
    counts = trials.listed_counts()
    accumulate = trials.signal.accumulate
    remedy = f"Add runs, or lower signal.accumulate={accumulate}" if accumulate > 1 else "Add runs"
    return (
        f"Too few trials ({counts}) to test on some and learn every class from the rest. {remedy}."
    )
