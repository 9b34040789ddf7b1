"""One simulated recording, and writers of it in every format."""

import struct
from dataclasses import dataclass, field, replace

import edfio
import mne
import numpy as np
import pybv
from eeglabio.raw import export_set
from scipy.signal import lfilter


@dataclass(frozen=True)
class Eeg:
    samples: np.ndarray
    sfreq: int = 125
    channels: tuple = ("C3", "Cz", "C4", "Pz")
    markers: list = field(default_factory=list)

    def but(self, **changes):
        return replace(self, **changes)

    @property
    def onsets(self):
        return [sample / self.sfreq for sample, _ in self.markers]

    @property
    def texts(self):
        return [text for _, text in self.markers]

    def marks(self, blank="", held=1):
        column = [blank] * self.samples.shape[1]
        for sample, text in self.markers:
            column[sample : sample + held] = [text] * held
        return column


def simulated(seed=0, trials=8, labels=("1", "2"), sfreq=125):
    """A cue every 5 s. The first label weakens C4 for 4 s, and the second C3."""
    random = np.random.default_rng(seed)
    samples = 10 * lfilter([1], [1, -0.7], random.normal(size=(4, (5 * trials + 2) * sfreq)))
    markers = []
    for trial in range(trials):
        start = (1 + 5 * trial) * sfreq + int(random.integers(20))
        samples[(2, 0)[trial % 2], start : start + 4 * sfreq] *= 0.6
        markers.append((start, labels[trial % len(labels)]))
    return Eeg(samples.round(3), sfreq, markers=markers)


def as_raw(eeg, first_samp=0):
    info = mne.create_info(list(eeg.channels), eeg.sfreq, "eeg")
    raw = mne.io.RawArray(eeg.samples * 1e-6, info, first_samp, verbose="error")
    return raw.set_annotations(mne.Annotations(eeg.onsets, 0, eeg.texts))


def as_epochs(eeg, tmin=-1.0, tmax=4.0):
    return mne.Epochs(
        as_raw(eeg), tmin=tmin, tmax=tmax, baseline=None, preload=True, verbose="error"
    )


