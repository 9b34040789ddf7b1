"""``data=files``: a file, a folder or a glob of recordings in any supported format."""

import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mi_deep.data.layout import Entry, find_recordings
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.events import read_events
from mi_deep.data.readers.formats import TEXT, files_read, format_of
from mi_deep.data.readers.sidecars import Sidecars
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.selection import Selection, select
from mi_deep.data.suggestion import MOST_CLASSES, likely_cues, unknown_classes
from mi_deep.dsp.markers import Events, marker_key, parse_events
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

EventsSetting = Mapping[Any, Any] | tuple[Any, ...] | None
"""Classes with their markers, or a list of markers that are their own classes."""

_READ_OPTION = re.compile(rf"(?<![\w.])(?=({'|'.join(vars(ReadOptions()))})=)")
_RUNS_SURVEYED = 12


def files(
    path: Path | str,
    events: EventsSetting = None,
    *,
    subjects: Selection = None,
    days: Selection = None,
    runs: Selection = None,
    executed_runs: Selection = None,
    skip_bad: bool = False,
    sfreq: float | None = None,
    channels: tuple[str, ...] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    stream: str | None = None,
    marker_stream: str | None = None,
    marker_column: str | None = None,
    events_file: str | None = None,
) -> Dataset:
    """The recordings at ``path``. ``configs/data/files.yaml`` explains each setting."""
    names = None if channels is None else tuple(channels)
    options = ReadOptions(
        sfreq, names, unit, encoding, stream, marker_stream, marker_column, events_file
    )
    entries = find_recordings(Path(path).expanduser(), encoding)
    chosen = select(file_runs(entries, options), subjects, days, runs, executed_runs)
    return file_dataset("files", chosen, events, options, skip_bad)


def file_runs(entries: Sequence[Entry], options: ReadOptions) -> list[Run]:
    return [
        Run(partial(_read, e.path.absolute(), options), str(e.path), e.subject, e.day, e.run)
        for e in entries
    ]


def file_dataset(
    name: str, runs: Sequence[Run], events: EventsSetting, options: ReadOptions, skip_bad: bool
) -> Dataset:
    """A data set of ``file_runs``, whose classes the files declare if ``events`` is None."""
    sessions = [_recorded_session(Path(run.name), options) for run in runs]
    if events is None:
        classes = dict.fromkeys(label for s in sessions for label in s.get("classes", ()))
        parsed = parse_events(list(classes)) if classes else _labels(runs, options, skip_bad)
    else:
        parsed = parse_events(events)
    windows = {tuple(session.get("window", ())) for session in sessions}
    signal = {"window": windows.pop()} if len(windows) == 1 and all(windows) else {}
    keyed = (replace(run, identity=_identity(Path(run.name), options)) for run in runs)
    simulated = any(session.get("simulated") for session in sessions)
    return Dataset(name, tuple(keyed), parsed, simulated, skip_bad, signal)


def _read(path: Path, options: ReadOptions) -> Recording:
    """Read a file, and spell the overrides in what is said of it as a data set takes them."""
    try:
        recording = read_recording(path, options)
    except MiDeepError as error:
        raise MiDeepError(_READ_OPTION.sub("data.", str(error))) from error
    return replace(recording, notes=tuple(_READ_OPTION.sub("data.", n) for n in recording.notes))


def _identity(path: Path, options: ReadOptions) -> tuple[Path | str, ...]:
    return (*(file.absolute() for file in files_read(path, options)), path.name, repr(options))


def _recorded_session(path: Path, options: ReadOptions) -> dict[str, Any]:
    """What ``mi-deep record`` wrote down about its run; empty for any other file."""
    with suppress(MiDeepError, OSError):  # reading the run will report it
        if isinstance(session := Sidecars.of(path, options).described().get("MiDeep"), dict):
            return session
    return {}


def _labels(runs: Sequence[Run], options: ReadOptions, skip_bad: bool) -> Events:
    """The classes that an events file or a table's column names."""
    counts: Counter[str] = Counter()
    are_labels = True
    for run in runs[:_RUNS_SURVEYED]:
        try:
            markers, from_table = _markers(run, options)
        except MiDeepError:
            if not skip_bad:
                raise
            continue
        counts.update(markers)
        are_labels &= from_table
    spellings = {marker_key(text): text for text in reversed(likely_cues(counts))}
    if not are_labels or not 2 <= len(spellings) <= MOST_CLASSES:
        where = f"{runs[0].name} (like the rest)" if len(runs) > 1 else runs[0].name
        raise unknown_classes(where, counts)
    classes = sorted(spellings.values())
    logger.info("Taking %s as the classes; data.events sets them.", listed(classes))
    return parse_events(classes)


def _markers(run: Run, options: ReadOptions) -> tuple[Counter[str], bool]:
    """A run's markers, and whether they come from a table. An events file spares reading it."""
    path = Path(run.name)
    with suppress(MiDeepError, OSError, UnicodeError):  # reading the run will report it
        if events_file := Sidecars.of(path, options).events:
            _, texts, _ = read_events(events_file, options, [])
            if texts:
                return Counter(texts), True
    return Counter(run.read().marker_counts()), format_of(path) is TEXT
