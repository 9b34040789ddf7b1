"""Events files: a row for each marker, with its time and its text."""

import re
from pathlib import Path

import numpy as np

from mi_deep.data.readers.columns import find_column, marker_text
from mi_deep.data.readers.content import Content
from mi_deep.data.readers.numbers import may_be_thousands, to_times
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import TextTable, column_key, open_table
from mi_deep.dsp.electrodes import is_electrode
from mi_deep.errors import MiDeepError, listed

_ONSET = re.compile(
    r"(onset|start|time ?(stamp)?|t|seconds|начало|время)( time)?( in)?"
    r"( (?P<unit>s|secs?|seconds|с|ms|msec|milliseconds|мс))?"
)
_SAMPLE = re.compile(r"((onset|start) )?(samples?|latency|position|отсч[её]т)( (index|number))?")
_LABELS = (
    "trial type", "label", "class", "condition", "marker", "event", "event type", "type",
    "description", "annotation", "name", "trigger", "stimulus", "класс", "метка", "маркер",
    "событие", "value", "code", "event id",
)  # fmt: skip


def is_events_header(names: list[str], strictly: bool = False) -> bool:
    """``strictly`` leaves out headers that a table of samples could have too."""
    keys = [column_key(name) for name in names]
    timed = [key for key in keys if _ONSET.fullmatch(key) or _SAMPLE.fullmatch(key)]
    if not strictly:
        return bool(timed) and any(key in (*_LABELS, "duration") for key in keys)
    rest = set(keys) - {*timed, *_LABELS, "duration", ""}
    return bool(timed) and ("onset" in keys or not rest) and not any(map(is_electrode, names))


def read_events(
    path: Path, options: ReadOptions, notes: list[str]
) -> tuple[np.ndarray, list[str], str]:
    """The times and texts of the markers, and the key of the column that the times are from."""
    if path.stat().st_size == 0:
        raise MiDeepError("nothing is written: it is empty. Export it again, or delete it.")
    table = open_table(path, options.encoding, notes, is_events_header)
    rows = list(table.rows())
    if not rows:
        return np.empty(0), [], "onset"
    names = table.header or _name_columns(table)
    keys = [column_key(name) for name in names]
    timed = [i for pattern in (_ONSET, _SAMPLE) for i, k in enumerate(keys) if pattern.fullmatch(k)]
    if not timed:
        raise MiDeepError(
            f"none of its columns ({listed(names)}) gives the time. Call it onset for seconds, "
            "onset_ms for milliseconds or sample."
        )
    for line, cells in rows:
        if any(map(str.strip, cells[len(names) :])):
            raise MiDeepError(
                f"line {line} has {len(cells)} values for {len(names)} columns: it is ambiguous. "
                "Quote text that holds the delimiter, and write no decimal commas between commas."
            )
        cells += [""] * (len(names) - len(cells))
    labels = _label_columns(names, timed, options.marker_column)
    texts = [next(filter(None, (marker_text(cells[i]) for i in labels)), "") for _, cells in rows]
    onsets = [cells[timed[0]] for _, cells in rows]
    if table.mark == "," and may_be_thousands(onsets):
        example = next(cell.strip() for cell in onsets if "," in cell)
        if _seconds_per_unit(keys[timed[0]]) != 1:
            raise MiDeepError(
                f"'{example}' in column {names[timed[0]]} is ambiguous: its comma may group "
                "thousands or mark decimals. Save the numbers without it."
            )
        notes.append(f"Taking the comma in '{example}' for a decimal mark.")
    times = to_times(onsets, table.mark, [line for line, _ in rows], names[timed[0]])
    kept = np.flatnonzero(np.isfinite(times) & np.array([bool(text) for text in texts]))
    if lost := len(rows) - len(kept):
        notes.append(f"Leaving out {lost} rows of the events file that lack a time or a label.")
    return times[kept], [texts[index] for index in kept], keys[timed[0]]


def apply_events(path: Path, content: Content, options: ReadOptions) -> bool:
    """Replace the markers of ``content`` with those of the file, unless it has none."""
    times, texts, key = read_events(path, options, content.notes)
    if not texts:
        return False
    if (unit := _seconds_per_unit(key)) is None:
        positions = (times - (key == "latency")) / content.sfreq  # EEGLAB counts from 1
    else:
        positions = _positions(times * unit, key, content, options)
    duration = len(content.channels[0].values()) / content.channels[0].sfreq
    if np.mean((positions >= 0) & (positions <= duration)) < 0.5:
        raise MiDeepError(
            f"its times run from {times.min():g} to {times.max():g}, mostly outside the "
            f"{duration:g} s of signal. If not in seconds, call the column onset_ms or sample."
        )
    content.markers = list(zip(positions.tolist(), texts, strict=True))
    return True


def _seconds_per_unit(key: str) -> float | None:
    """None for a column that counts samples."""
    if (match := _ONSET.fullmatch(key)) is None:
        return None
    return 1e-3 if (match["unit"] or "").startswith(("m", "м")) else 1.0


def _positions(seconds: np.ndarray, key: str, content: Content, options: ReadOptions) -> np.ndarray:
    """Times count from the first sample, or are on the recording's own clock."""
    if (clock := content.clock) is None:
        return seconds * (options.sfreq or content.sfreq) / content.sfreq
    origin = clock.times[0]
    relative, absolute = (np.array([clock.position(t + o) for t in seconds]) for o in (origin, 0))
    if abs(origin) < 0.5 / content.sfreq:
        return absolute
    lead = int(np.isfinite(absolute).sum() - np.isfinite(relative).sum())
    on_clock = lead > 0 or (lead == 0 and not key.startswith("onset"))
    start = "are on the recording's clock" if on_clock else "count from the first sample"
    content.notes.append(f"Taking it that the times in the events file {start}.")
    return absolute if on_clock else relative


def _name_columns(table: TextTable) -> list[str]:
    """Without a header: MNE's sample, 0, code; else seconds first and the label last."""
    rows = [cells for _, cells in table.first_rows]
    if all(len(row) == 3 and row[0].isdigit() and row[1].strip() == "0" for row in rows):
        return ["sample", "previous", "code"]
    if len(rows[0]) < 2 or (table.delimiter == "," and len(rows[0]) > 2):
        raise MiDeepError("it has no header. Add one that names the columns, like onset,label.")
    return ["onset", *[""] * (len(rows[0]) - 2), "label"]


def _label_columns(names: list[str], timed: list[int], wanted: str | None) -> list[int]:
    """The columns that may hold the text, best first: a row takes the first that it fills."""
    if wanted is not None:
        return [find_column(wanted, names)]
    keys = [column_key(name) for name in names]
    rest = [i for i, key in enumerate(keys) if i not in timed and key not in ("duration", "")]
    if known := [keys.index(label) for label in _LABELS if label in keys]:
        return known
    if len(rest) > 1:
        raise MiDeepError(
            f"columns {listed(names[i] for i in rest)} could each hold the markers. "
            f"Choose one, as in marker_column={names[rest[0]]}."
        )
    return rest
