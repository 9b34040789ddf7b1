"""Streaming polyphase resampling."""

import math
from fractions import Fraction

import numpy as np
from scipy.signal import firwin, upfirdn

# The filter's reach to each side, in samples of the lower rate. It is also the added latency.
REACH = 6


def rate_ratio(source: float, target: float) -> Fraction:
    """``target / source`` as the small fraction that the resampler really applies."""
    return Fraction(target / source).limit_denominator(2048)


class Resampler:
    """Change the rate by ``ratio``, with the same output however the input is chunked.

    Output sample ``k`` stands at input time ``k / ratio``. It is held back until the samples that
    its filter needs have arrived, so that resampling never moves the signal against its markers.
    """

    def __init__(self, ratio: Fraction) -> None:
        self._up, self._down = ratio.numerator, ratio.denominator
        longer = max(self._up, self._down)
        # A delay that is a whole number of output samples can be undone by indexing.
        self._delay = math.ceil(REACH * longer / self._down)
        self._reach = self._delay * self._down
        self._taps = firwin(2 * self._reach + 1, 1 / longer, window=("kaiser", 6.0))
        for phase in range(self._up):  # or a DC offset would come out as a ripple
            self._taps[phase :: self._up] /= self._taps[phase :: self._up].sum()
        self.reset()

    def reset(self) -> None:
        self._held: np.ndarray | None = None
        self._held_from = 0
        self._next = 0

    def newest_input(self, output: int) -> int:
        """The last input sample that output sample ``output`` needs."""
        return (output * self._down + self._reach) // self._up

    def process(self, chunk: np.ndarray) -> np.ndarray:
        """Resample a non-empty (channels, times) chunk."""
        if self._held is None:
            self._held_from = self._oldest_input(0)
            self._held = np.repeat(chunk[:, :1], -self._held_from, axis=1)
        held = np.concatenate([self._held, chunk], axis=1)
        received = self._held_from + held.shape[1]
        stop = max(self._next, (received * self._up - 1 - self._reach) // self._down + 1)
        shift = self._delay - self._held_from // self._down * self._up
        resampled = upfirdn(self._taps, held, self._up, self._down)
        output = resampled[:, self._next + shift : stop + shift]
        keep_from = self._oldest_input(stop)
        self._held, self._held_from = held[:, keep_from - self._held_from :], keep_from
        self._next = stop
        return output

    def _oldest_input(self, output: int) -> int:
        # Rounded down to a whole period, so that every call starts at the same filter phase.
        return (output * self._down - self._reach) // self._up // self._down * self._down
