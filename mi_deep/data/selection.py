"""Choosing subjects, days and runs, however the user and the files spell them."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from mi_deep.data.recording import Run
from mi_deep.errors import MiDeepError, listed

Selection = tuple[int | str, ...] | int | str | None
"""Subjects, days or runs, by name or by number; None is all of them."""


def select(
    found: Sequence[Run],
    subjects: Selection = None,
    days: Selection = None,
    runs: Selection = None,
    executed_runs: Selection = None,
) -> tuple[Run, ...]:
    """The chosen runs, each with its own name within its day."""
    if executed_runs not in (None, (), []):
        executed = chosen((run.run for run in found), executed_runs, "executed_runs")
        found = [replace(run, executed=run.executed or run.run in executed) for run in found]
    for field, wanted in (("subject", subjects), ("day", days), ("run", runs)):
        kept = chosen((getattr(run, field) for run in found), wanted, f"{field}s")
        found = [run for run in found if getattr(run, field) in kept]
    seen: Counter[tuple[str, str, str]] = Counter()
    distinct = []
    for run in found:
        seen[key := (run.subject, run.day, run.run)] += 1
        distinct.append(run if seen[key] == 1 else replace(run, run=f"{run.run}.{seen[key]}"))
    return tuple(distinct)


def chosen(labels: Iterable[str], wanted: Selection, setting: str) -> list[str]:
    """The ``labels`` that are ``wanted``: 2 finds ``02`` and ``sub-02``, or else ``P02``."""
    labels = list(dict.fromkeys(labels))
    if wanted is None:
        return labels
    found = set()
    for value in [wanted] if isinstance(wanted, int | str) else wanted:
        key = _key(str(value))
        matches = [label for label in labels if _key(label) == key] or [
            label for label in labels if [str(int(n)) for n in re.findall(r"\d+", label)] == [key]
        ]
        if not matches:
            raise MiDeepError(
                f"data.{setting} names {value}, but there are only {listed(labels, 30)}."
            )
        found.update(matches)
    if not found:
        raise MiDeepError(f"data.{setting} is empty. Choose from {listed(labels, 30)}.")
    return [label for label in labels if label in found]


def _key(label: str) -> str:
    key = re.sub(r"^(sub|ses|run)-|^s(?=\d+$)|(?<=\d)-(?=\d\d\b)", "", label.casefold())
    return str(int(key)) if key.isdecimal() else key
