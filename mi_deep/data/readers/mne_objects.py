"""The content of MNE's ``Raw`` and ``Epochs``."""

from functools import cache, partial

import mne
import numpy as np

from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.epochs import from_epochs
from mi_deep.data.readers.limits import check_size
from mi_deep.dsp.sensors import Kind
from mi_deep.errors import listed

_VALUES_AT_ONCE = 4_000_000
_SUMMED_TRIGGERS = ("STI 014", "STI101")


def raw_content(raw: mne.io.BaseRaw) -> Content:
    sfreq = float(raw.info["sfreq"])
    check_size(len(raw.ch_names), raw.n_times, sfreq)
    kinds = _kinds(raw)
    positions = raw.annotations.onset - raw.first_time
    texts = [str(text) for text in raw.annotations.description]

    @cache
    def load() -> np.ndarray:
        samples = np.empty((len(kinds), raw.n_times), np.float32)
        step = _VALUES_AT_ONCE // len(kinds)
        for start in range(0, raw.n_times, step):
            stop = min(start + step, raw.n_times)
            samples[:, start:stop] = raw.get_data(start=start, stop=stop, verbose="error")
        for position, length, text in zip(positions, raw.annotations.duration, texts, strict=True):
            if text.upper() == "BAD_ACQ_SKIP":  # MNE fills these stretches with zeros
                samples[:, round(position * sfreq) : round((position + length) * sfreq)] = np.nan
        return samples

    def row(index: int) -> np.ndarray:
        return load()[index]

    channels = [
        Channel(label, partial(row, index), sfreq, "V", kind)
        for index, (label, kind) in enumerate(zip(raw.ch_names, kinds, strict=True))
    ]
    content = Content(channels, notes=_bad(raw))
    for annotation in zip(positions.tolist(), raw.annotations.duration, texts, strict=True):
        content.annotate(*annotation)
    return content


def epochs_content(epochs: mne.BaseEpochs) -> Content:
    sfreq = float(epochs.info["sfreq"])
    check_size(len(epochs.ch_names), len(epochs.events) * len(epochs.times), sfreq)
    samples = epochs.get_data(verbose="error")
    names = {code: name for name, code in epochs.event_id.items()}
    labels = [names[code] for code in epochs.events[:, 2]]
    content = from_epochs(samples, labels, epochs.ch_names, sfreq, epochs.tmin, "V")
    for channel, kind in zip(content.channels, _kinds(epochs), strict=True):
        channel.kind = "other" if kind == "trigger" else kind  # it would repeat the cues
    content.notes += _bad(epochs)
    return content


def _kinds(source: mne.io.BaseRaw | mne.BaseEpochs) -> list[Kind | None]:
    """MNE calls any unknown channel EEG, so that type settles nothing."""
    types = source.get_channel_types()
    signal = "eeg" if "eeg" in types else "misc"
    summed = [name for name in source.ch_names if name in _SUMMED_TRIGGERS]
    kinds: list[Kind | None] = []
    for name, kind in zip(source.ch_names, types, strict=True):
        if kind == "stim" and (name in summed or not summed):
            kinds.append("trigger")
        else:
            kinds.append(None if kind == signal else "other")
    return kinds


def _bad(source: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    if bad := source.info["bads"]:
        return [f"It marks {listed(bad)} as bad; signal.channels=[...] can leave them out."]
    return []
