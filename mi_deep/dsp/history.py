"""The newest samples of a signal, addressed by their index from its start."""

import numpy as np


class History:
    """Samples ``start`` to ``stop``: the latest append and at least ``keep`` before it."""

    def __init__(self, n_channels: int, keep: int) -> None:
        self.keep = keep
        self._samples = np.empty((n_channels, 3 * keep), np.float32)
        self.clear()

    def clear(self) -> None:
        self.start = self.stop = 0

    def append(self, samples: np.ndarray) -> None:
        count = samples.shape[1]
        if self.stop + count - self.start > self._samples.shape[1]:
            # Moved only when full, so a chunk costs its own length and no more.
            kept = self.read(max(self.start, self.stop - self.keep), self.stop)
            if self.keep + count > self._samples.shape[1]:
                self._samples = np.empty((len(kept), 2 * self.keep + count), np.float32)
            self._samples[:, : kept.shape[1]] = kept
            self.start = self.stop - kept.shape[1]
        self.stop += count
        self.read(self.stop - count, self.stop)[:] = samples

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._samples[:, start - self.start : stop - self.start]
