"""Saving the live signal as runs in a BIDS tree."""

import re
import threading
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically, write_json
from mi_deep.online.saving.appender import Appender
from mi_deep.online.saving.run_files import RunFiles
from mi_deep.online.status import Status
from mi_deep.online.streams.source import Block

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
    """Every sample that arrived goes into exactly one run, and every loss is marked.

    ``task`` is the sidecar's account of the paradigm.
    """

    def __init__(self, destination: Destination, task: dict[str, Any], status: Status) -> None:
        self._destination, self._task, self._status = destination, task, status
        self._appender = Appender(status)
        self._run: RunFiles | None = None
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
            self._run = RunFiles(
                self._reserve(), block, self._n_samples, self._task, self._appender
            )
            self.headers.append(self._run.header)
            self._status.recording = str(self._run.header)
            self._status.tell(f"Recording to {self._run.header}")
        self._run.write(block, self._n_samples)
        self._n_samples += len(block.times)

    def mark(self, sample: int, text: str) -> None:
        """``sample`` is counted over all runs, with the lost samples that blocks hold as NaN."""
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
