"""One source's filtered signal, and the windows that a decoder takes from it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mi_deep.dsp.chain import Chain, ChainDesign, finite_stretches
from mi_deep.dsp.history import History

LONGEST_PIECE_SECONDS = 10.0


class Window(NamedTuple):
    """Filtered and repaired (channels, times) float32. Do not decode it if it has a ``fault``."""

    samples: np.ndarray
    rebuilt: tuple[str, ...] = ()
    fault: str = ""


class RepairEvent(NamedTuple):
    """A repair at input ``sample``: ``marker`` is for the saved events, ``text`` for a person."""

    sample: int
    marker: str
    text: str


class FilteredSignal:
    """Holds the newest ``keep`` filtered samples of a source with these channels and this rate.

    Filtered indices count from 0 in each stretch between gaps, which began at input sample
    ``origin``. ``pushed`` counts all input samples.
    """

    def __init__(
        self,
        design: ChainDesign,
        channels: Sequence[str],
        sfreq: float,
        keep: int,
        *,
        repair: bool = False,
        noise_uv: float | None = None,
        calibration: np.ndarray | None = None,
    ) -> None:
        self._chain = Chain(design, channels, sfreq)
        self._history = History(len(design.channels), keep)
        self._piece = round(LONGEST_PIECE_SECONDS * sfreq)
        self.origin = self.pushed = 0
        self.bad: dict[str, str] = {}
        self.mains: float | None = None
        self.lost_share = 0.0

    @property
    def start(self) -> int:
        return self._history.start

    @property
    def stop(self) -> int:
        return self._history.stop

    def feed(self, chunk: np.ndarray) -> Iterator[bool]:
        """Take (channels, times) microvolts. Yields False after each piece, True after a gap."""
        for start in range(0, chunk.shape[1], self._piece):
            piece, first = chunk[:, start : start + self._piece], self.pushed
            for good_from, good_to in finite_stretches(piece[self._chain.rows]):
                yield from self._skip_to(first + good_from)
                self._history.append(self._chain.process(piece[:, good_from:good_to]))
                self.pushed = first + good_to
                yield False
            yield from self._skip_to(first + piece.shape[1])

    def gap(self) -> None:
        """Mark a gap before the next sample."""
        self._chain.reset()
        self._history.clear()
        self.origin = self.pushed

    def index_of(self, sample: int) -> int:
        """The filtered index that stands at the time of an input sample."""
        return self._chain.output_index(sample - self.origin)

    def sample_of(self, index: int) -> int:
        """The input sample whose arrival completes a filtered one."""
        return self.origin + self._chain.newest_input(index)

    def samples_until(self, stop: int) -> int:
        """How many more input samples complete a window that ends at ``stop``; at least 1."""
        return max(1, self.sample_of(stop - 1) + 1 - self.pushed)

    def window(self, start: int, stop: int) -> Window:
        """Its samples may be a view, which the next ``feed`` overwrites."""
        return Window(self._history.read(start, stop))

    def fit_for_command(self, stop: int) -> bool:
        return True

    def leave_out(self, names: Iterable[str]) -> None:
        pass

    def repairs(self) -> list[RepairEvent]:
        return []

    def _skip_to(self, sample: int) -> Iterator[bool]:
        if sample > self.pushed:
            self.pushed = sample
            self.gap()
            yield True
