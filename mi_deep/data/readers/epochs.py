"""Trials that were cut beforehand, laid end to end as one recording."""

from collections.abc import Sequence

import numpy as np

from mi_deep.data.readers.content import Content, rows_as_channels
from mi_deep.errors import MiDeepError


def from_epochs(
    epochs: np.ndarray,
    labels: Sequence[str],
    channels: Sequence[str],
    sfreq: float,
    start: float,
    unit: str | None,
) -> Content:
    """``epochs`` is (trials, channels, times) and begins ``start`` seconds after each cue.

    Each becomes a segment with a marker at its cue. If the cue precedes it, its first sample is
    held from there, which leaves the filters as they would start anyway.
    """
    n_epochs, n_channels, n_times = epochs.shape
    cue = -round(start * sfreq)
    if cue >= n_times:
        raise MiDeepError(f"its epochs start at {start:g} s and end before their cue.")
    padding = max(0, -cue)
    length = padding + n_times
    samples = np.empty((n_channels, n_epochs, length), np.float32)
    samples[:, :, padding:] = epochs.transpose(1, 0, 2)
    samples[:, :, :padding] = samples[:, :, padding, None]
    span = f"{start:g} to {start + n_times / sfreq:g} s"
    return Content(
        rows_as_channels(samples.reshape(n_channels, -1), channels, sfreq, unit),
        [((index * length + padding + cue) / sfreq, text) for index, text in enumerate(labels)],
        [(index * length / sfreq, 0.0) for index in range(1, n_epochs)],
        [f"It holds epochs from {span}; signal.window must lie within that."],
    )
