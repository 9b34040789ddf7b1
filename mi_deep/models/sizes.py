"""Checks on a network's sizes, and durations turned into samples."""

import logging
import math
from numbers import Integral, Real

from mi_deep.errors import MiDeepError

logger = logging.getLogger(__name__)

_FEWEST_SAMPLES = 8


def check_sizes(n_times: int, **counts: int) -> None:
    """Refuse a window too short to filter, and any count that is not a whole positive number."""
    for name, value in {"n_times": n_times, **counts}.items():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise MiDeepError(
                f"The network's {name} must be a whole number of at least 1, not {value!r}."
            )
    if n_times < _FEWEST_SAMPLES:
        raise MiDeepError(
            f"A window of {n_times} samples is too short for a network, which needs "
            f"{_FEWEST_SAMPLES}. Lengthen the window."
        )


def to_samples(name: str, seconds: float, sfreq: float, most: int) -> int:
    """The duration ``name`` as a number of samples, from 1 to ``most``."""
    for what, value in ((name, seconds), ("sfreq", sfreq)):
        if not isinstance(value, Real) or not 0 < value < math.inf:
            raise MiDeepError(f"The network's {what} must be a positive number, not {value!r}.")
    samples = max(1, round(seconds * sfreq))
    if samples > most:
        logger.info("The network's %s is cut to %d samples to fit the window.", name, most)
    return min(samples, most)
