"""Saying once what many recordings have in common."""

import re
from collections.abc import Iterable


def said_once(notes: Iterable[tuple[str, str]]) -> list[str]:
    """A line for each wording among (recording, note) pairs, whatever the figures in it."""
    alike: dict[str, list[str]] = {}
    for name, note in notes:
        alike.setdefault(re.sub(r"\b[\d.]+\b", "", note), []).append(f"{name}: {note}")
    return [
        first + (f" Likewise {len(others)} more runs." if others else "")
        for first, *others in alike.values()
    ]
