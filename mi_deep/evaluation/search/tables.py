"""What a search teaches: the gain of each factor, the heads, and the command language."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from mi_deep.evaluation.metrics import accuracy_needed
from mi_deep.evaluation.search.nested import Findings
from mi_deep.evaluation.tables import Table, percent

Row = dict[str, Any]

_TITLES = {
    "factors": "Gain of each factor, over its worst level",
    "heads": "Heads over the test folds",
    "pairs": "Pairs of classes, each with its own nested search",
}


def search_rows(
    findings: Findings, pairs: Mapping[tuple[str, ...], Findings], commands: Sequence[str]
) -> dict[str, list[Row]]:
    return {
        "factors": factor_rows(findings),
        "heads": _head_rows(findings),
        "pairs": _pair_rows(pairs, commands),
        "candidates": _candidate_rows(findings),
    }


def as_table(name: str, rows: list[Row]) -> Table:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    values = ([row.get(column, "") for column in columns] for row in rows)
    cells = [[percent(v) if isinstance(v, float) else v for v in row] for row in values]
    return Table(_TITLES[name], [name.replace("_", " ").capitalize() for name in columns], cells)


def _candidate_rows(findings: Findings) -> list[Row]:
    """Best first. The top scores are flattered by being the top of many."""
    scores = findings.accuracies.mean(axis=1)
    order = np.argsort(-scores, kind="stable")
    return [findings.candidates[i].levels | {"selection_accuracy": float(scores[i])} for i in order]


def factor_rows(findings: Findings) -> list[Row]:
    """Each level's accuracy, averaged over the other factors, and its gain over the worst level."""
    rows = []
    for factor in dict.fromkeys(name for c in findings.candidates for name in c.levels):
        means = {level: by_fold.mean() for level, by_fold in _by_level(findings, factor).items()}
        worst = min(means.values())
        rows += [
            {"factor": factor, "level": level, "accuracy": float(mean), "gain": float(mean - worst)}
            for level, mean in means.items()
            if len(means) > 1
        ]
    return rows


def _head_rows(findings: Findings) -> list[Row]:
    """How each head's accuracy, averaged over the other factors, varies between test folds."""
    return [
        {
            "head": head,
            "max": float(by_fold.max()),
            "mean": float(by_fold.mean()),
            "min": float(by_fold.min()),
            "spread": float(by_fold.std()),
        }
        for head, by_fold in _by_level(findings, "head").items()
    ]


def _pair_rows(pairs: Mapping[tuple[str, ...], Findings], commands: Sequence[str]) -> list[Row]:
    return [
        {
            "first": first,
            "second": second,
            "accuracy": float(findings.correct.mean()),
            "n_trials": len(findings.correct),
            "accuracy_needed": accuracy_needed(len(findings.correct), 0.5) or "",
            "in_command_set": first in commands and second in commands,
            **findings.winner.levels,
        }
        for (first, second), findings in pairs.items()
    ]


def best_command_set(
    classes: Sequence[str], accuracies: Mapping[tuple[str, ...], float], threshold: float
) -> tuple[str, ...]:
    """The most classes whose pairs all reach ``threshold`` (Stankevich et al. 2015).

    Among sets of one size, the one whose weakest pair is strongest. Empty if no pair passes.
    """

    def weakest(commands: tuple[str, ...]) -> float:
        return min(accuracies[pair] for pair in combinations(commands, 2))

    for size in range(len(classes), 1, -1):
        best = max(combinations(classes, size), key=weakest)
        if weakest(best) >= threshold:
            return best
    return ()


def _by_level(findings: Findings, factor: str) -> dict[str, np.ndarray]:
    """For each level of a factor, the mean accuracy of its candidates in each fold."""
    rows: dict[str, list[np.ndarray]] = {}
    for candidate, accuracies in zip(findings.candidates, findings.accuracies, strict=True):
        if (level := candidate.levels.get(factor)) is not None:
            rows.setdefault(level, []).append(accuracies)
    return {level: np.mean(values, axis=0) for level, values in rows.items()}
