"""A recursive filter that advances a block of samples by one matrix product."""

from functools import lru_cache

import numpy as np

_BLOCK = 32
_BLOCKS_AT_ONCE = 16


class Sections:
    """Applies (n, 6) second-order sections to consecutive chunks of one signal.

    It starts as if the first sample had always stood, so an offset leaves no transient.
    """

    def __init__(self, sections: np.ndarray) -> None:
        self._steps, self._carry = _matrices(np.asarray(sections, np.float64).tobytes())
        self._offset_gain = float(np.prod(sections[:, :3].sum(1) / sections[:, 3:].sum(1)))
        self._order = 2 * len(sections)
        self.reset()

    def reset(self) -> None:
        self._first: np.ndarray | None = None

    def process(self, chunk: np.ndarray) -> np.ndarray:
        """Filter a non-empty (channels, times) chunk into float64."""
        if self._first is None:
            self._first = chunk[:, :1].astype(np.float64)
            self._state = np.zeros((len(chunk), self._order))
        if chunk.shape[1] <= _BLOCK:
            output = self._one_block(chunk - self._first)
        else:
            output = np.empty(chunk.shape)
            whole = (chunk.shape[1] - 1) // _BLOCK * _BLOCK
            for start in range(0, whole, _BLOCKS_AT_ONCE * _BLOCK):
                part = slice(start, min(start + _BLOCKS_AT_ONCE * _BLOCK, whole))
                output[:, part] = self._whole_blocks(chunk[:, part] - self._first)
            output[:, whole:] = self._one_block(chunk[:, whole:] - self._first)
        return output + self._offset_gain * self._first if self._offset_gain else output

    def _one_block(self, samples: np.ndarray) -> np.ndarray:
        both = np.concatenate([self._state, samples], axis=1) @ self._steps[samples.shape[1]]
        self._state = both[:, : self._order]
        return both[:, self._order :]

    def _whole_blocks(self, samples: np.ndarray) -> np.ndarray:
        """One product finds the state before each block, and the next filters all of them."""
        order, step = self._order, self._steps[_BLOCK]
        blocks = samples.reshape(-1, _BLOCK)
        driven = (blocks @ step[order:, :order]).reshape(len(samples), -1)
        size = order + driven.shape[1]
        states = np.concatenate([self._state, driven], axis=1) @ self._carry[:size, :size]
        self._state = states[:, -order:]
        output = blocks @ step[order:, order:]
        output += states[:, :-order].reshape(-1, order) @ step[:order, order:]
        return output.reshape(samples.shape)


@lru_cache(maxsize=32)
def _matrices(sections: bytes) -> tuple[list[np.ndarray], np.ndarray]:
    """The steps, and the matrix that carries what each block adds to the state to later blocks."""
    steps = _steps(np.frombuffer(sections).reshape(-1, 6))
    order, count = len(steps[0]), _BLOCKS_AT_ONCE + 1
    carry, decay = np.zeros((count, order, count, order)), np.eye(order)
    for lag in range(count):
        earlier = np.arange(count - lag)
        carry[earlier, :, earlier + lag] = decay
        decay = decay @ steps[_BLOCK][:order, :order]
    return steps, carry.reshape(count * order, -1)


def _steps(sections: np.ndarray) -> list[np.ndarray]:
    """Entry ``n`` takes [state, n inputs] to [next state, n outputs].

    They are read off the recursion (transposed direct form II), run on each unit vector.
    """
    order = 2 * len(sections)
    columns = np.eye(order + _BLOCK)
    matrices = [columns[:order, :order].copy()]
    for stop in range(order + 1, order + _BLOCK + 1):
        value = columns[:, stop - 1]
        for index, (b0, b1, b2, _, a1, a2) in enumerate(sections):
            output = b0 * value + columns[:, 2 * index]
            columns[:, 2 * index] = b1 * value - a1 * output + columns[:, 2 * index + 1]
            columns[:, 2 * index + 1] = b2 * value - a2 * output
            value = output
        columns[:, stop - 1] = value
        matrices.append(columns[:stop, :stop].copy())
    return matrices
