"""The causal, stateful part of the signal path: channel picking, resampling and filtering."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.filter_design import butterworth, minimum_phase, notch, windowed_sinc
from mi_deep.dsp.resampling import Resampler, rate_ratio
from mi_deep.dsp.sections import Sections
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

_BUTTERWORTH_ORDER = 4
_NOTCH_QUALITY = 15.0
_RATE_LIMITS = (20.0, 50_000.0)


@dataclass(frozen=True, eq=False)
class ChainDesign:
    """A chain as numbers. A decoder stores these, so it never depends on how they were designed.

    ``sections`` is (n, 6) second-order sections and ``taps`` an FIR filter; either may be empty.
    """

    channels: tuple[str, ...]
    sfreq: float
    sections: np.ndarray
    taps: np.ndarray

    @classmethod
    def of(cls, signal: Signal) -> "ChainDesign":
        """Design the filters of a resolved signal."""
        assert not isinstance(signal.channels, str)
        assert signal.sfreq is not None
        sfreq, (low, high) = signal.sfreq, signal.band
        if max(low or 0, high or 0) >= sfreq / 2:
            raise MiDeepError(
                f"signal.band={list(signal.band)} does not fit a rate of {sfreq:g} Hz. "
                f"Keep it under {sfreq / 2:g} Hz."
            )
        sections, taps = np.empty((0, 6)), np.empty(0)
        if (low or high) and signal.filter == "fir":
            taps = _minimum_phase_fir(low, high, sfreq)
        elif low or high:
            sections = butterworth(_BUTTERWORTH_ORDER, low, high, sfreq)
        if signal.notch and 0 < signal.notch < sfreq / 2:  # above that, resampling removes it
            width = signal.notch / _NOTCH_QUALITY
            sections = np.vstack([sections, notch(signal.notch, width, sfreq)])
        return cls(signal.channels, sfreq, sections, taps)

    def gains(self, frequencies: np.ndarray) -> np.ndarray:
        """The size of the response at these frequencies in Hz."""
        delay = np.exp(-2j * np.pi * frequencies / self.sfreq)
        response = np.polyval(self.taps[::-1], delay) if self.taps.size else np.ones(len(delay))
        for above, below in self.sections.reshape(-1, 2, 3)[..., ::-1]:
            response = response * np.polyval(above, delay) / np.polyval(below, delay)
        return np.abs(response)


class Chain:
    """Filters one source whose channels are ``channels`` and whose rate is ``sfreq``.

    The output does not depend on how the input is chunked. Samples must be finite: split them with
    ``finite_stretches`` and call ``reset`` between the stretches.
    """

    def __init__(self, design: ChainDesign, channels: Sequence[str], sfreq: float) -> None:
        if not _RATE_LIMITS[0] <= sfreq <= _RATE_LIMITS[1]:
            raise MiDeepError(
                f"A rate of {sfreq:g} Hz is outside the supported "
                f"{_RATE_LIMITS[0]:g} to {_RATE_LIMITS[1]:g} Hz. Check the source's rate."
            )
        self.rows = np.array(find_channels(design.channels, channels))
        self._design = design
        self._ratio = rate_ratio(sfreq, design.sfreq)
        self._resampler = Resampler(self._ratio) if self._ratio != 1 else None
        self._sections = Sections(design.sections) if len(design.sections) else None
        self.reset()

    def reset(self) -> None:
        """Forget the past. Sample indices count from zero again."""
        self._past: np.ndarray | None = None
        if self._resampler:
            self._resampler.reset()
        if self._sections:
            self._sections.reset()

    def output_index(self, sample: int) -> int:
        """The output sample that stands at the time of an input sample."""
        return int(sample * self._ratio + 0.5)

    def newest_input(self, output: int) -> int:
        """The input sample whose arrival completes an output sample."""
        return self._resampler.newest_input(output) if self._resampler else output

    def process(self, chunk: np.ndarray) -> np.ndarray:
        """Filter (source channels, times) microvolts into (picked channels, times), float32."""
        return self.filter(chunk[self.rows].astype(np.float64, copy=False))

    def filter(self, samples: np.ndarray) -> np.ndarray:
        """``process`` for channels that are already picked."""
        if self._resampler and samples.size:
            samples = self._resampler.process(samples)
        if samples.size and self._design.taps.size:
            samples = self._apply_taps(samples)
        if samples.size and self._sections:
            samples = self._sections.process(samples)
        return samples.astype(np.float32)

    def _apply_taps(self, samples: np.ndarray) -> np.ndarray:
        taps = self._design.taps
        if self._past is None:
            self._past = np.repeat(samples[:, :1], len(taps) - 1, axis=1)
        joined = np.concatenate([self._past, samples], axis=1)
        self._past = joined[:, samples.shape[1] :]
        return np.stack([np.convolve(row, taps, mode="valid") for row in joined])


def window_samples(window: tuple[float, float], sfreq: float) -> tuple[int, int]:
    """A window in seconds from the cue as its first sample and its length."""
    return round(window[0] * sfreq), round((window[1] - window[0]) * sfreq)


def finite_stretches(samples: np.ndarray) -> Iterator[tuple[int, int]]:
    """Start and stop of each stretch of (channels, times) in which every value is finite."""
    finite = np.isfinite(samples)
    if samples.size and finite.all():
        return iter([(0, samples.shape[1])])
    good = finite.all(axis=0)
    edges = np.flatnonzero(np.diff(good, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _minimum_phase_fir(low: float | None, high: float | None, sfreq: float) -> np.ndarray:
    """A linear-phase filter this sharp would delay the live decision by most of a second."""
    edge = low or high
    assert edge
    transition = min(max(0.25 * edge, 2.0), edge)
    length = round(3.3 * sfreq / transition) // 2 * 2 + 1
    taps = minimum_phase(windowed_sinc(np.hamming(length), low, high, sfreq))
    # An exact gain at 0 Hz, because electrode offsets are a thousand times the EEG.
    return taps - taps.mean() if low else taps / taps.sum()
