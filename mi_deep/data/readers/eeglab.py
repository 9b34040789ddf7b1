"""EEGLAB data sets, continuous and epoched, with the samples inside or in an ``.fdt`` file.

MNE names an epoch after all the events in it, joined; here it takes the one at time zero.
"""

from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from mi_deep.data.readers.columns import marker_text
from mi_deep.data.readers.content import Content, rows_as_channels
from mi_deep.data.readers.epochs import from_epochs
from mi_deep.data.readers.limits import check_size, truncated
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.recording import BadSpan
from mi_deep.errors import MiDeepError


def read(path: Path, options: ReadOptions) -> Content:
    fields = read_mat(path)
    eeg = fields.get("EEG", fields)
    if missing := {"nbchan", "pnts", "srate", "data"} - set(eeg):
        raise MiDeepError(f"it is truncated or no EEGLAB data set: {min(missing)} is missing.")
    count, n_times, n_epochs = int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg.get("trials", 1))
    sfreq = float(eeg["srate"])
    check_size(count, n_times * n_epochs, sfreq)
    samples = _samples(path, eeg["data"], (count, n_times, n_epochs))
    labels = [str(label) for label in _field(eeg, "chanlocs", "labels")]
    if len(labels) != count:
        labels = [f"EEG {number}" for number in range(1, count + 1)]
    texts = [marker_text(str(kind)) for kind in _field(eeg, "event", "type")]
    points = [float(latency) - 1 for latency in _field(eeg, "event", "latency")]
    if n_epochs > 1:
        start = float(eeg["xmin"])
        names = _epoch_names(eeg, texts, points, -start * sfreq)
        content = from_epochs(samples.transpose(2, 0, 1), names, labels, sfreq, start, "uV")
        for flags in (_field(eeg, "reject", name) for name in ("rejmanual", "rejglobal")):
            for (cue, _), is_rejected in zip(content.markers, flags, strict=False):
                content.bad += [BadSpan(cue, cue, "rejected", by_cue=True)] * bool(is_rejected)
    else:
        content = Content(rows_as_channels(samples[:, :, 0], labels, sfreq, "uV"))
        lengths = _field(eeg, "event", "duration") or [0] * len(texts)
        for text, point, length in zip(texts, points, lengths, strict=True):
            if text == "boundary":  # it lies half-way between two samples
                removed = float(np.nansum(length)) / sfreq
                content.gaps.append((np.ceil(round(point, 3)) / sfreq, removed))
            else:
                content.annotate(point / sfreq, float(np.nansum(length)) / sfreq, text)
    for channel, kind in zip(content.channels, _field(eeg, "chanlocs", "type"), strict=False):
        if isinstance(kind, str) and kind.upper() in ("EOG", "ECG", "EMG", "MISC"):
            channel.kind = "other"
    return content


def companions(path: Path, options: ReadOptions) -> list[Path]:
    return [samples] if (samples := path.with_suffix(".fdt")).is_file() else []


def _field(eeg: dict[str, Any], struct: str, name: str) -> list[Any]:
    """One field of a MATLAB struct array, which loses its dimension if it has one element."""
    values = eeg.get(struct)
    if isinstance(values, list):
        return [element[name] for element in values if name in element]
    if not isinstance(values, dict) or name not in values:
        return []
    return values[name] if isinstance(values[name], list) else list(np.atleast_1d(values[name]))


def _samples(path: Path, data: Any, shape: tuple[int, int, int]) -> np.ndarray:
    if isinstance(data, str):
        candidates = (path.with_suffix(".fdt"), path.with_name(Path(data).name))
        if (file := next((file for file in candidates if file.is_file()), None)) is None:
            raise MiDeepError(f"its samples, {data}, are missing. Put them beside it.")
        data = np.fromfile(file, "<f4", int(np.prod(shape)))
    if np.size(data) != np.prod(shape):
        raise truncated(float(np.prod(shape)), np.size(data), "values")
    return np.reshape(data, shape, order="F")


def _epoch_names(
    eeg: dict[str, Any], texts: list[str], points: list[float], zero: float
) -> list[str]:
    """The type of the event nearest to each epoch's time zero, which is sample ``zero`` of it."""
    n_times = int(eeg["pnts"])
    stated = [int(number) - 1 for number in _field(eeg, "event", "epoch")]
    owners = stated or [int(point // n_times) for point in points]
    events = zip(owners, points, texts, strict=True)
    farthest_first = sorted(events, key=lambda e: -abs(e[1] - e[0] * n_times - zero))
    nearest = {owner: text for owner, _, text in farthest_first}
    return [nearest.get(index, "") for index in range(int(eeg["trials"]))]
