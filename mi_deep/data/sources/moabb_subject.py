"""One subject of a MOABB data set, loaded once and then served from the cache."""

import hashlib
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from mi_deep.data.cache import Entry, cache_folder, recall, remember, trim_cache
from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.assembly import assemble
from mi_deep.data.recording import BadSpan, Gap, Marker, Recording
from mi_deep.data.sources.moabb_loading import data_folder, dataset_object, fetch
from mi_deep.data.sources.moabb_quirks import padding_gaps
from mi_deep.dsp.units import Unit
from mi_deep.errors import MiDeepError


@dataclass(frozen=True)
class Listed:
    """A run with its markers' texts, in order. ``identity`` changes with anything in it."""

    day: str
    run: str
    markers: list[str]
    identity: str


@dataclass(frozen=True)
class Subject:
    """``arguments`` are those of the class ``name``, as JSON."""

    name: str
    arguments: str
    folder: str | None
    options: ReadOptions
    number: Any

    def runs(self) -> list[Listed]:
        """MOABB tells a subject's runs only by loading them, so what it loaded is kept."""
        key = (repr(self), str(data_folder(self.folder)), version("moabb"))
        if (entry := recall(key, "runs")) and _states(entry.details[0]) == entry.details[0]:
            return [Listed(*run) for run in entry.details[1]]
        _load.cache_clear()  # its files may have changed
        runs = []
        for (day, run), recording in _load(self).items():
            details = {name: value for name, value in vars(recording).items() if name != "samples"}
            details["unit"] = asdict(recording.unit)
            identity = recording.digest() + hashlib.sha256(ascii(details).encode()).hexdigest()
            remember((identity,), "recording", Entry([recording.samples], details))
            runs.append((day, run, [text for _, text in recording.markers], identity))
        if cache_folder():
            remember(key, "runs", Entry([], [_states(self._files()), runs]))
            trim_cache()
        return [Listed(*run) for run in runs]

    def read(self, day: str, run: str, identity: str) -> Recording:
        if (entry := recall((identity,), "recording")) is None:
            return _load(self)[day, run]
        stored = entry.details
        return Recording(
            entry.arrays[0],
            stored["sfreq"],
            tuple(stored["channels"]),
            tuple(Marker(*marker) for marker in stored["markers"]),
            tuple(Gap(*gap) for gap in stored["gaps"]),
            Unit(**stored["unit"]),
            tuple(stored["notes"]),
            tuple(BadSpan(*span) for span in stored["bad_spans"]),
        )

    def _files(self) -> list[str]:
        """Those that bear the subject's number: MOABB does not tell which ones it read."""
        root, own = data_folder(self.folder), re.compile(rf"(?<!\d)0*{self.number}(?!\d)")
        paths = (Path(parent, name) for parent, _, names in os.walk(root) for name in names)
        return [str(path) for path in paths if own.search(str(path.relative_to(root)))]


def _states(files: Iterable[str]) -> dict[str, list[int]]:
    states = {}
    for file in files:
        with suppress(OSError):
            status = Path(file).stat()
            states[file] = [status.st_size, status.st_mtime_ns]
    return states


@lru_cache(maxsize=1)
def _load(subject: Subject) -> dict[tuple[str, str], Recording]:
    from mi_deep.data.readers.mne_objects import raw_content

    recordings = {}
    source = dataset_object(subject.name, json.loads(subject.arguments))
    for day, raws in fetch(source, subject.number, subject.folder).items():
        for run, raw in raws.items():
            try:
                # MOABB has moved the annotations to the cue; its trigger channel may mark earlier.
                recording = assemble(raw_content(raw), subject.options, triggers=False)
            except MiDeepError as error:
                raise MiDeepError(
                    f"Cannot use {subject.name} subject {subject.number}, run {run}: {error}"
                ) from error
            recordings[day, run] = replace(recording, gaps=padding_gaps(recording))
    return recordings
