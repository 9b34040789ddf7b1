"""XDF, as LabRecorder writes it: one EEG stream is chosen, and markers are placed by timestamp."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from mi_deep.data.readers.columns import marker_text
from mi_deep.data.readers.compression import open_bytes
from mi_deep.data.readers.content import Channel, Clock, Content
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.timestamps import follow, nominal_rate, rough_period
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.errors import MiDeepError, listed

_STREAM_HEADER = 2
_COUNT = re.compile(rb"<channel_count>(\d+)<")
_LOWEST_EEG_RATE = 50
_EEG_TYPES = ("eeg", "exg")
_OTHER_SENSOR = re.compile(r"eog|ecg|emg|acc|gyro|aux|misc|gaze|audio|mocap|ppg|gsr|nirs|fft")


@dataclass(frozen=True, eq=False)
class _Stream:
    number: int
    name: str
    kind: str
    sfreq: float
    times: np.ndarray
    values: Any
    channels: list[dict[str, str]]

    @property
    def is_signal(self) -> bool:
        return isinstance(self.values, np.ndarray) and (self.sfreq > 0 or self.kind in _EEG_TYPES)

    def __str__(self) -> str:
        size = f"{len(self.channels)} × {len(self.times)} samples at {self.sfreq:g} Hz"
        return f"{self.number} '{self.name}' ({self.kind or 'no type'}, {size})"


def read(path: Path, options: ReadOptions) -> Content:
    _check_chunks(path)
    with _pyxdf_errors() as errors:
        loaded, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    if errors:
        raise MiDeepError(f"it is damaged: {errors[0]}")
    loaded.sort(key=lambda stream: stream["info"]["stream_id"])
    streams = [_stream(number, stream) for number, stream in enumerate(loaded, 1)]
    eeg = _choose_eeg(streams, options.stream)
    content = Content([])
    if sum(stream.is_signal and len(stream.times) > 0 for stream in streams) > 1:
        content.notes.append(f"Taking the EEG from stream {eeg}; stream= chooses another.")
    times, gaps, measured = follow(eeg.times)
    sfreq = eeg.sfreq or options.sfreq or nominal_rate(measured)
    if abs(measured / (options.sfreq or sfreq) - 1) > 0.01:
        content.notes.append(
            f"Its timestamps run at {measured:.4g} Hz, not {options.sfreq or sfreq:g} Hz; "
            "sfreq= sets the rate."
        )
    content.clock = Clock(times, sfreq)
    content.gaps = [(sample / sfreq, seconds) for sample, seconds in gaps.items()]
    content.channels = [_channel(eeg, index, sfreq) for index in range(len(eeg.channels))]
    for stream in _choose_markers(streams, eeg, options.marker_stream, content.notes):
        found = [(content.clock.position(time), text) for time, text in _markers(stream)]
        if found and np.isnan([position for position, _ in found]).all():
            content.notes.append(f"No marker of stream {stream} falls within the EEG's time.")
        content.markers += found
    return content


def _check_chunks(path: Path) -> None:
    """pyxdf passes over a cut-off end, and believes any number of channels."""
    with open_bytes(path) as file:
        file.seek(4)
        while width := file.read(1):
            if width[0] not in (1, 4, 8):
                raise MiDeepError(f"it is damaged at byte {file.tell():,}. Copy it again.")
            length = int.from_bytes(file.read(width[0]), "little")
            end = file.tell() + length
            is_header = int.from_bytes(file.read(2), "little") == _STREAM_HEADER
            if is_header and (count := _COUNT.search(file.read(min(length, 4096)))):
                check_size(int(count[1]) or 1)
            if not 2 <= length < 2**40 or file.seek(end - 1) < end - 1 or not file.read(1):
                raise MiDeepError("it is truncated: it ends within a chunk. Copy it again.")


@contextmanager
def _pyxdf_errors() -> Iterator[list[str]]:
    """pyxdf only logs damage, among warnings about the smoothing that is not used here."""
    errors: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
            errors.append(record.getMessage().split(", scanning")[0] + ".")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(collect)
    try:
        yield errors
    finally:
        logger.removeFilter(collect)


def _first(element: Any, name: str) -> Any:
    return (element.get(name) or [None])[0] if isinstance(element, dict) else None


def _stream(number: int, loaded: dict[str, Any]) -> _Stream:
    info = loaded["info"]
    count = int(_first(info, "channel_count"))
    listing = _first(_first(info, "desc"), "channels")
    entries = listing.get("channel", []) if isinstance(listing, dict) else []
    keys = ("label", "name", "type", "unit", "scaling_factor")
    channels = [{key: str(_first(entry, key) or "") for key in keys} for entry in entries]
    return _Stream(
        number,
        _first(info, "name") or "",
        (_first(info, "type") or "").casefold(),
        float(_first(info, "nominal_srate") or 0),
        loaded["time_stamps"],
        loaded["time_series"],
        channels if len(channels) == count else [dict.fromkeys(keys, "")] * count,
    )


def _channel(stream: _Stream, index: int, sfreq: float) -> Channel:
    entry = stream.channels[index]
    scale = float(entry["scaling_factor"] or 1)
    label = entry["label"] or entry["name"] or f"Channel {index + 1}"
    channel = Channel(label, lambda: stream.values[:, index] * scale, sfreq, entry["unit"])
    if (kind := entry["type"].casefold()).startswith(("stim", "trig", "marker")):
        channel.kind = "trigger"
    elif _OTHER_SENSOR.search(kind):
        channel.kind = "other"
    return channel


def _named(streams: list[_Stream], wanted: str, option: str) -> list[_Stream]:
    found = [s for s in streams if wanted.casefold() in (s.name.casefold(), str(s.number))]
    if not found:
        raise MiDeepError(f"{option}={wanted} is none of its streams: {listed(streams)}.")
    return found


def _choose_eeg(streams: list[_Stream], wanted: str | None) -> _Stream:
    candidates = streams if wanted is None else _named(streams, wanted, "stream")
    usable = [s for s in candidates if s.is_signal and rough_period(s.times) > 0]
    if wanted is None:
        usable = [
            s
            for s in usable
            if s.kind in _EEG_TYPES
            or (s.sfreq >= _LOWEST_EEG_RATE and not _OTHER_SENSOR.search(s.kind))
        ]
    for is_likely in (
        lambda s: s.kind in _EEG_TYPES,
        lambda s: s.sfreq >= _LOWEST_EEG_RATE,
        lambda s: any(is_electrode(entry["label"] or entry["name"]) for entry in s.channels),
        lambda s: not _OTHER_SENSOR.search(s.name.casefold()),
    ):
        usable = [s for s in usable if is_likely(s)] or usable
    if not usable:
        raise MiDeepError(f"no stream holds EEG samples. The streams are {listed(candidates)}.")
    if len(usable) > 1:
        raise MiDeepError(
            f"several streams could be the EEG: {listed(usable)}. Choose by name or number, as in "
            f"stream={usable[0].number}."
        )
    return usable[0]


def _choose_markers(
    streams: list[_Stream], eeg: _Stream, wanted: str | None, notes: list[str]
) -> list[_Stream]:
    if wanted is not None:
        return _named(streams, wanted, "marker_stream")
    chosen = [
        s
        for s in streams
        if s is not eeg
        and len(s.times)
        and (
            isinstance(s.values, list)
            or "marker" in s.kind
            or (not s.sfreq and len(s.channels) == 1)
        )
    ]
    if len(chosen) > 1:
        names = listed(f"'{s.name}'" for s in chosen)
        notes.append(f"Taking markers from streams {names}; marker_stream= keeps one.")
    return chosen


def _markers(stream: _Stream) -> Iterator[tuple[float, str]]:
    """A numeric stream with a rate is a trigger line, which marks its steps away from zero."""
    previous = ""
    for time, row in zip(stream.times.tolist(), stream.values, strict=True):
        text = marker_text(str(row[0]))
        if not stream.is_signal or text not in (previous, "0"):
            yield time, text
        previous = text
