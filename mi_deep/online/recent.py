"""The last seconds of unfiltered signal, with the time of each sample."""

import numpy as np

from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.source import Block

_SECONDS = 24.0
_NEAR_SECONDS = 0.15


class Recent:
    """A ring that holds samples ``start`` to ``stop``, counted over the whole live run.

    No gap lies after ``unbroken_from``. Other threads may read all but the oldest seconds.
    """

    def __init__(self, layout: StreamLayout, first: int) -> None:
        self.layout = layout
        self._size = round(_SECONDS * layout.sfreq)
        self._samples = np.zeros((len(layout.channels), self._size), np.float32)
        self._times = np.zeros(self._size)
        self._received = np.ones(self._size, bool)
        self.start = self.stop = self.unbroken_from = first

    def append(self, block: Block) -> None:
        count = len(block.times)
        if block.gap is not None:
            self.unbroken_from = self.stop
        at = self.stop % self._size
        wraps = at + count > self._size
        places = self._places(self.stop, count) if wraps else slice(at, at + count)
        self._samples[:, places], self._times[places] = block.samples, block.times
        self._received[places] = True if block.received is None else block.received
        self.stop += count
        self.start = max(self.start, self.stop - self._size)
        self.unbroken_from = max(self.unbroken_from, self.start)

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._samples.take(self._places(start, stop - start), axis=1)

    def time_of(self, sample: int) -> float:
        return float(self._times[sample % self._size])

    def locate(self, time: float) -> tuple[int, bool]:
        """The sample nearest to ``time``, and whether there was any signal then.

        In a short loss it is the next one received, where a recording too would have it.
        """
        places = self._places(self.start, self.stop - self.start)
        times = self._times[places]
        # A burst stamped on arrival is a clump of equal times. Each sample was really taken
        # at least a period, less a margin for a fast amplifier, before the next.
        ramp = np.arange(len(times)) * 0.95 / self.layout.sfreq
        spread = np.minimum.accumulate((times - ramp)[::-1])[::-1] + ramp
        distances = np.abs(spread - time)
        nearest = int(distances.argmin())
        lost = int(self._received[places[nearest:]].argmax())
        return self.start + nearest + lost, bool(distances[nearest] < _NEAR_SECONDS)

    def _places(self, start: int, count: int) -> np.ndarray:
        return np.arange(start, start + count) % self._size
