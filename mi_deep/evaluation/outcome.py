"""Testing one fitted model on one fold, always as an exported decoder."""

from dataclasses import dataclass, field, replace

import numpy as np

from mi_deep.data.splits import Fold
from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import matching_order
from mi_deep.evaluation.playing import Player, by_run
from mi_deep.evaluation.recut import cue_keys
from mi_deep.runtime.decoder import Decoder
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import Fitted
from mi_deep.training.spatial_fit import align

Curves = dict[str, dict[str, list[float]]]
_PARITY_TRIALS = 4


@dataclass(frozen=True, eq=False)
class Outcome:
    """A decision for each of the trials ``indices``, by the decoder file ``decoder``.

    ``probabilities`` is (decisions, classes), in the data set's order of classes. A decision on
    accumulated repetitions has the index of the last one. A visit also has the decoder that it
    began with, as ``start``.
    """

    fold: Fold
    indices: np.ndarray
    probabilities: np.ndarray
    decoder: bytes
    curves: Curves = field(default_factory=dict)
    start: bytes = b""


def assess(fitted: Fitted, trials: Trials, fold: Fold, realign: bool = False) -> Outcome:
    """Export ``fitted``, which has learnt from ``fold.train``, and decode ``fold.test``."""
    days = trials.days
    test_days, train_days = np.unique(days[fold.test]), days[fold.train]
    if len(test_days) == 1 and test_days[0] in train_days and train_days.max() != test_days[0]:
        # A decoder is aligned to its latest day. In use, that is never a day after the test.
        fitted = aligned_to(fitted, trials[fold.train[train_days == test_days[0]]])
    content, decoder = export_decoder(fitted, trials[fold.train[:_PARITY_TRIALS]].windows())
    decide = _streamed if realign else _classified
    indices, probabilities = decide(decoder, trials, fold.test)
    columns = matching_order(trials.classes, decoder.classes)
    return Outcome(fold, indices, probabilities[:, columns], content, fitted.learner.curves)


def aligned_to(fitted: Fitted, trials: Trials) -> Fitted:
    """The same model, behind the whitening of one person's ``trials``."""
    usable = trials[trials.table["clean"]].accumulated()
    return replace(fitted, spatial=align(usable, fitted.shared)[1]) if len(usable) else fitted


def joined(outcomes: list[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    """The indices and the probabilities of all decisions."""
    return (
        np.concatenate([outcome.indices for outcome in outcomes]),
        np.concatenate([outcome.probabilities for outcome in outcomes]),
    )


def _classified(
    decoder: Decoder, trials: Trials, test: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    examples = trials[test].accumulated()
    places = dict(zip(cue_keys(trials[test]), test, strict=True))
    indices = np.array([places[identity] for identity in cue_keys(examples)])
    return indices, np.concatenate([decoder.classify(b.windows()) for b in examples.batches()])


def _streamed(decoder: Decoder, trials: Trials, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Play each tested run from its start through a new stream, as ``predict`` does."""
    player = Player(decoder, trials, realign=True)
    decided: dict[int, np.ndarray] = {}
    for tested in by_run(trials, test):
        played = player.load(tested)
        for _ in player.play(played):
            pass
        decided |= played.decisions
    return np.array(list(decided)), np.array(list(decided.values()))
