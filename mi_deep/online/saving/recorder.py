"""Saving the live signal as BrainVision files in a BIDS tree.

The header holds no length, and samples and markers are only appended, so the files are valid at
every moment and nothing has to be finished when a recording ends.
"""

import json
import re
import threading
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import pylsl

from mi_deep import __version__
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically, write_json
from mi_deep.online.saving.appender import Appender
from mi_deep.online.status import Status
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.source import Block

SIDECAR_VERSION = 1
_LABEL = re.compile(r"[A-Za-z0-9]{1,40}")
_BIDS_VERSION = "1.9.0"


@dataclass(frozen=True)
class Destination:
    """Where in a BIDS tree one visit goes. ``session`` is today's date unless given."""

    root: Path
    subject: str
    task: str
    session: str | None = None
    simulated: bool = False

    def __post_init__(self) -> None:
        if self.session is None:
            object.__setattr__(self, "session", f"{date.today():%Y%m%d}")
        for name in ("subject", "session", "task"):
            if not _LABEL.fullmatch(value := getattr(self, name)):
                raise MiDeepError(
                    f"{name}={value} is no BIDS label. Use up to 40 Latin letters and digits, "
                    f"like {name}=01."
                )

    @property
    def visit(self) -> Path:
        return Path(f"sub-{self.subject}", f"ses-{self.session}")

    def stem(self, run: int) -> Path:
        name = f"sub-{self.subject}_ses-{self.session}_task-{self.task}_run-{run:02d}"
        return self.root / self.visit / "eeg" / name


class Recorder:
    """Every sample goes into exactly one run. ``task`` is the sidecar's account of the paradigm."""

    def __init__(self, destination: Destination, task: dict[str, Any], status: Status) -> None:
        self._destination, self._task, self._status = destination, task, status
        self._appender = Appender(status)
        self._run: _Run | None = None
        self._number = self._n_samples = 0
        self.headers: list[Path] = []

    def prepare(self) -> None:
        """Start the tree, and find out now if it cannot be written."""
        root = self._destination.root
        if not (description := root / "dataset_description.json").exists():
            name = root.resolve().name
            write_json(
                description, {"Name": name, "BIDSVersion": _BIDS_VERSION, "DatasetType": "raw"}
            )
        probe = self._destination.stem(0).with_name(f".{self._destination.task}.writable")
        write_atomically(probe, b"\0")
        probe.unlink(missing_ok=True)

    def write(self, block: Block) -> None:
        if self._run is None or self._run.layout != block.layout:
            self._run = _Run(self._reserve(), block, self._n_samples, self._task, self._appender)
            self.headers.append(self._run.header)
            self._status.recording = str(self._run.header)
            self._status.tell(f"Recording to {self._run.header}")
        elif block.gap is not None:
            self._run.mark_gap(self._n_samples, block)
        self._run.write(block)
        self._n_samples += len(block.times)

    def mark(self, sample: int, text: str) -> None:
        """``sample`` is counted over all runs."""
        if self._run and sample >= self._run.first:
            self._run.mark(sample, text)

    def end_run(self) -> tuple[list[Path], threading.Event]:
        """The next sample starts a new file. The runs so far are whole once the event is set."""
        self._run = None
        return list(self.headers), self._appender.written()

    def close(self) -> None:
        self._appender.close()

    def _reserve(self) -> Path:
        """The first run number that no recording has, even one that is being made right now."""
        while True:
            self._number += 1
            stem = self._destination.stem(self._number)
            try:
                if not any(stem.parent.glob(f"{stem.name}_*")):
                    Path(f"{stem}_eeg.eeg").touch(exist_ok=False)
                    return stem
            except FileExistsError:
                continue
            except OSError:  # the appender reports it, and keeps trying
                return stem


class _Run:
    def __init__(
        self, stem: Path, block: Block, first: int, task: dict[str, Any], appender: Appender
    ) -> None:
        self.layout, self.first, self._appender = block.layout, first, appender
        self.header, self._data, self._markers, self._events = (
            Path(f"{stem}_{end}") for end in ("eeg.vhdr", "eeg.eeg", "eeg.vmrk", "events.tsv")
        )
        self._n_markers = 0
        self._end = datetime.now(UTC) - timedelta(seconds=pylsl.local_clock() - block.times[0])
        # The samples come first, so that no marker on disk points past them.
        appender.append(self._data, b"")
        appender.append(self._markers, _opening("Marker File,", self._data) + "\n[Marker Infos]\n")
        appender.append(self._events, "onset\tduration\ttrial_type\tsample\n")
        appender.append(self.header, _header(self._data, self._markers, self.layout))
        appender.append(Path(f"{stem}_channels.tsv"), _channel_table(self.layout))
        appender.append(Path(f"{stem}_eeg.json"), _sidecar(self.layout, task))
        self._start_segment(first)

    def write(self, block: Block) -> None:
        self._appender.append(self._data, block.samples.T.astype("<f4", copy=False).tobytes())
        self._end += timedelta(seconds=len(block.times) / self.layout.sfreq)

    def mark(self, sample: int, text: str) -> None:
        text = " ".join(text.split())
        self._add_marker("Comment", _escaped(text), sample)
        self._add_event(sample, text)

    def mark_gap(self, sample: int, block: Block) -> None:
        self._end += timedelta(seconds=block.gap or 0)
        self._start_segment(sample)
        self._add_event(sample, "BAD_ACQ_SKIP")

    def _start_segment(self, sample: int) -> None:
        self._add_marker("New Segment", "", sample, f",{self._end:%Y%m%d%H%M%S%f}")

    def _add_marker(self, kind: str, text: str, sample: int, rest: str = "") -> None:
        self._n_markers += 1
        line = f"Mk{self._n_markers}={kind},{text},{sample - self.first + 1},1,0{rest}\n"
        self._appender.append(self._markers, line)

    def _add_event(self, sample: int, text: str) -> None:
        index = sample - self.first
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
    return '"' + text.replace('"', '""') + '"' if text.startswith('"') else text
