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

from mi_deep.data.layout import find_recordings
from mi_deep.data.naming import Entry
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.events import read_events
from mi_deep.data.readers.formats import ARRAYS, TEXT, files_read, format_of
from mi_deep.data.readers.labels import is_label_list, was_labelled, with_class
from mi_deep.data.readers.sidecars import Sidecars
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.selection import Selection, select
from mi_deep.data.suggestion import MOST_CLASSES, likely_cues, unknown_classes
from mi_deep.dsp.markers import Events, marker_key, parse_events
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

EventsSetting = Mapping[Any, Any] | tuple[Any, ...] | None
"""Classes with their markers, or a list of markers that are their own classes."""

_READ_OPTION = re.compile(rf"(?<![\w.])(?=({'|'.join(vars(ReadOptions()))}|layout)=)")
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
    cue_marker: str | None = None,
    keep_marked: bool = False,
    layout: str | None = None,
) -> Dataset:
    """The recordings in a file, a folder or a glob, in any format that ``read_recording`` takes.

    Parameters
    ----------
    path : path-like
        Subjects, days and runs are found from the names below it.
    events : mapping or sequence, optional
        Each class with its marker or markers, as in ``{"left": "T1", "right": ["T2", 770]}``, or
        markers that are their own classes. By default, the labels that the files declare.
    subjects, days, runs : int, str or a sequence of them, optional
        Which to take; by default, all. ``2`` finds ``sub-02``.
    executed_runs : int, str or a sequence of them, optional
        Runs of real movement. They join a pool of several people, and are never tested on.
    skip_bad : bool
        Pass over a file that cannot be read, or that lacks the usual channels, with a warning.
    sfreq : float, optional
        The rate in Hz. This and the next settings are for files that do not say, or say wrongly.
    channels : sequence of str, optional
        New names for the EEG channels, in order; ``skip`` drops one.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the stored numbers.
    encoding : str, optional
        Of text that is neither UTF-8 nor UTF-16, such as ``cp1251``.
    stream : str, optional
        The XDF stream with the EEG, by name or number, or the array with it in a file of several.
    marker_stream : str, optional
        The only XDF stream to take markers from.
    marker_column : str, optional
        The column or array with the markers.
    events_file : str, optional
        A table of onsets and labels, or a list of labels alone. ``*`` is the recording's name.
    cue_marker : str, optional
        The marker whose occurrences take the labels of such a list, or the class in the path.
    keep_marked : bool
        Keep the trials that a recording marks as bad or rejected.
    layout : str, optional
        Which part of a path is what, as in ``"subject/day/class_run"``. ``*`` is any text.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``.
    """
    names = None if channels is None else tuple(channels)
    markers = (marker_stream, marker_column, events_file, cue_marker, keep_marked)
    options = ReadOptions(sfreq, names, unit, encoding, stream, *markers)
    try:
        entries = find_recordings(Path(path).expanduser(), encoding, layout)
    except MiDeepError as error:
        raise MiDeepError(_READ_OPTION.sub("data.", str(error))) from error
    chosen = select(file_runs(entries, options), subjects, days, runs, executed_runs)
    return file_dataset("files", chosen, events, options, skip_bad)


def file_runs(entries: Sequence[Entry], options: ReadOptions) -> list[Run]:
    return [
        Run(
            partial(_read, replace(entry, path=entry.path.absolute()), options),
            str(entry.path),
            entry.subject,
            entry.day,
            entry.run,
            identity=(repr((entry.label, entry.is_stated)),),
        )
        for entry in entries
    ]


def read_entry(entry: Entry, options: ReadOptions) -> Recording:
    """A class that was only guessed from the path yields to any cues of the recording's own."""
    recording = read_recording(entry.path, options)
    if entry.label is None:
        return recording
    is_wanted = entry.is_stated or options.cue_marker or not likely_cues(recording.marker_counts())
    if not is_wanted or (entry.label in recording.marker_counts() and not entry.is_stated):
        return recording
    try:
        return with_class(recording, entry.label, options.cue_marker)
    except MiDeepError as error:
        raise MiDeepError(f"Cannot read {entry.path}: {error}") from error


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
    keyed = (
        replace(run, identity=_identity(Path(run.name), options) + run.identity) for run in runs
    )
    simulated = any(session.get("simulated") for session in sessions)
    return Dataset(name, tuple(keyed), parsed, simulated, skip_bad, signal)


def _read(entry: Entry, options: ReadOptions) -> Recording:
    """Read a file, and spell the overrides in what is said of it as a data set takes them."""
    try:
        recording = read_entry(entry, options)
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
    are_labels = one_class_each = True
    for index, run in enumerate(runs):
        if index >= _RUNS_SURVEYED and not (are_labels and one_class_each):
            break
        try:
            markers, from_table = _markers(run, options)
        except MiDeepError:
            if not skip_bad:
                raise
            continue
        counts.update(markers)
        are_labels &= from_table
        one_class_each &= len(markers) == 1  # then any later file may bring another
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
        events_file = Sidecars.of(path, options).events
        is_table = events_file and not is_label_list(events_file, options.encoding)
        if events_file and is_table and (texts := read_events(events_file, options, []).texts):
            return Counter(texts), True
    recording = run.read()
    are_labels = format_of(path) in (TEXT, ARRAYS) or was_labelled(recording)
    return Counter(recording.marker_counts()), are_labels
