"""EDF, EDF+ and BDF (Kemp et al. 1992; Kemp and Olivan 2003).

MNE joins the pieces of an EDF+D file, resamples every channel to the highest rate and takes an
unknown unit for volts, so the format is read here, and tested against MNE.
"""

import math
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from mi_deep.data.readers.channels import kind_of
from mi_deep.data.readers.content import Channel, Clock, Content
from mi_deep.data.readers.limits import MOST_VALUES, check_size, truncated
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.text import find_encoding
from mi_deep.errors import MiDeepError

_BLOCK = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATION = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d*\.?\d+)?[^\x14]*)?\x14([^\x00]*)")


@dataclass(frozen=True)
class _Signal:
    label: bytes
    unit: bytes
    gain: float
    offset: float
    length: int

    @property
    def holds_annotations(self) -> bool:
        return self.label.lower() in (b"edf annotations", b"bdf annotations")


def read(path: Path, options: ReadOptions) -> Content:
    notes: list[str] = []
    with path.open("rb") as file:
        header = file.read(_BLOCK)
        if len(header) < _BLOCK:
            raise truncated(_BLOCK, len(header), "header bytes")
        n_signals = int(_number(header[252:256], "number of channels"))
        check_size(n_signals)
        signals = _signals(file.read(_BLOCK * n_signals), n_signals)
        duration = _number(header[244:252], "record duration")
        if duration <= 0:
            raise MiDeepError("it holds no signal: its records have no duration.")
        width = 3 if header[0] == 0xFF else 2
        edges = np.cumsum([0, *(signal.length * width for signal in signals)]).tolist()
        stored = (path.stat().st_size - file.tell()) // edges[-1]
        n_records = _count_records(header, stored, edges[-1] // width, n_signals, notes)
        records = np.fromfile(file, np.uint8, n_records * edges[-1]).reshape(n_records, edges[-1])

    blocks = [records[:, edges[index] : edges[index + 1]] for index in range(n_signals)]
    texts = [b for s, b in zip(signals, blocks, strict=True) if s.holds_annotations]
    starts, annotations = _annotations(texts)
    names = b" ".join(signal.label + b" " + signal.unit for signal in signals)
    encoding = find_encoding(names, options.encoding, notes)
    content = Content([], notes=notes)
    for signal, block in zip(signals, blocks, strict=True):
        if not signal.holds_annotations and signal.length:
            label, unit = (x.decode(encoding, "replace") for x in (signal.label, signal.unit))
            rate = round(signal.length / duration, 6)
            channel = Channel(label, partial(_physical, block, width, signal), rate, unit)
            if kind_of(channel) == "trigger":
                channel.values = partial(_codes, block, width, signal)
            content.channels.append(channel)

    if not content.channels:
        raise MiDeepError("it holds annotations but no signal.")
    length = round(duration * content.sfreq)
    origin = starts[0] if starts else 0.0
    if len(starts) == n_records > 1:
        pauses = np.diff(starts) - duration
        least = 0.5 / content.sfreq
        if header[192:197] in (b"EDF+D", b"BDF+D") and (pauses < -least).any():
            raise MiDeepError("its records overlap in time, which EDF+ forbids. Export it again.")
        if (pauses > least).any() and (pauses > -least).all():
            content.clock = Clock(np.array(starts) - origin, content.sfreq, length)
            content.gaps = [((i + 1) * duration, pauses[i]) for i in np.flatnonzero(pauses > least)]
    encoding = find_encoding(b" ".join(text for *_, text in annotations), options.encoding, notes)
    place = content.clock.position if content.clock else float
    for onset, seconds, text in annotations:
        content.annotate(place(onset - origin), seconds, text.decode(encoding, "replace"))
    return content


def _number(field: bytes, what: str) -> float:
    text = field.decode("latin-1").strip(" \0")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise MiDeepError(f"its header is damaged: the {what} is {text!r}. Export it again.")
    return value


def _signals(header: bytes, count: int) -> list[_Signal]:
    if len(header) < _BLOCK * count:
        raise truncated(_BLOCK * (count + 1), _BLOCK + len(header), "header bytes")
    columns, start = [], 0
    for width in _FIELD_WIDTHS:
        columns.append([header[start + i * width :][:width].strip(b" \0") for i in range(count)])
        start += width * count
    signals = []
    for label, _, unit, *ranges, _, length in zip(*columns, strict=True):
        low, high, digital_low, digital_high = (_number(x or b"0", "range") for x in ranges)
        gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 1.0
        samples = int(_number(length, "number of samples in a record"))
        if samples < 0:
            raise MiDeepError(f"its header is damaged: a record has {samples} samples.")
        signals.append(_Signal(label, unit, gain, low - digital_low * gain, samples))
    if not any(signal.length for signal in signals):
        raise MiDeepError("it holds no signal: its records have no samples.")
    return signals


def _count_records(
    header: bytes, stored: int, record_values: int, n_signals: int, notes: list[str]
) -> int:
    declared = int(_number(header[236:244], "number of records"))
    if (values := max(declared, stored, 1) * record_values) > MOST_VALUES:
        check_size(n_signals, values / n_signals)
    if stored < declared:
        raise truncated(declared, stored, "records")
    if stored == 0:
        raise MiDeepError("it holds no samples. The recording was probably never started.")
    if stored > declared:
        notes.append(f"The header counts {declared} records; reading the {stored} that are there.")
    return stored


def _annotations(blocks: list[np.ndarray]) -> tuple[list[float], list[tuple[float, float, bytes]]]:
    """When each record starts, and every annotation with its onset and duration."""
    starts, annotations = [], []
    for index, block in enumerate(blocks):
        for record in block:
            entries = _ANNOTATION.findall(record.tobytes())
            if index == 0 and entries and entries[0][2][:1] in (b"\x14", b""):
                starts.append(float(entries[0][0]))
            for onset, seconds, texts in entries:
                when = float(onset), float(seconds or 0)
                annotations += [(*when, text) for text in texts.split(b"\x14") if text]
    return starts, annotations


def _digital(block: np.ndarray, width: int) -> np.ndarray:
    if width == 2:
        return np.ascontiguousarray(block).view("<i2").ravel()
    padded = np.zeros((block.size // 3, 4), np.uint8)
    padded[:, 1:] = block.reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def _physical(block: np.ndarray, width: int, signal: _Signal) -> np.ndarray:
    return _digital(block, width) * signal.gain + signal.offset


def _codes(block: np.ndarray, width: int, signal: _Signal) -> np.ndarray:
    """Some writers scale trigger codes like a signal; others store them bare, under any range."""
    digital = _digital(block, width)
    scaled = np.unique(digital) * signal.gain + signal.offset
    whole = np.rint(scaled)
    is_scaled = len(set(whole)) == len(whole) and np.abs(scaled - whole).max() <= abs(signal.gain)
    return _physical(block, width, signal) if is_scaled else digital
