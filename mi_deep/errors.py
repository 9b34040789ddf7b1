"""The error that users see, and helpers that word it."""

from collections.abc import Iterable
from difflib import get_close_matches


class MiDeepError(Exception):
    """A problem that the user can fix. The message names the cause and the remedy."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, shortening a long list."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return (", ".join(texts[:most]) + rest) or "none"


def unknown_choice(what: str, value: object, choices: Iterable[str]) -> MiDeepError:
    """The error for a value that is not among ``choices``, with the nearest one suggested."""
    names = list(choices)
    nearest = get_close_matches(str(value), names, n=1)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    return MiDeepError(f"Unknown {what} '{value}'.{hint} Choose from: {listed(names, most=30)}.")
