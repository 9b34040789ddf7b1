"""Streaming polyphase resampling."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from mi_deep.dsp.filter_design import windowed_sinc

# The filter's reach to each side, in samples of the lower rate. It is also the added latency.
REACH = 6
_BLOCK_INPUTS = 64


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
        self._reach = math.ceil(REACH * longer / self._down) * self._down
        self._taps = windowed_sinc(np.kaiser(2 * self._reach + 1, 6.0), None, 1, 2 * longer)
        for phase in range(self._up):  # or a DC offset would come out as a ripple
            self._taps[phase :: self._up] /= self._taps[phase :: self._up].sum()
        self._block = math.ceil(_BLOCK_INPUTS * min(float(ratio), 1))
        self._matrix = lru_cache(maxsize=256)(self._block_matrix)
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
        output = np.empty((len(chunk), stop - self._next))
        for first in range(self._next, stop, self._block):
            count = min(self._block, stop - first)
            matrix = self._matrix(first % self._up, count)
            start, place = self._oldest_input(first) - self._held_from, first - self._next
            output[:, place : place + count] = held[:, start : start + len(matrix)] @ matrix
        keep_from = self._oldest_input(stop)
        self._held, self._held_from = held[:, keep_from - self._held_from :], keep_from
        self._next = stop
        return output

    def _block_matrix(self, first: int, count: int) -> np.ndarray:
        """The (inputs, outputs) weights of ``count`` outputs. They repeat every ``up`` outputs."""
        inputs = np.arange(self._oldest_input(first), self.newest_input(first + count - 1) + 1)
        lags = np.arange(first, first + count) * self._down - inputs[:, None] * self._up
        return self._taps.take(lags + self._reach, mode="clip") * (np.abs(lags) <= self._reach)

    def _oldest_input(self, output: int) -> int:
        return (output * self._down - self._reach) // self._up
