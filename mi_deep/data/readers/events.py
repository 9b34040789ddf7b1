"""Events files: a row for each marker, with its time and its text."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mi_deep.data.readers.columns import find_column, marker_text
from mi_deep.data.readers.content import Content, is_break
from mi_deep.data.readers.numbers import may_be_thousands, to_times
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import TextTable, column_key, open_table
from mi_deep.data.readers.triggers import rejected_trials
from mi_deep.data.suggestion import CLASS_WORD
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.dsp.markers import marker_key
from mi_deep.errors import MiDeepError, listed
from mi_deep.files import text_of

_ONSET = re.compile(
    r"(onset|start|time ?(stamp)?|t|seconds|latency(?= )|начало|время)( time)?( in)?"
    r"( (?P<unit>s|secs?|seconds|с|ms|msec|milliseconds|мс))?"
)
_SAMPLE = re.compile(
    r"((onset|start) )?(samples?|latency|position|отсч[её]т)( (index|number|(in )?samples))?"
)
_LABELS = (
    "trial type", "label", "class", "condition", "marker", "event", "event type", "type",
    "description", "annotation", "name", "trigger", "stimulus", "класс", "метка", "маркер",
    "событие", "value", "code", "event id", "marker value",
)  # fmt: skip
_MOST_KINDS = 40
_VAGUE = re.compile(r"stim|cue|trial|event|mark|trig|task|imag|motor")


def is_events_header(names: list[str], strictly: bool = False) -> bool:
    """``strictly`` leaves out headers that a table of samples could have too."""
    keys = [column_key(name) for name in names]
    timed = [key for key in keys if _ONSET.fullmatch(key) or _SAMPLE.fullmatch(key)]
    if not strictly:
        return bool(timed) and any(key in (*_LABELS, "duration") for key in keys)
    rest = set(keys) - {*timed, *_LABELS, "duration", ""}
    is_list = not rest or not {"onset", "latency"}.isdisjoint(keys)
    return bool(timed) and is_list and not any(map(is_electrode, names))


@dataclass(frozen=True)
class EventRows:
    """``times`` has each column that gives the time, best first, under its key."""

    times: dict[str, np.ndarray]
    durations: np.ndarray
    texts: list[str]


def read_events(path: Path, options: ReadOptions, notes: list[str]) -> EventRows:
    if path.stat().st_size == 0:
        raise MiDeepError("nothing is written: it is empty. Export it again, or delete it.")
    table = open_table(path, options.encoding, notes, is_events_header)
    rows = list(table.rows())
    if not rows:
        return EventRows({}, np.empty(0), [])
    names = table.header or _name_columns(table)
    keys = [column_key(name) for name in names]
    timed = [i for pattern in (_ONSET, _SAMPLE) for i, k in enumerate(keys) if pattern.fullmatch(k)]
    if not timed:
        raise MiDeepError(
            f"none of its columns ({listed(names)}) gives the time. Call it onset for seconds, "
            "onset_ms for milliseconds or sample. If it has only labels, name theirs with "
            "marker_column=."
        )
    for line, cells in rows:
        if any(map(str.strip, cells[len(names) :])):
            raise MiDeepError(
                f"line {line} has {len(cells)} values for {len(names)} columns: it is ambiguous. "
                "Quote text that holds the delimiter, and write no decimal commas between commas."
            )
        cells += [""] * (len(names) - len(cells))
    lines, columns = [line for line, _ in rows], list(zip(*(c for _, c in rows), strict=False))
    texts, finer = _texts(names, columns, timed, options.marker_column, notes)
    # A finer label is a further row with the same time.
    order = [*range(len(rows)), *finer]
    lines, columns = [lines[i] for i in order], [tuple(c[i] for i in order) for c in columns]
    texts += finer.values()
    if table.mark == "," and may_be_thousands(onsets := columns[timed[0]]):
        example = next(cell.strip() for cell in onsets if "," in cell)
        if _seconds_per_unit(keys[timed[0]]) != 1:
            raise MiDeepError(
                f"'{example}' in column {names[timed[0]]} is ambiguous: its comma may group "
                "thousands or mark decimals. Save the numbers without it."
            )
        notes.append(f"Taking the comma in '{example}' for a decimal mark.")
    best = to_times(columns[timed[0]], table.mark, lines, names[timed[0]])
    kept = np.flatnonzero(np.isfinite(best) & np.array([bool(text) for text in texts]))
    if lost := len(texts) - len(kept):
        notes.append(f"Leaving out {lost} rows of the events file that lack a time or a label.")
    times, durations = {keys[timed[0]]: best[kept]}, np.zeros(len(kept))
    for index in timed[1:]:
        with suppress(MiDeepError):
            times.setdefault(keys[index], to_times(columns[index], table.mark, lines, "")[kept])
    if "duration" in keys:
        with suppress(MiDeepError):
            durations = to_times(columns[keys.index("duration")], table.mark, lines, "")[kept]
    return EventRows(times, durations, [texts[index] for index in kept])


def apply_events(path: Path, content: Content, options: ReadOptions) -> bool:
    """Replace the markers of ``content`` with those of the file, unless it has none."""
    rows = read_events(path, options, content.notes)
    if not rows.texts:
        return False
    duration = len(content.channels[0].values()) / content.channels[0].sfreq
    for key, times in rows.times.items():
        notes: list[str] = []
        if (unit := _seconds_per_unit(key)) is None and _are_seconds(times, key, duration):
            notes.append(f"Taking the column {key} as seconds: as samples, all would come at once.")
            unit = 1.0
        if unit is None:
            positions = (times - (key == "latency")) / content.sfreq  # EEGLAB counts from 1
        else:
            positions = _positions(times * unit, key, content, options, notes)
        if np.mean((positions >= 0) & (positions <= duration)) >= 0.5:
            break
    else:
        times = next(iter(rows.times.values()))
        raise MiDeepError(
            f"its times run from {times.min():g} to {times.max():g}, mostly outside the "
            f"{duration:g} s of signal. If not in seconds, call the column onset_ms or sample."
        )
    content.notes += notes
    content.bad += rejected_trials(content.markers)
    content.markers = [marker for marker in content.markers if is_break(marker[1])]
    lengths = rows.durations * (unit or 1 / content.sfreq)
    for event in zip(positions.tolist(), lengths.tolist(), rows.texts, strict=True):
        content.annotate(*event)
    return True


def _are_seconds(times: np.ndarray, key: str, duration: float) -> bool:
    """Whether a column that usually counts samples holds numbers that only seconds explain."""
    times = times[np.isfinite(times)]
    is_whole = (times == np.rint(times)).all()
    if is_whole and (len(times) < 2 or "sample" in key):
        return False
    return bool(np.median(times) <= duration)


def _seconds_per_unit(key: str) -> float | None:
    """None for a column that counts samples."""
    if (match := _ONSET.fullmatch(key)) is None:
        return None
    return 1e-3 if (match["unit"] or "").startswith(("m", "м")) else 1.0


def _positions(
    seconds: np.ndarray, key: str, content: Content, options: ReadOptions, notes: list[str]
) -> np.ndarray:
    """Times count from the first sample, or are on the recording's own clock."""
    if (clock := content.clock) is None:
        return seconds * (options.sfreq or content.sfreq) / content.sfreq
    origin = clock.times[0]
    relative, absolute = (np.array([clock.position(t + o) for t in seconds]) for o in (origin, 0))
    if abs(origin) < 0.5 / content.sfreq:
        return absolute
    lead = int(np.isfinite(absolute).sum() - np.isfinite(relative).sum())
    on_clock = lead > 0 or (lead == 0 and not key.startswith(("onset", "latency")))
    start = "are on the recording's clock" if on_clock else "count from the first sample"
    notes.append(f"Taking it that the times in the events file {start}.")
    return absolute if on_clock else relative


