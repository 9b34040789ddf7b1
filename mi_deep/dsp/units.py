"""Finding the unit of a file or stream from what it declares and from its amplitude."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mi_deep.dsp.chain import finite_stretches
from mi_deep.dsp.filter_design import butterworth
from mi_deep.dsp.sections import Sections
from mi_deep.errors import unknown_choice

MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_SPELLINGS = {
    "V": ("v", "volt", "volts", "0", "в"),
    "mV": ("mv", "millivolt", "millivolts", "milliv", "-3", "мв"),
    "uV": ("uv", "μv", "microvolt", "microvolts", "microv", "muv", "mkv", "-6", "мкв"),
    "nV": ("nv", "nanovolt", "nanovolts", "-9"),
}
# A declared unit is believed over a wide range; a guess has to land in the usual one.
_BELIEVABLE_UV = (0.2, 2000.0)
_USUAL_UV = (0.5, 500.0)
_BELOW_MAINS_HZ = 35.0
_FILTERED_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Unit:
    """The unit that samples are taken to be in. ``guessed`` ones must be stated to the user."""

    name: str
    reason: str
    guessed: bool = False

    @property
    def microvolts(self) -> float:
        return MICROVOLTS_PER[self.name]


def unit_name(text: str | None) -> str | None:
    """``V``, ``mV``, ``uV`` or ``nV`` for any usual spelling, otherwise None."""
    key = str(text).casefold().replace(" ", "").replace("-v", "v").strip("\0[]()")
    return next((name for name, spellings in _SPELLINGS.items() if key in spellings), None)


def channel_rms(samples: np.ndarray, sfreq: float, below: float | None = None) -> np.ndarray:
    """Each channel's RMS from 1 Hz up, or to ``below``, over finite parts of (channels, times)."""
    sections = _sections(sfreq, below)
    if 0 < samples.size <= _FILTERED_AT_ONCE and np.isfinite(samples).all():
        # Less the first sample, so that a flat channel comes out as exactly 0.
        filtered = Sections(sections).process(samples.astype(np.float64) - samples[:, :1])
        return np.sqrt(np.mean(filtered**2, axis=1))
    rms = np.zeros(len(samples))
    for index, row in enumerate(samples):
        parts = [
            Sections(sections).process(row[None, start:stop].astype(np.float64) - row[start])[0]
            for start, stop in finite_stretches(row[None])
        ]
        if parts:
            rms[index] = np.sqrt(np.mean(np.concatenate(parts) ** 2))
    return rms


def find_unit(
    samples: np.ndarray, sfreq: float, declared: str | None, override: str | None = None
) -> Unit:
    """Decide the unit of (channels, times) ``samples``, whose source says ``declared``."""
    if override is not None:
        if (name := unit_name(override)) is None:
            raise unknown_choice("unit", override, MICROVOLTS_PER)
        return Unit(name, "set by the unit override")
    stated = unit_name(declared)
    claim = f"declared as '{declared}'" if declared and declared.strip() else "not declared"
    level = _typical_amplitude(samples, sfreq)
    if level == 0:
        return Unit(stated or "uV", f"{claim}, and the signal is flat", guessed=stated is None)
    if stated and _BELIEVABLE_UV[0] <= level * MICROVOLTS_PER[stated] <= _BELIEVABLE_UV[1]:
        return Unit(stated, f"{claim}, and the amplitude agrees")
    for name in ("uV", "mV", "V"):
        amplitude = level * MICROVOLTS_PER[name]
        if _USUAL_UV[0] <= amplitude < _USUAL_UV[1]:
            return Unit(name, f"{claim}; as {name} the amplitude is {amplitude:.3g} µV", True)
    name = stated if stated and (stated == "nV" or level < _USUAL_UV[0]) else "uV"
    amplitude = level * MICROVOLTS_PER[name]
    return Unit(name, f"{claim}; the amplitude of {amplitude:.3g} µV is unlike EEG", True)


@cache
def _sections(sfreq: float, below: float | None) -> np.ndarray:
    high_pass = butterworth(4, min(1.0, sfreq / 4), None, sfreq)
    if below is None or below >= 0.45 * sfreq:
        return high_pass
    return np.vstack([high_pass, butterworth(8, None, below, sfreq)])


def _typical_amplitude(samples: np.ndarray, sfreq: float) -> float:
    """The median over live channels and over excerpts, so that artefacts and hum do not decide."""
    length = max(1, round(4 * sfreq))
    starts = np.unique(np.linspace(0, max(0, samples.shape[1] - length), 9).astype(int))
    excerpts = (samples[:, start : start + length] for start in starts)
    rms = np.array([channel_rms(excerpt, sfreq, _BELOW_MAINS_HZ) for excerpt in excerpts])
    return float(np.median(rms[rms > 0])) if (rms > 0).any() else 0.0
