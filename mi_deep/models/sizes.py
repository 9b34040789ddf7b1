"""Checks on a network's sizes, and durations turned into samples."""

import math
from numbers import Integral, Real

from mi_deep.errors import MiDeepError


def require_counts(**counts: object) -> None:
    """Refuse any of the named sizes that is not a whole number of at least 1."""
    for name, value in counts.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise MiDeepError(
                f"The network's {name} must be a whole number of at least 1, not {value!r}."
            )


def to_samples(name: str, seconds: float, sfreq: float, most: int) -> int:
    """The option ``name`` as a number of samples, from 1 to ``most``."""
    for what, value in ((name, seconds), ("sfreq", sfreq)):
        if not isinstance(value, Real) or not 0 < value < math.inf:
            raise MiDeepError(f"The network's {what} must be a positive number, not {value!r}.")
    return max(1, min(round(seconds * sfreq), most))
