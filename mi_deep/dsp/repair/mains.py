"""Finding mains hum and removing it."""

from collections import deque

import numpy as np

from mi_deep.dsp.filter_design import notch
from mi_deep.dsp.history import History
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.sections import Sections

_MAINS_HZ = (50.0, 60.0)
_HARMONICS = (2, 3)
# All below the line, since at 125 Hz there is no room above 60 Hz.
_FLANKS_HZ = (-3.0, -4.5, -6.0, -7.5)
_LOWEST_RATE = 100.0
_FOUND_UV, _STRONG_UV = 10.0, 100.0
# Power over the flanks' that settles it in one second, and in two running.
_CERTAIN, _LIKELY = 200.0, 15.0
# Seconds, and the coherence with the fundamental that noise would not reach in them.
_LOCKED = ((4, 0.99), (12, 0.75))
_EEG_HZ = (2.0, 45.0)
_WIDTH_HZ, _HARMONIC_WIDTH_HZ = 4.0, 1.5
_FADE_SECONDS = 0.4


class Mains:
    """Looks at each second of ``raw``. A line that it finds is notched out from then on.

    A signal without hum passes untouched. ``found`` lists the mains frequencies.
    """

    def __init__(self, raw: History, sfreq: float, events: list[RepairEvent]) -> None:
        self._events = events
        self._raw, self._sfreq, self._frame = raw, sfreq, round(sfreq)
        self._probes = [_probes(hz, self._frame, sfreq) for hz in _MAINS_HZ]
        lines = np.column_stack([probes[:, 0] for probes in self._probes])
        self._screen = lines.astype(np.complex64).view(np.float32)
        self._notches: dict[float, _Notch] = {}
        self._likely: dict[float, tuple[int, np.ndarray]] = {}
        self._locks = {hz: deque[np.ndarray](maxlen=_LOCKED[-1][0]) for hz in _MAINS_HZ}
        self.found: list[float] = []
        self.restart(0)

    def restart(self, origin: int) -> None:
        """``raw`` counts from zero again, at this input sample."""
        self._origin, self._searched = origin, 0
        self._likely.clear()
        self._spoilt: list[tuple[int, int]] = []
        for stage in self._notches.values():
            stage.restart()

    def remove(self, samples: np.ndarray) -> np.ndarray:
        """``samples``, which are the newest of ``raw``, without the hum."""
        stop = self._raw.stop
        if stop >= self._searched + self._frame and self._sfreq >= _LOWEST_RATE:
            self._search()
        for stage in self._notches.values():
            samples = stage.process(samples, stop - samples.shape[1])
        return samples

    def spoils(self, first: int, last: int) -> bool:
        """Whether these input samples hold strong hum from before its removal set in."""
        return any(found <= last and first < gone for found, gone in self._spoilt)

    def _search(self) -> None:
        start, count = self._searched, (self._raw.stop - self._searched) // self._frame
        self._searched += count * self._frame
        frames = self._raw.read(start, self._searched).reshape(-1, count, self._frame)
        rough = np.abs((frames @ self._screen).view(np.complex64)).max(axis=0)
        floors = [_STRONG_UV if hz in self._notches else _FOUND_UV for hz in _MAINS_HZ]
        for frame, which in np.argwhere(rough > 0.9 * np.array(floors)).tolist():
            stop, hz = start + (frame + 1) * self._frame, _MAINS_HZ[which]
            look = self._find_harmonics if hz in self._notches else self._find_fundamental
            look(hz, frames[:, frame] @ self._probes[which], stop)

    def _find_fundamental(self, hz: float, spectrum: np.ndarray, stop: int) -> None:
        level = np.abs(spectrum[:, 0])
        flanks = np.mean(np.abs(spectrum[:, -len(_FLANKS_HZ) :]) ** 2, axis=1)
        ratio = (level > _FOUND_UV) * level**2 / (flanks + 1e-9)
        likely, (then, before) = ratio > _LIKELY, self._likely.get(hz, (None, False))
        self._likely[hz] = stop, likely
        if ratio.max() > _CERTAIN or (then == stop - self._frame and (likely & before).any()):
            stage = self._notches[hz] = _Notch(hz, _WIDTH_HZ, self._sfreq, stop)
            self.found.append(hz)
            sample, strongest = self._origin + stop - 1, level[likely].max()
            text = f"Removing mains hum at {hz:g} Hz, of up to {strongest:.0f} µV."
            self._events.append(RepairEvent(sample, f"repair/mains/{hz:g}", text))
            if strongest > _STRONG_UV:
                self._spoilt.append((sample, self._origin + stage.full_from))

    def _find_harmonics(self, hz: float, spectrum: np.ndarray, stop: int) -> None:
        """Low rates fold them into the EEG's band. Unlike a rhythm, they keep step with the hum."""
        if np.abs(spectrum[:, 0]).max() <= _STRONG_UV:
            return
        turn = np.exp(-1j * np.angle(spectrum[:, :1]) * _HARMONICS)
        self._locks[hz].append(spectrum[:, 1 : 1 + len(_HARMONICS)] * turn)
        locks = np.array(self._locks[hz])
        for seconds, needed in _LOCKED:
            steady = np.abs(locks[-seconds:].sum(axis=0)) ** 2 / seconds
            coherent = steady > needed * (np.abs(locks[-seconds:]) ** 2).sum(axis=0) + seconds
            for line in hz * np.array(_HARMONICS)[coherent.any(axis=0)]:
                in_band = _EEG_HZ[0] < _folded(line, self._sfreq) < _EEG_HZ[1]
                if in_band and len(locks) >= seconds and line not in self._notches:
                    self._notches[line] = _Notch(line, _HARMONIC_WIDTH_HZ, self._sfreq, stop)


class _Notch:
    """Fades in from sample ``start``, since switching at once would splash into the EEG's band."""

    def __init__(self, hz: float, width: float, sfreq: float, start: int) -> None:
        section = notch(min(_folded(hz, sfreq), sfreq / 2 - 0.05), width, sfreq)
        # Twice, so that it is still deep where the mains is a tenth of a hertz off.
        self._sections = Sections(np.vstack([section, section]))
        self._start, self.full_from = start, start + round(_FADE_SECONDS * sfreq)

    def restart(self) -> None:
        self._start = self.full_from = 0
        self._sections.reset()

    def process(self, samples: np.ndarray, first: int) -> np.ndarray:
        if first >= self.full_from:
            return self._sections.process(samples)
        progress = np.arange(first, first + samples.shape[1]) - self._start
        if not (begun := progress >= 0).any():
            return samples
        fade = np.sin(np.pi / 2 * np.minimum(progress[begun] / (self.full_from - self._start), 1))
        output, part = samples.copy(), samples[:, begun]
        output[:, begun] += fade**2 * (self._sections.process(part) - part)
        return output


def _folded(hz: float, sfreq: float) -> float:
    return abs(hz - sfreq * round(hz / sfreq))


def _probes(hz: float, length: int, sfreq: float) -> np.ndarray:
    """Takes a frame to complex RMS amplitudes at the line, its harmonics and its flanks."""
    frequencies = [hz, *(hz * n for n in _HARMONICS), *(hz + offset for offset in _FLANKS_HZ)]
    taper = np.hanning(length + 2)[1:-1, None]
    waves = taper * np.exp(-2j * np.pi * np.outer(np.arange(length) / sfreq, frequencies))
    return (waves - waves.mean(axis=0)) * np.sqrt(2) / taper.sum()
