"""What a stream's description says of its channels, and bringing its samples to microvolts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pylsl

from mi_deep.dsp.counters import is_counter_name
from mi_deep.dsp.electrodes import canonical_name, canonical_names
from mi_deep.dsp.sensors import SKIP, Kind, eeg_rows, sensor_kind
from mi_deep.dsp.units import MICROVOLTS_PER, Unit, find_unit, unit_name
from mi_deep.errors import MiDeepError, listed
from mi_deep.online.streams.choice import RATE_LIMITS, StreamChoice
from mi_deep.online.streams.headsets import HEADSETS, headsets_sending

_MOST_CHANNELS = 1024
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
    """Reads an inlet's full ``info``, with the user's corrections.

    ``counter`` is the row that may count samples, and ``guess`` is something to tell the user.
    """

    def __init__(self, info: pylsl.StreamInfo, choice: StreamChoice) -> None:
        self._stream, self._override = info.name(), choice.unit
        names, unit = choice.channels, choice.unit
        count, sfreq = info.channel_count(), self._rate(info, choice.sfreq)
        labels, units, types, factors = zip(*_entries(info), strict=True)
        declared: list[Kind | None] = [
            "other" if kind.casefold() in _OTHER_TYPES else None for kind in types
        ]
        self.guess = ""
        if choice.headset:
            labels, declared = self._preset(choice.headset, count), [None] * count
        kinds = list(map(sensor_kind, labels, units, declared))
        if choice.headset and names is None and not HEADSETS[choice.headset].fixed:
            self.guess = placement_guess(HEADSETS[choice.headset].electrodes)
        if names is not None:
            labels = self._renamed(labels, eeg_rows(labels, kinds), names)
            kinds = [sensor_kind(label, None, None) for label in labels]
        elif not any(labels):
            fitting = " or ".join(f"headset={name}" for name in headsets_sending(count))
            raise MiDeepError(
                f"Stream '{self._stream}' does not name its {count} channels. Name them in order, "
                f"like channels=[C3,Cz,C4], with '{SKIP}' for an unused one."
                + (f" Or pass {fitting}, if that is what sends it." if fitting else "")
            )
        eeg = [row for row in eeg_rows(labels, kinds) if labels[row]]
        if not eeg:
            raise MiDeepError(
                f"Stream '{self._stream}' has no EEG channel, only {listed(labels)}. "
                "Choose another with stream=NAME, or name its channels with channels=[...]."
            )
        canonical_names([labels[row] for row in eeg])  # raises if two name one electrode
        self.layout = StreamLayout(_distinct(labels, eeg), tuple(eeg), sfreq)
        others = (row for row in range(count) if row not in eeg)
        self.counter = next((row for row in others if is_counter_name(labels[row])), None)
        self._declared = Counter(units[row] for row in eeg).most_common(1)[0][0]
        self._gains = np.ones((count, 1))
        for row in eeg:
            own, common = unit_name(units[row]), unit_name(self._declared)
            relative = MICROVOLTS_PER[own] / MICROVOLTS_PER[common] if own and common else 1.0
            self._gains[row] = _factor(factors[row]) * (1.0 if unit else relative)
        self._scale = self._gains
        self._is_float32 = info.channel_format() == pylsl.cf_float32
        self.sends_microvolts = False

    def settle_unit(self, samples: np.ndarray) -> Unit:
        """Decide the unit from some (channels, times) ``samples`` as they were sent."""
        rows = list(self.layout.eeg)
        eeg = (samples * self._gains)[rows]
        unit = find_unit(eeg, self.layout.sfreq, self._declared, self._override)
        scale = self._gains.copy()
        scale[rows] *= unit.microvolts
        self._scale, self.sends_microvolts = scale, self._is_float32 and bool((scale == 1).all())
        return unit

    def microvolts(self, samples: np.ndarray) -> np.ndarray:
        """Float32, with the EEG rows in microvolts and the others as they were sent."""
        with np.errstate(over="ignore", invalid="ignore"):
            return (samples * self._scale).astype(np.float32)

    def _rate(self, info: pylsl.StreamInfo, given: float | None) -> float:
        count, sfreq = info.channel_count(), given or info.nominal_srate()
        if not sfreq:
            raise MiDeepError(
                f"Stream '{self._stream}' declares no sampling rate: it is an irregular stream. "
                "If it is EEG at a steady rate, give that in Hz, as in sfreq=250."
            )
        if count > _MOST_CHANNELS or not RATE_LIMITS[0] <= sfreq <= RATE_LIMITS[1]:
            raise MiDeepError(
                f"Stream '{self._stream}' has {count} channels at {sfreq:g} Hz; the limits are "
                f"{_MOST_CHANNELS} channels and {RATE_LIMITS[0]:g} to {RATE_LIMITS[1]:g} Hz. "
                "Choose another with stream=NAME."
            )
        return sfreq

    def _preset(self, name: str, count: int) -> tuple[str, ...]:
        headset = HEADSETS[name]
        if (labels := headset.labels(count)) is None:
            widths = " or ".join(map(str, (len(headset.electrodes), *headset.widths)))
            raise MiDeepError(
                f"headset={name} sends {widths} channels, but stream '{self._stream}' has {count}. "
                "Choose another with stream=NAME, or name its channels with channels=[...] instead."
            )
        return labels

    def _renamed(
        self, labels: Sequence[str], eeg: list[int], names: Sequence[str]
    ) -> tuple[str, ...]:
        if len(names) == len(labels):
            return tuple(names)
        if len(names) == len(eeg):
            given = dict(zip(eeg, names, strict=True))
            return tuple(given.get(row, label) for row, label in enumerate(labels))
        among = f", of which {len(eeg)} are EEG" if len(eeg) < len(labels) else ""
        raise MiDeepError(
            f"channels= gives {len(names)} names, but stream '{self._stream}' has {len(labels)} "
            f"channels{among}. Name each in order, with '{SKIP}' for an unused one."
        )


def placement_guess(electrodes: Sequence[str]) -> str:
    return (
        f"Taking the electrodes as {', '.join(electrodes)}, the maker's default. "
        "If yours sit elsewhere, name them in order with channels=[...]."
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
