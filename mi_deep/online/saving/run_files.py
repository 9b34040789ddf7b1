"""The BrainVision files and BIDS sidecars of one run.

The header holds no length, and samples and markers are only appended, so the files are valid at
every moment and nothing has to be finished when a recording ends.
"""

import json
from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pylsl

from mi_deep import __version__
from mi_deep.files import inert
from mi_deep.online.saving.appender import Appender
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.source import Block

SIDECAR_VERSION = 2


class RunFiles:
    def __init__(
        self, stem: Path, block: Block, first: int, task: dict[str, Any], appender: Appender
    ) -> None:
        self.layout, self.first, self._appender = block.layout, first, appender
        self.header, self._data, self._markers, self._events = (
            Path(f"{stem}_{end}") for end in ("eeg.vhdr", "eeg.eeg", "eeg.vmrk", "events.tsv")
        )
        self._n_markers = 0
        self._began = datetime.now(UTC) - timedelta(seconds=pylsl.local_clock() - block.times[0])
        self._n_written, self._seconds_missing = 0, 0.0
        self._is_broken, self._owed = False, 0.0
        # The live number of the first sample of each unbroken stretch, and its place in the file.
        self._starts, self._places = [first], [0]
        # The samples come first, so that no marker on disk points past them.
        appender.append(self._data, b"")
        appender.append(self._markers, _opening("Marker File,", self._data) + "\n[Marker Infos]\n")
        appender.append(self._events, "onset\tduration\ttrial_type\tsample\n")
        appender.append(self.header, _header(self._data, self._markers, self.layout))
        appender.append(Path(f"{stem}_channels.tsv"), _channel_table(self.layout))
        appender.append(Path(f"{stem}_eeg.json"), _sidecar(self.layout, task))
        self._start_segment()

    def write(self, block: Block, first: int) -> None:
        self._owed += block.gap or 0.0
        self._is_broken |= block.gap is not None
        if block.received is None:
            self._write(block.samples, first)
            return
        edges = np.flatnonzero(np.diff(block.received)) + 1
        for start, stop in pairwise([0, *edges.tolist(), len(block.received)]):
            if block.received[start]:
                self._write(block.samples[:, start:stop], first + start)
            else:
                self._owed += (stop - start) / self.layout.sfreq
                self._is_broken = True

    def mark(self, sample: int, text: str) -> None:
        """A marker within a loss goes to the next sample that arrived."""
        stretch = bisect_right(self._starts, sample) - 1
        index = self._places[stretch] + sample - self._starts[stretch]
        index = min([index, *self._places[stretch + 1 : stretch + 2]])
        text = " ".join(text.split())
        self._add_marker("Comment", _escaped(text), index)
        self._add_event(index, text)

    def _write(self, samples: np.ndarray, first: int) -> None:
        if self._is_broken:
            self._starts.append(first)
            self._places.append(self._n_written)
            if self._n_written:
                self._seconds_missing += self._owed
                self._start_segment()
                self._add_event(self._n_written, "BAD_ACQ_SKIP")
            self._owed, self._is_broken = 0.0, False
        self._appender.append(self._data, samples.T.astype("<f4", copy=False).tobytes())
        self._n_written += samples.shape[1]

    def _start_segment(self) -> None:
        """Its time of day is what tells a reader how much is missing before it."""
        seconds = self._n_written / self.layout.sfreq + self._seconds_missing
        moment = self._began + timedelta(seconds=seconds)
        self._add_marker("New Segment", "", self._n_written, f",{moment:%Y%m%d%H%M%S%f}")

    def _add_marker(self, kind: str, text: str, index: int, rest: str = "") -> None:
        self._n_markers += 1
        line = f"Mk{self._n_markers}={kind},{text},{index + 1},1,0{rest}\n"
        self._appender.append(self._markers, line)

    def _add_event(self, index: int, text: str) -> None:
        line = f"{index / self.layout.sfreq:.6f}\t0\t{_cell(text)}\t{index}\n"
        self._appender.append(self._events, line)


def _opening(kind: str, data: Path) -> str:
    return (
        f"Brain Vision Data Exchange {kind} Version 1.0\n\n"
        f"[Common Infos]\nCodepage=UTF-8\nDataFile={data.name}\n"
    )


def _header(data: Path, markers: Path, layout: StreamLayout) -> str:
    channels = "".join(
        f"Ch{row + 1}={_escaped(name)},,1,{_unit(layout, row)}\n"
        for row, name in enumerate(layout.channels)
    )
    return _opening("Header File", data) + (
        f"MarkerFile={markers.name}\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels={len(layout.channels)}\nSamplingInterval={1e6 / layout.sfreq!r}\n\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]\n{channels}"
    )


def _channel_table(layout: StreamLayout) -> str:
    return "name\ttype\tunits\n" + "".join(
        f"{_cell(name)}\t{'EEG' if row in layout.eeg else 'MISC'}\t{_unit(layout, row)}\n"
        for row, name in enumerate(layout.channels)
    )


def _sidecar(layout: StreamLayout, task: dict[str, Any]) -> str:
    fields = {
        "TaskName": task["paradigm"],
        "SamplingFrequency": layout.sfreq,
        "EEGChannelCount": len(layout.eeg),
        "MiscChannelCount": len(layout.channels) - len(layout.eeg),
        "EEGReference": "n/a",
        "PowerLineFrequency": "n/a",
        "SoftwareFilters": "n/a",
        "RecordingType": "continuous",
        "SoftwareVersions": f"mi-deep {__version__}",
        "MiDeep": {"version": SIDECAR_VERSION, **task},
    }
    return json.dumps(fields, indent=2) + "\n"


def _unit(layout: StreamLayout, row: int) -> str:
    return "µV" if row in layout.eeg else "n/a"


def _escaped(text: str) -> str:
    return text.replace(",", r"\1")


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else inert(text)
