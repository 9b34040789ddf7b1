"""Models and arms side by side, with paired tests."""

from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from mi_deep.data.trials import Trials
from mi_deep.evaluation.arms import Contender, Series
from mi_deep.evaluation.metrics import Figures, decision_shares, score
from mi_deep.evaluation.outcome import Outcome

# With fewer, Wilcoxon's test cannot reach p < 0.05 however clear the difference.
_FEWEST_SUBJECTS = 6


def side_by_side(
    contenders: list[Contender], results: dict[Series, list[Outcome]], with_arms: bool
) -> Figures:
    """The entries ``arms``, ``models`` and ``comparisons`` of the metrics, where they apply."""
    first, trials = contenders[0], contenders[0].trials
    arms = {c.name: {"arms": _arms(c, results)} if with_arms else {} for c in contenders}
    entries: Figures = dict(arms[first.name])
    comparisons = paired_tests(trials, {a: results[Series(first.name, a)] for a in first.arms})
    if len(contenders) > 1:
        headlines = {c.name: results[Series(c.name, c.arms[-1])] for c in contenders}
        entries["models"] = {n: score(trials, found) | arms[n] for n, found in headlines.items()}
        comparisons += paired_tests(trials, headlines)
    return entries | ({"comparisons": comparisons} if comparisons else {})


def paired_tests(trials: Trials, rivals: dict[str, list[Outcome]]) -> list[dict[str, Any]]:
    """Every pair of ``rivals``, which were tested on the same folds, the better one first.

    ``p`` is two-sided, and corrected for the number of pairs (Holm 1979).
    """
    hits = {}
    for name, outcomes in rivals.items():
        indices, shares = decision_shares(outcomes)
        hits[name] = shares[np.arange(len(indices)), trials.labels[indices]]
    ranked = sorted(hits, key=lambda name: -hits[name].mean())
    rows = [
        {"better": a, "worse": b, **_paired_test(hits[a] - hits[b], trials.subjects[indices])}
        for a, b in combinations(ranked, 2)
    ]
    floor = 0.0
    for done, row in enumerate(sorted(rows, key=lambda row: row["p"])):
        row["p"] = floor = min(1.0, max(floor, row["p"] * (len(rows) - done)))
    return rows


def _paired_test(gains: np.ndarray, subjects: np.ndarray) -> dict[str, Any]:
    personal = np.array([gains[subjects == s].mean() for s in np.unique(subjects)]).round(12)
    if len(personal) >= _FEWEST_SUBJECTS:
        test = "Wilcoxon, over subjects"
        p = stats.wilcoxon(personal[personal != 0]).pvalue if personal.any() else 1.0
    else:
        test = "McNemar, over trials"
        wins, losses = int((gains > 1e-9).sum()), int((gains < -1e-9).sum())
        p = stats.binomtest(wins, wins + losses).pvalue if wins + losses else 1.0
    return {"difference": float(gains.mean()), "test": test, "p": float(p)}


def _arms(contender: Contender, results: dict[Series, list[Outcome]]) -> Figures:
    arms = {}
    for arm in contender.arms:
        points = []
        for series, outcomes in results.items():
            if (series.model, series.arm) == (contender.name, arm):
                figures = score(contender.trials, outcomes)
                size = round(np.mean([len(outcome.fold.train) for outcome in outcomes]))
                points.append({"trials": size} | {k: figures[k] for k in ("accuracy", "interval")})
                if series.size is None:
                    arms[arm] = figures
        arms[arm]["calibration_curve"] = sorted(points, key=lambda point: point["trials"])
    return arms