def _name_columns(table: TextTable) -> list[str]:
    """Without a header: MNE's sample, 0, code; else seconds first and the label last."""
    rows = [cells for _, cells in table.first_rows]
    if all(len(row) == 3 and row[0].isdigit() and row[1].strip() == "0" for row in rows):
        return ["sample", "previous", "code"]
    if len(rows[0]) < 2 or (table.delimiter == "," and len(rows[0]) > 2):
        raise MiDeepError("it has no header. Add one that names the columns, like onset,label.")
    return ["onset", *[""] * (len(rows[0]) - 2), "label"]


def _texts(
    names: list[str],
    columns: list[tuple[str, ...]],
    timed: list[int],
    wanted: str | None,
    notes: list[str],
) -> tuple[list[str], dict[int, str]]:
    """Each row's text, from the best label column that it fills, and some rows' finer labels."""
    cells = [[marker_text(text_of(cell)) for cell in column] for column in columns]
    if wanted is not None:
        return cells[find_column(wanted, names)], {}
    keys = [column_key(name) for name in names]
    rest = [i for i, key in enumerate(keys) if i not in timed and key not in ("duration", "")]
    known = [keys.index(label) for label in _LABELS if label in keys]
    if not known and len(rest) > 1:
        raise MiDeepError(
            f"columns {listed(names[i] for i in rest)} could each hold the markers. "
            f"Choose one, as in marker_column={names[rest[0]]}."
        )
    texts = [
        next(filter(None, (cells[i][row] for i in known or rest)), "")
        for row in range(len(cells[0]))
    ]
    for index in dict.fromkeys(known + rest):
        pairs = Counter(pair for pair in zip(texts, cells[index], strict=True) if all(pair))
        kinds, count = Counter(text for text, _ in pairs), sum(pairs.values())
        if len(kinds) < len(pairs) <= min(count / 2, _MOST_KINDS):
            values = listed(sorted({value for _, value in pairs}), most=6)
            only, *others = set(map(marker_key, kinds))
            # A run of one class keeps its name, whatever else is noted of its trials.
            is_vague = _VAGUE.match(only) or (index in known and not CLASS_WORD.search(only))
            if is_vague and not others and count == sum(map(bool, texts)):
                notes.append(
                    f"Taking the markers from column {names[index]} ({values}), since all rows are "
                    f"'{only}' otherwise; marker_column= sets it."
                )
                return cells[index], {}
            vague = [text for text in kinds if _VAGUE.match(marker_key(text))]
            is_split = len(vague) == 1 and kinds[vague[0]] > 1
            if is_split and index in known and not any(map(CLASS_WORD.search, kinds)):
                notes.append(
                    f"Taking column {names[index]} too where a row is '{vague[0]}'; "
                    f"marker_column={names[index]} takes it alone."
                )
                rows = enumerate(zip(texts, cells[index], strict=True))
                return texts, {row: value for row, (text, value) in rows if value and text in vague}
            notes.append(f"marker_column={names[index]} would tell more markers apart: {values}.")
            break
    return texts, {}
