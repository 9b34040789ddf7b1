"""What a stream's description says of its channels, and bringing its samples to microvolts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pylsl

from mi_deep.dsp.electrodes import canonical_name, canonical_names
from mi_deep.dsp.sensors import SKIP, Kind, eeg_rows, sensor_kind
from mi_deep.dsp.units import MICROVOLTS_PER, Unit, find_unit, unit_name
from mi_deep.errors import MiDeepError, listed

_MOST_CHANNELS = 1024
_RATE_LIMITS = (20.0, 50_000.0)
# Some senders give every channel a type such as "Data" or its own name, so only these exclude.
_OTHER_TYPES = {
    "acc", "accelerometer", "aux", "counter", "ecg", "emg", "eog", "gyro", "marker", "markers",
    "misc", "stim", "trigger",
}  # fmt: skip


@dataclass(frozen=True)
class StreamLayout:
    """Every channel of a stream, under a distinct name. ``eeg`` lists the rows that are EEG."""

    channels: tuple[str, ...]
    eeg: tuple[int, ...]
    sfreq: float

    def __str__(self) -> str:
        return f"{len(self.eeg)} EEG channels at {self.sfreq:g} Hz"


class Description:
    """Reads an inlet's full ``info``. ``names`` replaces its labels and ``unit`` its unit."""

    def __init__(
        self, info: pylsl.StreamInfo, names: Sequence[str] | None, unit: str | None
    ) -> None:
        self._stream, self._override = info.name(), unit
        count, sfreq = info.channel_count(), info.nominal_srate()
        if count > _MOST_CHANNELS or not _RATE_LIMITS[0] <= sfreq <= _RATE_LIMITS[1]:
            raise MiDeepError(
                f"Stream '{self._stream}' has {count} channels at {sfreq:g} Hz; the limits are "
                f"{_MOST_CHANNELS} channels and {_RATE_LIMITS[0]:g} to {_RATE_LIMITS[1]:g} Hz. "
                "Choose another with stream=NAME."
            )
        labels, units, types, factors = zip(*_entries(info), strict=True)
        declared: list[Kind | None] = [
            "other" if kind.casefold() in _OTHER_TYPES else None for kind in types
        ]
        kinds = list(map(sensor_kind, labels, units, declared))
        if names is not None:
            labels = self._renamed(labels, eeg_rows(labels, kinds), names)
            kinds = [sensor_kind(label, None, None) for label in labels]
        elif not any(labels):
            raise MiDeepError(
                f"Stream '{self._stream}' does not name its {count} channels. Name them in order, "
                f"like channels=[C3,Cz,C4], with '{SKIP}' for an unused one."
            )
        eeg = [row for row in eeg_rows(labels, kinds) if labels[row]]
        if not eeg:
            raise MiDeepError(
                f"Stream '{self._stream}' has no EEG channel, only {listed(labels)}. "
                "Choose another with stream=NAME, or name its channels with channels=[...]."
            )
        canonical_names([labels[row] for row in eeg])  # raises if two name one electrode
        self.layout = StreamLayout(_distinct(labels, eeg), tuple(eeg), sfreq)
        self._declared = Counter(units[row] for row in eeg).most_common(1)[0][0]
        self._gains = np.ones((count, 1))
        for row in eeg:
            own, common = unit_name(units[row]), unit_name(self._declared)
            relative = MICROVOLTS_PER[own] / MICROVOLTS_PER[common] if own and common else 1.0
            self._gains[row] = _factor(factors[row]) * (1.0 if unit else relative)
        self._scale: np.ndarray | None = None

    def settle_unit(self, samples: np.ndarray) -> Unit:
        """Decide the unit from some (channels, times) ``samples`` as they were sent."""
        rows = list(self.layout.eeg)
        eeg = (samples * self._gains)[rows]
        unit = find_unit(eeg, self.layout.sfreq, self._declared, self._override)
        scale = self._gains.copy()
        scale[rows] *= unit.microvolts
        self._scale = None if (scale == 1).all() and samples.dtype == np.float32 else scale
        return unit

    def microvolts(self, samples: np.ndarray) -> np.ndarray:
        """Float32, with the EEG rows in microvolts and the others as they were sent."""
        if self._scale is None:
            return samples
        with np.errstate(over="ignore", invalid="ignore"):
            return (samples * self._scale).astype(np.float32)

    def _renamed(
        self, labels: Sequence[str], eeg: list[int], names: Sequence[str]
    ) -> tuple[str, ...]:
        if len(names) == len(labels):
            return tuple(names)
        if len(names) == len(eeg):
            given = dict(zip(eeg, names, strict=True))
            return tuple(given.get(row, label) for row, label in enumerate(labels))
        raise MiDeepError(
            f"channels= gives {len(names)} names, but stream '{self._stream}' has {len(labels)} "
            f"channels. Name each in order, with '{SKIP}' for an unused one."
        )


def _entries(info: pylsl.StreamInfo) -> list[tuple[str, str, str, str]]:
    """The label, unit, type and scaling factor of each channel; empty where not given."""
    entries = []
    node = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        label, name, unit, kind, factor = (
            node.child_value(key).strip()
            for key in ("label", "name", "unit", "type", "scaling_factor")
        )
        entries.append((label or name, unit, kind, factor))
        node = node.next_sibling("channel")
    return entries


def _factor(text: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return 1.0
    return value if math.isfinite(value) and value else 1.0


def _distinct(labels: Sequence[str], eeg: list[int]) -> tuple[str, ...]:
    """Canonical names for the EEG; a number for any other channel that is unnamed or a twin."""
    names = [canonical_name(" ".join(label.split())) for label in labels]
    return tuple(
        name if row in eeg or (name and names.count(name) == 1) else f"misc{row + 1}"
        for row, name in enumerate(names)
    )
