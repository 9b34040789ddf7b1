"""The versions of the newest signal that judging looks at."""

import numpy as np

from mi_deep.dsp.chain import Chain, ChainDesign
from mi_deep.dsp.filter_design import butterworth
from mi_deep.dsp.history import History
from mi_deep.dsp.repair.blocks import BLOCK_SECONDS
from mi_deep.dsp.repair.review import Profile

LOOK_BACK_SECONDS = 3.0
# Above blinks and drift, below the mains, and the band that most decoders filter to anyway.
_BAND_HZ = (8.0, 30.0)


class Tracks:
    """The ``used`` rows: unfiltered, in the band that is judged, and in the decoder's.

    All are addressed in filtered samples. A decoder with another band costs a second filter.
    """

    def __init__(
        self, design: ChainDesign, sfreq: float, filtered: History, used: np.ndarray
    ) -> None:
        self.sfreq, self.block = sfreq, round(BLOCK_SECONDS * design.sfreq)
        self.rows = slice(None) if used.all() else np.flatnonzero(used)
        self.raw = History(len(used), round((LOOK_BACK_SECONDS + 1) * sfreq))
        self._filtered = self._judged = filtered
        low, high = min(_BAND_HZ[0], 0.15 * design.sfreq), min(_BAND_HZ[1], 0.45 * design.sfreq)
        sections = butterworth(4, low, high, design.sfreq)
        judging = ChainDesign(design.channels, design.sfreq, sections, np.empty(0))
        frequencies = np.linspace(0, design.sfreq / 2, 256)
        self.two_bands = np.abs(judging.gains(frequencies) - design.gains(frequencies)).max() > 0.1
        if self.two_bands:
            self._judged = History(len(used), filtered.keep)
        self._chain = Chain(judging, design.channels, sfreq)
        self._keeps_rate = sfreq == design.sfreq
        self._raw_block = np.arange(-max(2, int(self.block * sfreq / design.sfreq)), 0)

    @property
    def stop(self) -> int:
        return self._filtered.stop

    @property
    def oldest(self) -> int:
        return self._filtered.start

    def restart(self) -> None:
        self.raw.clear()
        self._judged.clear()
        self._chain.reset()

    def filter(self, samples: np.ndarray) -> None:
        """Take the samples that the decoder's chain gets."""
        if self.two_bands:
            self._judged.append(self._chain.filter(samples))

    def judged(self, start: int, stop: int) -> np.ndarray:
        """Before the stretch began there are zeros."""
        samples = self._judged.read(max(0, start), stop)[self.rows]
        return np.pad(samples, [(0, 0), (-start, 0)]) if start < 0 else samples

    def profile(self, judged: np.ndarray) -> Profile:
        count = judged.shape[1]
        return Profile(
            (judged @ judged.T).astype(np.float64) / count, count / self.block * BLOCK_SECONDS
        )

    def sizes(self, start: int, stop: int) -> np.ndarray:
        return np.abs(self._judged.read(start, stop)[self.rows])

    def bands(self, start: int, stop: int) -> list[np.ndarray]:
        """The band that is judged, and then the decoder's if that is another."""
        histories = (self._judged, self._filtered)[: 1 + self.two_bands]
        return [history.read(start, stop)[self.rows].copy() for history in histories]

    def unfiltered(self, stop: int, seconds: float) -> np.ndarray:
        """The last input samples that had arrived when ``stop`` filtered ones were there."""
        end = self._chain.newest_input(stop - 1) + 1
        start = max(self.raw.start, end - round(seconds * self.sfreq))
        return self.raw.read(start, end)[self.rows]

    def raw_blocks(self, start: int, count: int) -> np.ndarray:
        """(channels, blocks, times): the input samples that completed each block."""
        if self._keeps_rate:
            raw = self.raw.read(start, start + count * self.block)[self.rows]
            return raw.reshape(len(raw), count, self.block)
        stops = range(start + self.block, start + (count + 1) * self.block, self.block)
        ends = np.array([self._chain.newest_input(stop - 1) + 1 for stop in stops])[:, None]
        held = self.raw.read(self.raw.start, self.raw.stop)
        return held[:, np.maximum(0, ends + self._raw_block - self.raw.start)][self.rows]
