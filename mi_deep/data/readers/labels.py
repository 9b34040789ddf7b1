"""Labels without times: a list that goes with the cues in order, or one class for a whole file."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from mi_deep.data.readers.columns import column_markers, find_column, is_numeric, marker_text
from mi_deep.data.readers.events import is_events_header
from mi_deep.data.readers.numbers import is_number
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import column_key, open_table
from mi_deep.data.readers.text import decode
from mi_deep.data.readers.triggers import UNKNOWN_CUE
from mi_deep.data.readers.variables import LABEL_NAMES, SUFFIXES, label_variable
from mi_deep.data.recording import Marker, Recording
from mi_deep.data.suggestion import MOST_CLASSES, STANDARD_CUES, likely_cues
from mi_deep.dsp.markers import listed_markers, marker_key
from mi_deep.errors import MiDeepError

UNLABELLED = "epoch"
"""The marker of a trial that was stored without its label."""

_NUMBERING = re.compile(r"|n|no|id|idx|index|(trial|epoch)( (id|no|number|index))?")
_LARGEST_LIST = 1_000_000
_TRIAL_SECONDS = 4.0
_LABELLED = "Taking the classes from"


def is_label_list(path: Path, encoding: str | None) -> bool:
    try:
        return read_labels(path, ReadOptions(encoding=encoding), []) is not None
    except (MiDeepError, OSError):
        return False


def read_labels(path: Path, options: ReadOptions, notes: list[str]) -> list[str] | None:
    """The labels in a file that holds nothing else but their numbers; None for any other file."""
    if path.suffix.lower() in SUFFIXES:
        return label_variable(path, options.marker_column)
    if not 0 < path.stat().st_size < _LARGEST_LIST:
        return None
    lines = decode(path.read_bytes(), options.encoding, notes).splitlines()
    lines = [line.strip() for line in lines if line.strip("\t ;,\x1a") and line[0] not in "#%"]
    rows = [re.split(r"\s*[\t;,]\s*", line.strip("\t ;,[]")) for line in lines]
    if len(rows) == 1 and not is_events_header(rows[0]):  # all on one line
        rows = [[cell] for cell in (rows[0] if len(rows[0]) > 1 else rows[0][0].split())]
    if counted := _counted_labels(rows):
        return counted
    cells = [row[0].strip("\"'") for row in rows if len(row) == 1]
    if len(cells) <= len(rows) / 2:
        return _numbered_labels(path, options)
    if any(" " in cell and is_number(cell.split()[0]) for cell in cells[1:]):
        return None  # a time, a space and a label
    headers = [index for index, cell in enumerate(cells[:5]) if _is_label_name(cell)]
    if headers:
        cells = cells[headers[0] + 1 :]
    elif len(numbers := [cell for cell in cells if is_number(cell)]) > len(cells) / 2:
        cells = cells[cells.index(numbers[0]) :]  # below a title
    labels = [marker_text(cell) for cell in cells]
    return labels if len(set(labels)) < len(labels) or headers else None


def with_labels(recording: Recording, labels: list[str], source: str, cue: str | None) -> Recording:
    """The recording with a marker of each label at its cue, unless there is one for each sample."""
    if len(labels) == recording.samples.shape[1]:
        steps = column_markers(np.array(labels, object), recording.sfreq, [])
        note = f"{_LABELLED} {source}, which has one for each sample."
        return _marked(recording, [Marker(*step) for step in steps], note)
    counts = recording.marker_counts().values()
    is_one_too_many = len(labels) - 1 in counts and len(labels) not in counts
    if is_one_too_many and labels.count(labels[0]) == 1:
        source, labels = f"{source} below its heading '{labels[0]}'", labels[1:]
    cues = _cues_to_label(recording, len(labels), cue)
    added = [Marker(at, label) for (at, _), label in zip(cues, labels, strict=True) if label]
    if {text for _, text in cues} == {UNKNOWN_CUE} and set(labels) <= {"1", "2", "3", "4"}:
        codes = list(STANDARD_CUES)  # as the same classes are marked on a training day
        added += [Marker(sample, codes[int(label) - 1]) for sample, label in added]
    kinds = {text for _, text in cues}  # a cue that is the same for all is no class
    kept = [marker for marker in recording.markers if {marker.text} != kinds]
    which = listed_markers(Counter(text for _, text in cues))
    note = f"{_LABELLED} {source}, in order, for markers {which}; cue_marker= sets those."
    return _marked(recording, kept + added, note)


def with_class(recording: Recording, label: str, cue: str | None) -> Recording:
    """The recording with ``label`` at each cue or epoch, or else all the way through."""
    marked = [
        m.sample for m in recording.markers if marker_key(m.text) == marker_key(cue or UNLABELLED)
    ]
    if cue is not None and not marked:
        raise _no_such_cue(recording, cue)
    step = round(_TRIAL_SECONDS * recording.sfreq)
    starts = marked or range(0, max(recording.samples.shape[1] - step, 0) + 1, step)
    where = "at each cue" if marked else f"with a trial every {_TRIAL_SECONDS:g} s"
    note = f"{_LABELLED} the path, {where}; layout= and cue_marker= set that."
    replaced = {marker_key(cue or UNLABELLED), marker_key(label)}
    kept = [marker for marker in recording.markers if marker_key(marker.text) not in replaced]
    return _marked(recording, kept + [Marker(start, label) for start in starts], note)


def lacks_labels(recording: Recording) -> bool:
    """Whether it has cues that keep their class to themselves."""
    return any(text in (UNKNOWN_CUE, UNLABELLED) for _, text in recording.markers)


def was_labelled(recording: Recording) -> bool:
    """Whether its labels came from a list or from its path."""
    return any(note.startswith(_LABELLED) for note in recording.notes)


def _marked(recording: Recording, markers: list[Marker], note: str) -> Recording:
    ordered = sorted(dict.fromkeys(markers), key=lambda marker: marker.sample)
    return replace(recording, markers=tuple(ordered), notes=(*recording.notes, note))


def _cues_to_label(recording: Recording, count: int, cue: str | None) -> list[Marker]:
    counts = Counter(marker_key(text) for _, text in recording.markers)
    if cue is not None and marker_key(cue) not in counts:
        raise _no_such_cue(recording, cue)
    likely = [marker_key(text) for text in likely_cues(recording.marker_counts())]
    alone = [key for key in likely if counts[key] == count]
    choices = [[UNKNOWN_CUE], [UNLABELLED], likely, alone, list(counts)]
    for keys in choices if cue is None else [[marker_key(cue)]]:
        if sum(counts[key] for key in keys) == count:
            return [marker for marker in recording.markers if marker_key(marker.text) in keys]
    raise MiDeepError(
        f"there are {count} labels without times, and no cue is clearly theirs among the markers: "
        f"{listed_markers(recording.marker_counts())}. Name the one that occurs {count} times with "
        "cue_marker=, or add a column of onsets."
    )


def _no_such_cue(recording: Recording, cue: str) -> MiDeepError:
    found = listed_markers(recording.marker_counts())
    return MiDeepError(f"cue_marker={cue} is none of its markers: {found}.")


def _is_label_name(cell: str) -> bool:
    return LABEL_NAMES.fullmatch(column_key(cell)) is not None


def _counted_labels(rows: list[list[str]]) -> list[str] | None:
    """From rows of a trial's number and its label. Those numbers are no seconds."""
    if rows and (len(rows[0]) == 1 or _NUMBERING.fullmatch(column_key(rows[0][0]))):
        rows = rows[1:]
    counting = [str(number) for number in range(len(rows) + 1)]
    numbers = [marker_text(row[0].strip('"')) for row in rows if len(row) == 2]
    if len(rows) < 4 or numbers not in (counting[1:], counting[:-1]):
        return None
    labels = [marker_text(label.strip("\"'")) for _, label in rows]
    return labels if len(set(labels)) <= min(len(labels) / 2, MOST_CLASSES) else None


def _numbered_labels(path: Path, options: ReadOptions) -> list[str] | None:
    """From a table that has labels, and neither times nor samples."""

    def is_label(name: str) -> bool:
        return _is_label_name(name) or name.strip() == options.marker_column

    table = open_table(path, options.encoding, [], lambda cells: any(map(is_label, cells)))
    named = list(filter(is_label, table.header))
    has_numbers = any(
        name not in named and not _NUMBERING.fullmatch(column_key(name)) and is_numeric(table, i)
        for i, name in enumerate(table.header)
    )
    if not named or has_numbers or is_events_header(table.header):
        return None
    column = find_column(options.marker_column or named[0], table.header)
    return [marker_text("".join(cells[column : column + 1])) for _, cells in table.rows()]
