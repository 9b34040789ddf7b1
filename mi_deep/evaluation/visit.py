"""``protocol=visit``: a person's trials in recorded order, each decided from the past alone."""

import numpy as np

from mi_deep.data.splits import Fold
from mi_deep.data.trials import Trials
from mi_deep.evaluation.metrics import Figures
from mi_deep.evaluation.outcome import Outcome
from mi_deep.evaluation.playing import Player, by_run
from mi_deep.runtime.decoder import Decoder

_MOST_POINTS, _FEWEST_DECISIONS = 15, 10


def visit(decoder: Decoder, trials: Trials, own: np.ndarray, labels: bool) -> Outcome:
    """Decide all of one person's trials ``own`` through a learning stream.

    The outcome's decoder is that of halfway, and its fold tests what came later, for the audit.
    """
    player = Player(decoder, trials, learn=True, labels=labels)
    decisions: dict[int, np.ndarray] = {}
    halfway, seen = b"", 0
    for tested in by_run(trials, own):
        played = player.load(tested)
        for stream in player.play(played):
            if not halfway and 2 * (seen := len(decisions) + len(played.decisions)) >= len(own):
                halfway = stream.snapshot().content()
        decisions |= played.decisions
    indices = np.array(list(decisions), int)
    probabilities = np.array(list(decisions.values())).reshape(-1, len(trials.classes))
    fold = Fold(indices[:seen], indices[seen:])
    return Outcome(fold, indices, probabilities, halfway, start=decoder.content)


def learning_curve(trials: Trials, outcomes: list[Outcome]) -> list[Figures]:
    """Accuracy against the trial's number in its visit, over stretches of equal length."""
    numbers = np.concatenate([np.arange(len(outcome.indices)) for outcome in outcomes])
    hits = np.concatenate([o.probabilities.argmax(1) == trials.labels[o.indices] for o in outcomes])
    longest = numbers.max() + 1
    width = max(5, -(-longest // _MOST_POINTS), -(-_FEWEST_DECISIONS // len(outcomes)))
    stretches = ((first, numbers // width == first // width) for first in range(0, longest, width))
    return [
        {
            "first": first + 1,
            "last": int(numbers[rows].max()) + 1,
            "n_trials": int(rows.sum()),
            "accuracy": float(hits[rows].mean()),
        }
        for first, rows in stretches
    ]
