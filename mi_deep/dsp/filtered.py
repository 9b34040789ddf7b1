"""One source's filtered and repaired signal, and the windows that a decoder takes from it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mi_deep.dsp.chain import Chain, ChainDesign, finite_stretches
from mi_deep.dsp.history import History
from mi_deep.dsp.losses import MOST_LOST_SHARE, Bridge
from mi_deep.dsp.repair.electrodes import Electrodes
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.repair.mains import Mains
from mi_deep.dsp.repair.tracks import LOOK_BACK_SECONDS
from mi_deep.errors import MiDeepError

LONGEST_PIECE_SECONDS = 10.0
NOISE_UV = 300.0
TOO_MUCH_LOST = f"over {MOST_LOST_SHARE:.0%} of the samples were lost"
HUM_SET_IN = "strong mains hum had just set in"
_RECENT_SECONDS = 10.0


class Window(NamedTuple):
    """Filtered and repaired (channels, times) float32. Do not decode it if it has a ``fault``."""

    samples: np.ndarray
    rebuilt: tuple[str, ...] = ()
    fault: str = ""


class FilteredSignal:
    """Holds the newest ``keep`` filtered samples of a source with these channels and this rate.

    Filtered indices count from 0 in each stretch between gaps, which began at input sample
    ``origin``. ``pushed`` counts all input samples.

    Without ``repair`` a NaN is a gap, and an electrode that is flat, railed or over ``noise_uv`` is
    a fault, if that limit is given. ``calibration`` is the filtered signal's covariance when the
    decoder was fitted, with zeros for the electrodes that it does not use. Bad electrodes are
    rebuilt by that, unless the decoder ``realigns`` itself to today's signal.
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
        realigns: bool = False,
    ) -> None:
        self._chain, self._sfreq = Chain(design, channels, sfreq), sfreq
        keep = max(keep, round((LOOK_BACK_SECONDS + 1) * design.sfreq))
        self._history = History(len(design.channels), keep)
        self._piece = round(LONGEST_PIECE_SECONDS * sfreq)
        self.origin = self.pushed = 0
        self._events: list[RepairEvent] = []
        self._electrodes: Electrodes | None = None
        self._mains: Mains | None = None
        self._bridge: Bridge | None = None
        if repair or noise_uv is not None:
            self._electrodes = Electrodes(
                design,
                sfreq,
                self._history,
                self.sample_of,
                self._events,
                rebuilds=repair,
                noise_uv=noise_uv or NOISE_UV,
                calibration=calibration,
                realigns=realigns,
            )
        if self._electrodes and repair:
            raw = self._electrodes.tracks.raw
            self._mains = Mains(raw, sfreq, self._events)
            remembered = round(keep * sfreq / design.sfreq) + 2 * self._piece
            self._bridge = Bridge(raw, design.channels, sfreq, remembered, self._events)

    @property
    def start(self) -> int:
        return self._history.start

    @property
    def stop(self) -> int:
        return self._history.stop

    @property
    def bad(self) -> dict[str, str]:
        """What is wrong with each electrode that is bad now."""
        return self._electrodes.bad if self._electrodes else {}

    @property
    def mains(self) -> float | None:
        """The frequency of the hum that is being removed."""
        return self._mains.found[-1] if self._mains and self._mains.found else None

    @property
    def lost_share(self) -> float:
        """How much of the last ten seconds was bridged."""
        start = max(0, self.pushed - round(_RECENT_SECONDS * self._sfreq))
        return self._bridge.lost_share(start, self.pushed) if self._bridge else 0.0

    def feed(self, chunk: np.ndarray) -> Iterator[bool]:
        """Take (channels, times) microvolts. Yields False after each piece, True after a gap."""
        split = self._bridge.process if self._bridge else _split_at_gaps
        for start in range(0, chunk.shape[1], self._piece):
            piece = chunk[self._chain.rows, start : start + self._piece]
            for reached, samples in split(piece.astype(np.float64, copy=False), self.pushed):
                self.pushed = reached
                if samples is None:
                    self.gap()
                elif samples.size:
                    self._append(samples)
                yield samples is None

    def gap(self) -> None:
        """Mark a gap before the next sample."""
        if self._electrodes:
            self._electrodes.restart()
        self._chain.reset()
        self._history.clear()
        self.origin = self.pushed
        if self._bridge and self._mains:
            self._bridge.restart()
            self._mains.restart(self.origin)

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
        """It depends on no later signal. Its samples may be a view that ``feed`` overwrites."""
        samples = self._history.read(start, stop)
        if self._bridge and self._mains:
            first, last = self.sample_of(start), self.sample_of(stop - 1)
            if self._bridge.lost_share(first, last + 1) > MOST_LOST_SHARE:
                return Window(samples, fault=TOO_MUCH_LOST)
            if self._mains.spoils(first, last):
                return Window(samples, fault=HUM_SET_IN)
        if self._electrodes:
            return Window(*self._electrodes.mend(samples, start, stop, self.origin))
        return Window(samples)

    def is_eeg(self, stop: int) -> bool:
        """False if the last review before ``stop`` found the signal unlike EEG."""
        return self._electrodes is None or self._electrodes.is_eeg(stop)

    def fit_for_command(self, stop: int) -> bool:
        """A stricter look, at a ``stop`` in the newest piece, which a command is worth."""
        return self._electrodes is None or self._electrodes.fit_for_command(stop)

    def leave_out(self, names: Iterable[str]) -> None:
        """Rebuild these electrodes, whatever their signal. It replaces the earlier choice."""
        if self._electrodes and self._bridge:
            self._electrodes.leave_out(names)
        elif list(names):
            raise MiDeepError("An electrode that is left out must be rebuilt. Set repair=true.")

    def repairs(self) -> list[RepairEvent]:
        """What was done since the last call. Asking between predictions moves the work there."""
        if self._electrodes:
            self._electrodes.follow(at_once=True)
        events, self._events[:] = sorted(self._events), []
        return events

    def _append(self, samples: np.ndarray) -> None:
        if electrodes := self._electrodes:
            electrodes.tracks.raw.append(samples)
            samples = self._mains.remove(samples) if self._mains else samples
            electrodes.tracks.filter(samples)
        self._history.append(self._chain.filter(samples))
        if electrodes:
            electrodes.follow(at_once=False)


def _split_at_gaps(samples: np.ndarray, first: int) -> Iterator[tuple[int, np.ndarray | None]]:
    """Like ``Bridge.process``, where any value that is not finite makes a gap."""
    reached = 0
    for start, stop in finite_stretches(samples):
        if start > reached:
            yield first + start, None
        yield first + stop, samples[:, start:stop]
        reached = stop
    if reached < samples.shape[1]:
        yield first + samples.shape[1], None
