"""XDF, as LabRecorder writes it: one EEG stream is chosen, and markers are placed by timestamp."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.readers.columns import column_markers, find_column, marker_text
from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.time_column import keep_time
from mi_deep.data.readers.timestamps import timeline
from mi_deep.data.readers.xdf_chunks import load_streams
from mi_deep.data.suggestion import suggested_events
from mi_deep.dsp.counters import is_counter_name
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.dsp.timing import rough_period
from mi_deep.errors import MiDeepError, listed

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

    def label(self, index: int) -> str:
        entry = self.channels[index]
        return entry["label"] or entry["name"] or f"Channel {index + 1}"

    def __str__(self) -> str:
        size = f"{len(self.channels)} × {len(self.times)} samples at {self.sfreq:g} Hz"
        return f"{self.number} '{self.name}' ({self.kind or 'no type'}, {size})"


def read(path: Path, options: ReadOptions) -> Content:
    content = Content([])
    loaded = load_streams(path, content.notes)
    loaded.sort(key=lambda stream: stream["info"]["stream_id"])
    streams = [_stream(number, stream) for number, stream in enumerate(loaded, 1)]
    try:
        eeg = _choose_eeg(streams, options.stream)
    except MiDeepError as error:
        raise MiDeepError(" ".join([str(error), *content.notes])) from None
    if sum(stream.is_signal and len(stream.times) > 0 for stream in streams) > 1:
        content.notes.append(f"Taking the EEG from stream {eeg}; stream= chooses another.")
    counters = [i for i in range(len(eeg.channels)) if is_counter_name(eeg.label(i))]
    counter = eeg.values[:, counters[0]].astype(float) if counters else None
    timing = timeline(eeg.times, options.sfreq or eeg.sfreq, counter)
    keep_time(content, timing, len(eeg.times))
    assert content.clock is not None
    sfreq = timing.sfreq
    if eeg.sfreq not in (0, sfreq):
        content.notes.append(f"Taking the rate as {sfreq:g} Hz; the file says {eeg.sfreq:g} Hz.")
    wanted = None if options.events_file else options.marker_column
    content.channels = [_channel(eeg, index, sfreq) for index in range(len(eeg.channels))]
    for stream in _choose_markers(streams, eeg, options.marker_stream, content.notes):
        marks = _markers(stream, wanted, content.notes)
        found = [(content.clock.position(time), text) for time, text in marks]
        if found and np.isnan([position for position, _ in found]).all():
            content.notes.append(f"No marker of stream {stream} falls within the EEG's time.")
        content.markers += found
    return content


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
    label = stream.label(index)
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


def _markers(stream: _Stream, wanted: str | None, notes: list[str]) -> list[tuple[float, str]]:
    """A numeric stream with a rate is a trigger line, which marks its steps away from zero."""
    if not len(stream.times):
        return []
    columns = [[marker_text(str(x)) for x in c] for c in zip(*stream.values, strict=True)]
    texts = columns[_marker_column(stream, columns, wanted, notes)]
    if not stream.is_signal:
        return list(zip(stream.times.tolist(), texts, strict=True))
    found = column_markers(np.array(texts, object), stream.sfreq or 1, notes)
    return [(stream.times[sample], text) for sample, text in found if text != "0"]


def _marker_column(
    stream: _Stream, columns: list[list[str]], wanted: str | None, notes: list[str]
) -> int:
    """The first column that looks most like cues: its values recur, and take turns."""
    if len(columns) == 1:
        return 0
    labels = [stream.label(index) for index in range(len(columns))]
    if wanted is not None:
        numbers = [str(index + 1) for index in range(len(columns))]
        return find_column(wanted, numbers if wanted.isdecimal() else labels)
    chosen = max(range(len(columns)), key=lambda index: _likeness_to_cues(columns[index]))
    others = (
        f"{index + 1} ({listed(sorted(set(column) - {''}), most=4)})"
        for index, column in enumerate(columns)
        if index != chosen
    )
    notes.append(
        f"Taking column {chosen + 1} of marker stream '{stream.name}', and leaving out column "
        f"{listed(others)}; marker_column= chooses by number or name."
    )
    return chosen


def _likeness_to_cues(column: list[str]) -> int:
    counts = Counter(column)
    if not 1 < len(counts) <= max(2, len(column) / 2):
        return 0
    texts = list(filter(None, column))
    take_turns = len(list(groupby(texts))) > len(set(texts))
    return 1 + (take_turns and suggested_events(Counter(texts)) is not None)
