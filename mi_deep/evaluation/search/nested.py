"""The nested search for one person's best candidate."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, groupby, permutations
from operator import attrgetter

import numpy as np

from mi_deep.data.splits import Fold, is_usable
from mi_deep.data.trials import Trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed
from mi_deep.evaluation.outcome import Outcome, assess, joined
from mi_deep.evaluation.search.grid import Candidate
from mi_deep.evaluation.search.trials import Person, assign_folds, training_mask, with_classes
from mi_deep.graphs.tracing import softmax
from mi_deep.models.classical.base import FeatureModel
from mi_deep.models.classical.calibration import CalibratedHead
from mi_deep.models.classical.heads import HEADS
from mi_deep.models.classical.spaces import CovarianceSpace
from mi_deep.progress import progress_bar
from mi_deep.training.building import make_learner, shape_of
from mi_deep.training.fitting import Fitted, fit, usable_trials
from mi_deep.training.learner import FitSettings
from mi_deep.training.spatial_fit import align, fit_shared

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Findings:
    """What a search found.

    ``accuracies`` (candidates, folds) picked the ``winner``, so its row there flatters it. The
    honest score is that of ``outcomes``: each fold decoded by the candidate that won without it,
    which ``picks`` and ``signals`` list. ``correct`` says whether each decision was right.
    """

    candidates: list[Candidate]
    accuracies: np.ndarray
    winner: Candidate
    picks: list[Candidate]
    signals: list[Signal]
    outcomes: list[Outcome]
    correct: np.ndarray


class Search:
    """The search for a decoder that tells ``classes`` apart."""

    def __init__(
        self,
        person: Person,
        classes: tuple[str, ...],
        candidates: list[Candidate],
        how: FitSettings,
    ) -> None:
        self._person, self._classes, self._training = person, classes, how
        self._trials = with_classes(person.trials, classes)
        self._folds, self.split = assign_folds(self._trials)
        self._numbers = range(self._folds.max() + 1)
        self.candidates = self._feasible(candidates)

    def run(self, label: str, commands: bool = False) -> Findings:
        """With ``commands``, each fold's decoder also gets its rules, to be played as if live."""
        # A fit that leaves out folds i and j serves twice: it scores j for i's pick, and i for j's.
        held_out = [*combinations(self._numbers, 1), *combinations(self._numbers, 2)]
        totals = {}
        with progress_bar(label, len(held_out)) as update:
            for done, held in enumerate(held_out):
                update(done, f"{len(self.candidates)} candidates")
                totals[held] = self._totals(held)
        picks, signals, outcomes = [], [], []
        for fold in self._numbers:
            inner = [totals[h][:, 1 - h.index(fold)] for h in held_out if len(h) == 2 and fold in h]
            picks.append(self._best(np.sum(inner, axis=0)))
            fitted, trials = self.refit(picks[-1], (fold,), commands)
            signals.append(fitted.signal)
            learnt = np.flatnonzero(training_mask(self._trials, self._folds, (fold,)))
            tested = np.flatnonzero(self._folds == fold)
            outcomes.append(assess(fitted, trials, Fold(learnt, tested)))
        indices, probabilities = joined(outcomes)
        correct = probabilities.argmax(axis=1) == self._trials.labels[indices]
        outer = np.concatenate([totals[fold,] for fold in self._numbers], axis=1)
        accuracies, winner = outer[..., 0] / outer[..., 2], self._best(outer.sum(axis=1))
        return Findings(self.candidates, accuracies, winner, picks, signals, outcomes, correct)

    def refit(
        self, candidate: Candidate, held: tuple[int, ...] = (), commands: bool = True
    ) -> tuple[Fitted, Trials]:
        """A candidate fitted as ``train`` would without the ``held`` folds, and all its trials."""
        training, trials = self._view(candidate, held)
        return fit(trials[training], candidate.model, self._training, commands), trials

    def _view(self, candidate: Candidate, held: tuple[int, ...]) -> tuple[np.ndarray, Trials]:
        training = training_mask(self._trials, self._folds, held)
        return training, with_classes(self._person.as_seen_by(candidate, training), self._classes)

    def _totals(self, held: tuple[int, ...]) -> np.ndarray:
        """(candidates, held folds, 3): right decisions, confidence in the truth, decisions."""
        totals = []
        signal_of = attrgetter("band", "window", "trim", "accumulate")
        for _, group in groupby(self.candidates, signal_of):
            alike = list(group)
            training, trials = self._view(alike[0], held)
            tests = [trials[self._folds == fold].accumulated() for fold in held]
            labels = np.concatenate([test.labels for test in tests])
            in_fold = np.repeat(np.eye(len(held)), [len(test) for test in tests], axis=1)
            for p in _predictions(alike, trials[training], tests, self._training):
                right, confidence = p.argmax(axis=1) == labels, p[np.arange(len(p)), labels]
                totals.append(in_fold @ np.column_stack([right, confidence, np.ones(len(p))]))
        return np.array(totals)

    def _best(self, totals: np.ndarray) -> Candidate:
        """The most accurate; among equals, the surest of the right class."""
        accuracy, confidence = (totals[:, :2] / totals[:, 2:]).T
        return self.candidates[np.lexsort((-confidence, -accuracy))[0]]

    def _feasible(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those whose accumulation leaves enough decisions in every split."""

        def enough(size: int) -> bool:
            trials = replace(self._trials, signal=replace(self._trials.signal, accumulate=size))
            splits = (
                (training_mask(trials, self._folds, held), self._folds == held[0])
                for held in permutations(range(max(2, len(self._numbers))), 2)
            )
            return all(is_usable(trials, Fold(*map(np.flatnonzero, split))) for split in splits)

        sizes = sorted({candidate.accumulate for candidate in candidates})
        too_large = [size for size in sizes if not enough(size)]
        if too_large == sizes:
            found = self._trials[self._folds >= 0].listed_counts()
            raise MiDeepError(
                f"Too few trials ({found}) for a nested search, which holds two folds back and "
                f"still needs {2 * sizes[0]} usable trials of each class. Add runs, or use train."
            )
        if too_large:
            logger.warning(
                "Too few trials of %s to accumulate %s; leaving that out.",
                listed(self._classes),
                listed(too_large),
            )
        return [candidate for candidate in candidates if candidate.accumulate not in too_large]


def _predictions(
    candidates: list[Candidate], trials: Trials, tests: list[Trials], training: FitSettings
) -> Iterator[np.ndarray]:
    """Probabilities for the ``tests`` from each of some candidates that share a signal.

    They share the alignment and the covariances too, and heads share their features.
    """
    trials = usable_trials(trials, training)
    examples, latest = align(trials, fit_shared(trials, training.seed))
    spatials = (examples.spatials[day] for day in examples.days)
    days = dict(zip(trials.days, spatials, strict=True))
    unseen = np.array(
        [
            days.get(day, latest)(window)
            for test in tests
            for day, window in zip(test.days, test.windows(), strict=True)
        ]
    )
    labels = examples.labels
    covariances: dict[object, list[np.ndarray]] = {}
    for _, group in groupby(candidates, attrgetter("features", "feature_window")):
        heads = list(group)
        learner = make_learner(heads[0].model, shape_of(trials), training.seed)
        model = getattr(learner, "pipeline", None)
        if heads[0].head is None or not isinstance(model, FeatureModel):
            learner.fit(examples, training)
            yield learner.predict_proba(unseen)
            continue
        space = model.space
        kind = space.shrinkage if isinstance(space, CovarianceSpace) else space
        if kind not in covariances:
            covariances[kind] = [model.summaries(examples), model.summaries([unseen])]
        space.survey(examples, len(labels))
        space.fit(covariances[kind][0], labels)
        known, new = map(space.features, covariances[kind])
        for candidate in heads:
            readout = CalibratedHead(HEADS[str(candidate.head)], training.seed)
            readout.fit(known, labels)
            yield softmax(readout.logits(new))