def write_edf(path, eeg, unit="uV", extra=()):
    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    signals = [
        signal(row, eeg.sfreq, label=name, physical_dimension=unit)
        for name, row in zip(eeg.channels, eeg.samples, strict=True)
    ]
    notes = [edfio.EdfAnnotation(t, None, x) for t, x in zip(eeg.onsets, eeg.texts, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    file([*signals, *extra], annotations=notes).write(path)
    return path


def write_brainvision(path, eeg):
    events = [
        {"onset": sample, "description": int(text)}
        if text.isdigit()
        else {"onset": sample, "description": text, "type": "Comment"}
        for sample, text in eeg.markers
    ]
    pybv.write_brainvision(
        data=eeg.samples * 1e-6,
        sfreq=eeg.sfreq,
        ch_names=list(eeg.channels),
        fname_base=path.stem,
        folder_out=path.parent,
        events=events,
    )
    return path


def write_eeglab(path, eeg):
    annotations = [eeg.texts, np.array(eeg.onsets), np.zeros(len(eeg.markers))]
    export_set(
        str(path), eeg.samples * 1e-6, eeg.sfreq, list(eeg.channels), annotations=annotations
    )
    return path


def write_fif(path, eeg):
    path.parent.mkdir(parents=True, exist_ok=True)
    as_raw(eeg, first_samp=1234).save(path, verbose="error")
    return path


def write_gdf(path, eeg):
    """GDF 1.25 with 16-bit samples, like the BCI competitions' files."""
    count, seconds = len(eeg.channels), eeg.samples.shape[1] // eeg.sfreq
    header = b"GDF 1.25" + b"X X".ljust(160) + b"2020010112000000"
    header += struct.pack("<q44xqIII", 256 * (count + 1), seconds, 1, 1, count)
    header += b"".join(name.encode().ljust(16) for name in eeg.channels) + b" " * 80 * count
    header += b"uV      " * count
    for code, value in (("d", -327.68), ("d", 327.67), ("q", -32768), ("q", 32767)):
        header += struct.pack(f"<{code}", value) * count
    header += b" " * 80 * count + struct.pack("<I", eeg.sfreq) * count
    header += struct.pack("<I", 3) * count + bytes(32 * count)
    records = np.rint(eeg.samples * 100).astype("<i2").reshape(count, seconds, -1).swapaxes(0, 1)
    events = b"\1" + eeg.sfreq.to_bytes(3, "little") + struct.pack("<I", len(eeg.markers))
    events += b"".join(struct.pack("<I", sample + 1) for sample, _ in eeg.markers)
    events += b"".join(struct.pack("<H", int(text)) for text in eeg.texts)
    path.write_bytes(header + records.tobytes() + events)
    return path


def xdf_stream(name, kind, sfreq, times, values, labels=()):
    """``values`` is a list of texts or of tuples of them, or a (channels, times) array."""
    is_text = isinstance(values, list)
    texts = [(row,) if isinstance(row, str) else row for row in values] if is_text else []
    count = max(map(len, texts), default=1) if is_text else len(values)
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{count}</channel_count>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    if is_text:
        rows = [b"".join(bytes([1, len(x.encode())]) + x.encode() for x in row) for row in texts]
    else:
        rows = [row.astype("<f4").tobytes() for row in values.T]
    body = b"".join(struct.pack("<Bd", 8, t) + row for t, row in zip(times, rows, strict=True))
    return header.encode(), struct.pack("<BI", 4, len(rows)) + body


def write_xdf(path, eeg, times=None, others=()):
    times = 5000 + np.arange(eeg.samples.shape[1]) / eeg.sfreq if times is None else times
    streams = [
        xdf_stream("amp", "EEG", eeg.sfreq, times, eeg.samples, eeg.channels),
        xdf_stream("cues", "Markers", 0, [times[sample] for sample, _ in eeg.markers], eeg.texts),
        *others,
    ]
    chunks = [(1, b"<info><version>1.0</version></info>")]
    for number, (header, body) in enumerate(streams, 1):
        chunks += [(tag, struct.pack("<I", number) + x) for tag, x in ((2, header), (3, body))]
    parts = (struct.pack("<BIH", 4, len(body) + 2, tag) + body for tag, body in chunks)
    path.write_bytes(b"XDF:" + b"".join(parts))
    return path


def csv_text(eeg, time=True, **columns):
    table = {"time": np.arange(eeg.samples.shape[1]) / eeg.sfreq} if time is True else {}
    table |= dict(zip(eeg.channels, eeg.samples, strict=True)) | columns
    rows = zip(*(np.asarray(column).tolist() for column in table.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in (table, *rows))


def write_csv(path, eeg):
    text = csv_text(eeg, marker=eeg.marks())
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text.replace(",", "\t") if path.suffix == ".tsv" else text, encoding="utf-8")
    return path


def write_openbci(path, eeg, lost=()):
    names = [f"EXG Channel {index}" for index in range(len(eeg.channels))]
    lines = [
        f"%OpenBCI Raw EXG Data\n%Number of channels = {len(names)}\n%Sample Rate = {eeg.sfreq} Hz",
        ", ".join(["Sample Index", *names, "Accel Channel 0", "Timestamp", "Marker Channel"]),
    ]
    for index, (row, mark) in enumerate(zip(eeg.samples.T.tolist(), eeg.marks("0"), strict=True)):
        stamp = 1.7e9 + (index // 30 + 1) * 30 / eeg.sfreq
        if index not in lost:
            lines.append(", ".join(map(str, [index % 256, *row, 0.04, stamp, float(mark)])))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_rows(path, columns, delimiter="\t"):
    """Bare numbers, with no header."""
    np.savetxt(path, np.array(columns, float).T, "%.6f", delimiter)
    return path


def write_brainflow(path, eeg, width=24, delimiter="\t"):
    """As for OpenBCI's boards: a counter, the EEG, other sensors, the time and the markers."""
    index = np.arange(eeg.samples.shape[1])
    columns = np.zeros((width, len(index)))
    columns[0], columns[1 : 1 + len(eeg.samples)] = index % 256, eeg.samples
    columns[-2], columns[-1] = 1.7e9 + index / eeg.sfreq, np.array(eeg.marks("0"), float)
    return write_rows(path, columns, delimiter)


WRITERS = {
    "a.edf": write_edf,
    "a.bdf": write_edf,
    "a.gdf": write_gdf,
    "a.vhdr": write_brainvision,
    "a.set": write_eeglab,
    "a_raw.fif": write_fif,
    "a_raw.fif.gz": write_fif,
    "a.xdf": write_xdf,
    "a.csv": write_csv,
    "a.tsv": write_csv,
    "a.txt": write_openbci,
}
