"""CSV and TSV recordings: a row for each sample, a column for each channel."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from mi_deep.data.readers import openbci
from mi_deep.data.readers.columns import column_markers, find_column, is_numeric, load_columns
from mi_deep.data.readers.content import Channel, Clock, Content
from mi_deep.data.readers.events import is_events_header
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.numbers import clock_seconds, to_numbers
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import Table, column_key, open_table
from mi_deep.data.readers.timestamps import follow, nominal_rate, rough_period
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.dsp.units import unit_name
from mi_deep.errors import MiDeepError, listed

_TIME = re.compile(r"((unix|lsl|elapsed) ?)?(t|time ?(stamp)?s?|seconds|sec|datetime|время)( .*)?")
_MARKER = re.compile(
    r"(markers?|marks?|mrk|events?|trig(ger)?s?|trg|sti(m(ulus|ulation)?)?|status|annotations?|cue|y"
    r"|labels?|class(es)?|target|condition|trial type|метк[аи]|маркеры?|класс|событие|стимул)"
    r" ?(channel|code|id|value|name|type|label|\d+)?"
)
_TRIAL = re.compile(r"(trial|epoch|проба|эпоха)( ?(id|no|number|index))?")
_BOOKKEEPING = re.compile(
    r"|n|no|id|idx|row|unnamed \d+|(sample|frame|subject|participant|patient|session|day|run|block"
    r"|отсч[её]т|номер)s?( ?(id|no|number|index))?|(event )?(date|duration)|s?freq|fs|sampling rate"
)
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:sfreq|srate|fs)\b|частота дискретизации|\btime:)"
    r"[^\d\n]{0,12}(\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_UNIT_IN_NAME = re.compile(r"(.+?)[\s_,]+[(\[]?(\w+)[)\]]?|(.+?)[(\[](\w+)[)\]]")
_SECONDS_PER = {
    "s": 1,
    "sec": 1,
    "с": 1,
    "ms": 1e-3,
    "мс": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
_FEWEST_ROWS = 50


def read(path: Path, options: ReadOptions) -> Content:
    notes: list[str] = []
    table = open_table(path, options.encoding, notes)
    if not table.first_rows:
        raise MiDeepError("it holds no rows of numbers, so it is not a recording.")
    if openbci.wrote(table):
        return openbci.read(table, options, notes)
    if is_events_header(table.header, strictly=True):
        raise MiDeepError("it lists events, not samples. Give the recording, with events_file=.")
    names = list(table.header) or _name_columns(table, options)
    check_size(len(names))
    keys = [column_key(name) for name in names]
    time = next((i for i, key in enumerate(keys) if _is_time(table, i, key)), None)
    trials = [i for i, key in enumerate(keys) if _TRIAL.fullmatch(key)]
    free = [
        i
        for i, key in enumerate(keys)
        if i not in trials
        and (is_electrode(names[i]) or not (_TIME.fullmatch(key) or _BOOKKEEPING.fullmatch(key)))
    ]
    marks = [i for i in free if _MARKER.fullmatch(keys[i])]
    if options.marker_column and not options.events_file:
        candidates = [find_column(options.marker_column, names)]
    else:
        candidates = marks or [
            i for i in free if not is_numeric(table, i) and not is_electrode(names[i])
        ]
    signals = [
        i
        for i in free
        if i not in marks + candidates and (is_electrode(names[i]) or is_numeric(table, i))
    ]
    if not signals:
        raise MiDeepError(f"none of its columns ({listed(names)}) holds a signal.")
    columns = load_columns(
        table, names, signals, [] if time is None else [time], candidates + trials
    )

    content = Content([], notes=notes)
    stated = options.sfreq or (float(m[1]) if (m := _RATE.search(table.preamble)) else None)
    seconds = None if time is None else _seconds(columns[time], keys[time], stated, notes)
    sfreq, gaps = _keep_time(content, seconds, stated)
    check_size(len(signals), sfreq=sfreq)
    for index in signals:
        label, unit = _label_and_unit(names[index])
        unit = table.units[index] if index < len(table.units) else unit
        content.channels.append(Channel(label, columns[index].view, sfreq, unit))

    restarts = {
        *gaps,
        *(i for k in trials for i in np.flatnonzero(columns[k][1:] != columns[k][:-1]) + 1),
    }
    if seconds is None or not _restarts_each_trial(seconds, gaps):
        restarts -= set(gaps)
        zeros = {}
    else:
        edges = pairwise([0, *gaps, len(seconds)])
        zeros = {a: a + int(np.abs(seconds[a:b]).argmin()) for a, b in edges}
    found = {i: column_markers(columns[i], sfreq, restarts) for i in candidates}
    found = {i: markers for i, markers in found.items() if len(markers) > (len(candidates) > 1)}
    if len(found) > 1 and not options.events_file:
        raise MiDeepError(
            f"columns {listed(names[i] for i in found)} could each hold the markers. "
            f"Choose one, as in marker_column={names[min(found)]}."
        )
    for markers in found.values():
        content.markers = [(zeros.get(sample, sample) / sfreq, text) for sample, text in markers]
    return content


def holds_samples(path: Path, encoding: str | None) -> bool:
    """Whether a text file is meant as a recording, and is not a note or a list of subjects."""
    try:
        table = open_table(path, encoding, [])
    except (MiDeepError, OSError):
        return path.suffix.lower() != ".txt"
    if not table.header and not table.first_rows:
        return path.suffix.lower() != ".txt"
    if is_events_header(table.header, strictly=True):
        return False
    if openbci.wrote(table) or any(map(is_electrode, table.header)):
        return True
    width = max((len(cells) for _, cells in table.first_rows), default=0)
    numeric = sum(is_numeric(table, index) for index in range(width))
    return len(table.first_rows) >= _FEWEST_ROWS and numeric > max(1, width / 2)


def _is_time(table: Table, index: int, key: str) -> bool:
    first = table.first_rows[0][1]
    is_clock = index < len(first) and clock_seconds(first[index]) is not None
    return bool(_TIME.fullmatch(key)) and (is_clock or is_numeric(table, index))


def _name_columns(table: Table, options: ReadOptions) -> list[str]:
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


def _seconds(
    times: np.ndarray, key: str, sfreq: float | None, notes: list[str]
) -> np.ndarray | None:
    """A time column in seconds, or None if it merely counts samples or is of no use."""
    if not np.isfinite(times).all() or not (period := rough_period(times)) > 0:
        notes.append("Ignoring the time column: it has empty cells or does not advance.")
        return None
    if (named := _SECONDS_PER.get(key.split()[-1])) is not None:
        return times * named
    if period == 1 and sfreq != 1000 and times[0] < 1e9:
        return None
    unit = min(
        ("s", "ms", "us", "ns"),
        key=lambda u: abs(np.log(period * _SECONDS_PER[u] * (sfreq or 500))),
    )
    if unit != "s":
        notes.append(f"Taking the time column as {unit}, going by its steps.")
    return times * _SECONDS_PER[unit]


def _keep_time(
    content: Content, seconds: np.ndarray | None, stated: float | None
) -> tuple[float, dict[int, float]]:
    """Give ``content`` its clock and gaps. Returns the rate, and the gaps by sample."""
    if seconds is None:
        if stated is None:
            raise MiDeepError(
                "it does not give its sampling rate: no column holds the time in a known unit. "
                "Give the rate in Hz, as in sfreq=250."
            )
        return stated, {}
    even, gaps, measured = follow(seconds)
    sfreq = stated or nominal_rate(measured)
    if stated is None:
        content.notes.append(
            f"Taking the rate as {sfreq:g} Hz from the time column; sfreq= sets it."
        )
    elif abs(measured / sfreq - 1) > 0.02:
        content.notes.append(f"Taking the rate as {sfreq:g} Hz; its times say {measured:.4g} Hz.")
    content.clock = Clock(even, sfreq)
    content.gaps = [(sample / sfreq, missing) for sample, missing in gaps.items()]
    return sfreq, gaps


def _restarts_each_trial(seconds: np.ndarray, gaps: dict[int, float]) -> bool:
    """Whether the table is a row of epochs, each timed from its own cue."""
    return bool(gaps) and all(seconds[sample] == seconds[0] <= 0 for sample in gaps)
