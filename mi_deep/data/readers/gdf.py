"""GDF 1 and 2 (Schlögl 2006), through MNE."""

import struct
from functools import partial
from pathlib import Path

import mne
import numpy as np

from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.limits import check_size, truncated
from mi_deep.data.readers.mne_objects import raw_content
from mi_deep.data.readers.options import ReadOptions

_BLOCK = 256
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 8, 8: 8, 16: 4, 17: 8}
_UNIT_OF_SCALE = {1e-6: "uV", 1e-3: "mV"}
_NEW_RUN = "32766"
# The files of BCI Competition IV 2a name only five of their electrodes.
_COMPETITION_LABELS = "Fz 0 1 2 3 4 5 C3 6 Cz 7 C4 8 9 10 11 12 13 14 Pz 15 16"
_COMPETITION_SITES = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"


def read(path: Path, options: ReadOptions) -> Content:
    _check_header(path)
    raw = mne.io.read_raw_gdf(path, verbose="error")
    content = raw_content(raw)
    runs = [round(at * content.sfreq) for at, text in content.markers if text == _NEW_RUN]
    # MNE turns the units that it knows into volts and leaves the rest; only this tells which.
    scales = raw._raw_extras[0]["units"]
    for index, (channel, scale) in enumerate(zip(content.channels, scales, strict=True)):
        if channel.kind != "trigger":
            values = partial(_stored, channel, float(scale) or 1.0, runs)
            unit = _UNIT_OF_SCALE.get(float(scale))
            content.channels[index] = Channel(
                channel.label, values, channel.sfreq, unit, channel.kind
            )
    if raw.ch_names[:22] == [f"EEG-{label}" for label in _COMPETITION_LABELS.split()]:
        for channel, site in zip(content.channels, _COMPETITION_SITES.split(), strict=False):
            channel.label = site
        content.notes.append(
            "Naming the electrodes as in BCI Competition IV 2a; channels= sets them."
        )
    return content


def _stored(channel: Channel, scale: float, runs: list[int]) -> np.ndarray:
    """The values in the file's unit. The lowest one, held around a run's start, means none."""
    values = channel.values() / scale
    is_lowest = values == np.nanmin(values)
    reach = round(channel.sfreq)
    for start in runs:
        near = slice(max(0, start - reach), start + reach)
        if 1 < is_lowest[near].sum() < reach:
            values[near][is_lowest[near]] = np.nan
    return values


def _check_header(path: Path) -> None:
    """MNE sets memory aside for whatever the header declares, and pads a short file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if len(header := file.read(_BLOCK)) < _BLOCK:
            raise truncated(_BLOCK, size, "header bytes")
        is_first_version = float(header[4:8]) < 1.9
        (count,) = struct.unpack_from("<I" if is_first_version else "<H", header, 252)
        check_size(count)
        if len(signals := file.read(_BLOCK * count)) < _BLOCK * count:
            raise truncated(_BLOCK * (count + 1), size, "header bytes")
    (start,) = struct.unpack_from("<q" if is_first_version else "<H", header, 184)
    (n_records,) = struct.unpack_from("<q", header, 236)
    lengths, types = np.frombuffer(signals, "<u4", 2 * count, 216 * count).reshape(2, -1).tolist()
    check_size(count, max(n_records, 1) * max(lengths))
    record = sum(n * _TYPE_BYTES.get(kind, 1) for n, kind in zip(lengths, types, strict=True))
    stored = (size - start * (1 if is_first_version else _BLOCK)) // max(record, 1)
    if stored < n_records:
        raise truncated(n_records, max(stored, 0), "records")
