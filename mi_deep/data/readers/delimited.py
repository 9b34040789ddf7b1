"""CSV and TSV recordings: a row for each sample, a column for each channel."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mi_deep.data.readers import brainflow, openbci
from mi_deep.data.readers.columns import column_markers, find_column, is_numeric, load_columns
from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.events import is_events_header
from mi_deep.data.readers.labels import is_label_list
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.numbers import clock_seconds, to_numbers
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import TextTable, column_key, open_table
from mi_deep.data.readers.time_column import epoch_cues, in_seconds, keep_time
from mi_deep.data.readers.timestamps import timeline
from mi_deep.dsp.counters import is_counter_name
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.dsp.units import unit_name
from mi_deep.errors import MiDeepError, listed

_TIME = re.compile(r"((unix|lsl|elapsed) ?)?(t|time ?(stamp)?s?|seconds|sec|datetime|время)( .*)?")
_MARKER = re.compile(
    r"(markers?|marks?|mrk|events?|trig(ger)?s?|trg|sti(m(ulus|ulation)?)?|status|annotations?|cue|y"
    r"|labels?|class(es)?|target|condition|trial type|метк[аи]|маркеры?|класс|событие|стимул)"
    r" ?(channel|code|id|value|name|type|label|\d+)?|marker ?value ?int|eeg marker ?hardware"
)
_TRIAL = re.compile(r"(trial|epoch|проба|эпоха)( ?(id|no|number|index))?")
_BOOKKEEPING = re.compile(
    r"|n|no|id|idx|row|unnamed \d+|(sample|frame|subject|participant|patient|session|day|run|block"
    r"|отсч[её]т|номер)s?( ?(id|no|number|index))?|(event )?(date|duration)|s?freq|fs|sampling rate"
    r"|marker ?(index|type)"
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:sfreq|srate|fs)\b|частота дискретизации|\btime:)"
    r"[^\d\n]{0,12}(\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_UNIT_IN_NAME = re.compile(r"(.+?)[\s_,]+[(\[]?(\w+)[)\]]?|(.+?)[(\[](\w+)[)\]]")
_ABOUT_PEOPLE = re.compile(r"\b(subjects?|participants?|patient|name|age|sex|испытуемый|имя)\b")
_FEWEST_ROWS = 50


@dataclass(frozen=True)
class _Roles:
    """What each column is for, by index. Any of ``markers`` may turn out to hold them."""

    signals: list[int]
    time: int | None
    counter: int | None
    markers: list[int]
    trials: list[int]


def read(path: Path, options: ReadOptions) -> Content:
    notes: list[str] = []
    table = open_table(path, options.encoding, notes)
    if not table.first_rows:
        raise MiDeepError("it holds no rows of numbers, so it is not a recording.")
    if openbci.wrote(table):
        return openbci.read(table, options, notes)
    if brainflow.wrote(table):
        return brainflow.read(table, options, notes)
    if is_events_header(table.header, strictly=True):
        raise MiDeepError("it lists events, not samples. Give the recording, with events_file=.")
    names = list(table.header) or _name_columns(table, options)
    check_size(len(names))
    roles = _roles(table, names, None if options.events_file else options.marker_column)
    times = [index for index in (roles.time, roles.counter) if index is not None]
    columns = load_columns(table, names, roles.signals, times, roles.markers + roles.trials, notes)
    n_times = len(columns[roles.signals[0]])

    content = Content([], notes=notes)
    stated = options.sfreq or (float(m[1]) if (m := _RATE.search(table.preamble)) else None)
    seconds = None
    if roles.time is not None:
        seconds = in_seconds(columns[roles.time], column_key(names[roles.time]), stated, notes)
    timing = timeline(seconds, stated, None if roles.counter is None else columns[roles.counter])
    keep_time(content, timing, n_times)
    sfreq = timing.sfreq
    check_size(len(roles.signals), sfreq=sfreq)
    for index in roles.signals:
        label, unit = _label_and_unit(names[index])
        unit = table.units[index] if index < len(table.units) else unit
        content.channels.append(Channel(label, columns[index].view, sfreq, unit))

    cues = epoch_cues(seconds, list(timing.gaps))
    restarts = set(cues)
    for index in roles.trials:
        restarts.update((np.flatnonzero(columns[index][1:] != columns[index][:-1]) + 1).tolist())
    found = {i: column_markers(columns[i], sfreq, notes, restarts) for i in roles.markers}
    if len(found) > 1:  # a column that never changes, or always does, holds no markers
        found = {i: markers for i, markers in found.items() if 1 < len(markers) < n_times / 5}
    if len(found) > 1 and not options.events_file:
        raise MiDeepError(
            f"columns {listed(names[i] for i in found)} could each hold the markers. "
            f"Choose one, as in marker_column={names[min(found)]}."
        )
    for index, markers in found.items():
        if column_key(names[index]) == "event id":  # OpenViBE joins the events of one sample
            markers = [(sample, code) for sample, text in markers for code in text.split(":")]
        content.markers = [(cues.get(sample, sample) / sfreq, text) for sample, text in markers]
    return content


def holds_samples(path: Path, encoding: str | None) -> bool:
    """Whether a text file is meant as a recording, be it a damaged one.

    Notes, events files and lists of labels or of participants are not.
    """
    is_table = path.suffix.lower() != ".txt"
    try:
        table = open_table(path, encoding, [])
    except (MiDeepError, OSError):
        return is_table
    if is_events_header(table.header, strictly=True):
        return False
    if openbci.wrote(table) or any(map(is_electrode, table.header)):
        return True
    if is_label_list(path, encoding):
        return False
    width = max((len(cells) for _, cells in table.first_rows), default=0)
    numeric = sum(is_numeric(table, index) for index in range(width))
    if len(table.first_rows) >= _FEWEST_ROWS and numeric > max(1, width / 2):
        return True
    return is_table and not _ABOUT_PEOPLE.search(column_key(table.preamble))


def _roles(table: TextTable, names: list[str], marker_column: str | None) -> _Roles:
    keys = [column_key(name) for name in names]
    electrodes = [i for i, name in enumerate(names) if is_electrode(name)]
    others = {i: key for i, key in enumerate(keys) if i not in electrodes}
    named = [i for i, key in others.items() if _MARKER.fullmatch(key)]
    joined = [key.replace(" ", "") for key in keys]
    if "markervalueint" in joined:  # in EmotivPRO's files, MarkerType says only who sent it
        named = [i for i in named if joined[i] != "markertype"]
    counters = [i for i in others if is_counter_name(names[i]) and is_numeric(table, i)]
    known = (_TIME, _MARKER, _TRIAL, _BOOKKEEPING)
    unknown = [i for i, key in others.items() if not any(p.fullmatch(key) for p in known)]
    if marker_column is not None:
        markers = [find_column(marker_column, names)]
    else:
        markers = named or [i for i in unknown if not is_numeric(table, i)]
    signals = {*electrodes, *(i for i in unknown if is_numeric(table, i))} - {*markers, *counters}
    if not signals:
        raise MiDeepError(f"none of its columns ({listed(names)}) holds a signal.")
    return _Roles(
        sorted(signals),
        next((i for i, key in others.items() if _is_time(table, i, key)), None),
        next((i for i in counters if i not in markers), None),
        markers,
        [i for i, key in others.items() if _TRIAL.fullmatch(key) and i not in markers],
    )


def _is_time(table: TextTable, index: int, key: str) -> bool:
    first = table.first_rows[0][1]
    is_clock = index < len(first) and clock_seconds(first[index]) is not None
    return bool(_TIME.fullmatch(key)) and (is_clock or is_numeric(table, index))


def _name_columns(table: TextTable, options: ReadOptions) -> list[str]:
    """Names for a table without a header: a rising first column is time, a stepped last marks."""
    lines, rows = zip(*table.first_rows, strict=True)
    width = max(map(len, rows))
    if options.channels and len(options.channels) == width:
        return list(options.channels)
    names = [f"column {index + 1}" for index in range(width)]
    if width > 2 and is_numeric(table, 0):
        first = to_numbers([row[0] for row in rows], table.mark, lines, names[0])
        names[0] = "time" if (np.diff(first) >= 0).all() and first[-1] > first[0] else names[0]
    last = {row[-1].strip() if len(row) == width else "" for row in rows}
    if width > 2 and len(rows) >= _FEWEST_ROWS and len(last) <= 5:
        names[-1] = "marker"
    return names


def _label_and_unit(name: str) -> tuple[str, str | None]:
    if match := _UNIT_IN_NAME.fullmatch(name):
        label, unit = match[1] or match[3], match[2] or match[4]
        if unit_name(unit) and not unit.isdigit():
            return label, unit
    return name, None
