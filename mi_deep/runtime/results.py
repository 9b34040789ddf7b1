"""What a stream gives back."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a decoder made of one window.

    Attributes
    ----------
    sample : int
        The window's newest sample, counted from 0 among all that were pushed.
    label : str
        The likeliest class.
    probabilities : ndarray of float32, shape (n_classes,)
        In the order of `Decoder.classes`.
    intent : float or None
        From 0 to 1, how much the last seconds look like imagery and not like rest. None for a
        decoder that has learnt no rest.
    """

    sample: int
    label: str
    probabilities: np.ndarray
    intent: float | None = None


@dataclass(frozen=True, eq=False)
class ScoredCue:
    """A cue whose window has ended.

    Attributes
    ----------
    sample : int
        Where it was cued.
    label : str or None
        The class that it was cued with.
    prediction : Prediction or None
        Made before anything was learnt from it. None if it could not be decoded.
    learnt : bool
        Whether the stream has learnt from it.
    note : str
        Why it was not decoded, or not learnt from.
    """

    sample: int
    label: str | None
    prediction: Prediction | None
    learnt: bool = False
    note: str = ""
