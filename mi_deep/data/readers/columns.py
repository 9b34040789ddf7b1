"""Loading a table of samples column by column, and finding the markers in a column."""

import re
from collections.abc import Collection
from itertools import chain, pairwise
from typing import Any

import numpy as np

from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.numbers import MISSING, clock_seconds, is_number, to_numbers, to_times
from mi_deep.data.readers.table import Row, TextTable, column_key
from mi_deep.data.readers.triggers import settled
from mi_deep.errors import MiDeepError, unknown_choice

_CELLS_AT_ONCE = 200_000
_SHORTEST_LABEL = 0.25
_WHOLE_NUMBER = re.compile(r"([+-]?\d+)[.,]0*|[+-]?\d(\.\d+)?e\+\d\d", re.IGNORECASE)


def load_columns(
    table: TextTable,
    names: list[str],
    signals: Collection[int],
    times: Collection[int],
    texts: Collection[int],
    notes: list[str],
) -> dict[int, np.ndarray]:
    """The columns with those indices, as float32, as float64 and as strings."""
    parts: dict[int, list[np.ndarray]] = {index: [] for index in (*signals, *times, *texts)}
    numeric, n_rows = [*signals, *times], 0
    blocks = chain(table.blocks(max(1, _CELLS_AT_ONCE // len(names))), [None])
    for block, following in pairwise(blocks):
        skipped, lines = block or (0, [])
        if following is None and _drop_cut_row(table, lines, numeric, times):
            notes.append(
                f"Leaving out the last row, line {skipped + len(lines) + 1}: it is cut short, as "
                "when a recorder is stopped while it writes."
            )
        if not lines:
            continue
        n_rows += len(lines)
        check_size(len(names), n_rows)
        try:
            columns = _tidy_block(table, lines, len(names), numeric, texts)
        except ValueError:
            if not (rows := list(table.split(lines, skipped))):
                continue
            columns = _any_block(table, rows, names, signals, times, texts)
        for index in texts:
            spelling = {cell: marker_text(cell) for cell in set(columns[index])}
            columns[index] = np.array([spelling[cell] for cell in columns[index]], object)
        with np.errstate(over="ignore"):
            for index, part in parts.items():
                kind = np.float32 if index in signals else columns[index].dtype
                part.append(np.array(columns[index], kind))
    if not any(parts.values()):
        raise MiDeepError("it is truncated within its first row, and holds no samples.")
    return {index: np.concatenate(parts.pop(index)) for index in list(parts)}


def find_column(wanted: str, names: list[str]) -> int:
    """The column that ``marker_column`` names."""
    keys = [column_key(name) for name in names]
    if column_key(wanted) not in keys:
        raise unknown_choice("marker_column", wanted, names)
    return keys.index(column_key(wanted))


def marker_text(cell: str) -> str:
    """A cell as a marker: empty if missing, and ``2`` for ``2.0``."""
    cell = cell.strip()
    if cell.casefold() in MISSING:
        return ""
    if (match := _WHOLE_NUMBER.fullmatch(cell)) is None:
        return cell
    return str(int(match[1])) if match[1] else f"{float(cell):.15g}"


def column_markers(
    texts: np.ndarray, sfreq: float, notes: list[str], restarts: Collection[int] = ()
) -> list[tuple[int, str]]:
    """The sample and text of each marker, from single marks or from labels held for a trial.

    Between single marks, 0 means none. A held label starts again at each of ``restarts``.
    """
    if all(text.isdecimal() and len(text) < 10 for text in set(texts)):
        codes = texts.astype(np.int64)
        steady = settled(codes, sfreq, notes)
        texts = np.where(steady == codes, texts, steady.astype(str))
    changes = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
    lengths = np.diff(changes, append=len(texts))
    marked = (texts[changes] != "") & (texts[changes] != "0")
    is_held = marked.any() and np.median(lengths[marked]) >= _SHORTEST_LABEL * sfreq
    zero_counts = is_held or np.mean(texts == "") > 0.5
    starts = sorted({*changes.tolist(), *(restarts if is_held else ())})
    return [(i, texts[i]) for i in starts if texts[i] and (zero_counts or texts[i] != "0")]


def is_numeric(table: TextTable, index: int) -> bool:
    """Whether a column's first rows hold numbers, as opposed to words or nothing."""
    cells = [c[index] for _, c in table.first_rows if index < len(c)]
    filled = [cell for cell in cells if cell.strip().casefold() not in MISSING - {"nan"}]
    return sum(map(is_number, filled)) > len(filled) / 2


def _drop_cut_row(
    table: TextTable, lines: list[str], numeric: list[int], times: Collection[int]
) -> bool:
    """Remove the file's last row from ``lines`` if its writer never finished it."""
    while lines and not lines[-1].strip("\0\x1a \t\r\n"):  # a crash may leave zeros behind
        lines.pop()
    if not lines:
        return False
    is_ended, lines[-1] = lines[-1].endswith(("\r", "\n")), lines[-1].rstrip("\0")
    if not (rows := list(table.split(lines[-1:], 0))):
        return False
    cells, first = rows[0][1], table.first_rows[0][1]
    last = len(cells) - 1
    is_cut = last < max(numeric)
    if not is_ended and not is_cut:
        narrowest = min(len(row) for _, row in table.first_rows[:-1] or table.first_rows)
        is_value = is_number(cells[last]) or clock_seconds(cells[last]) is not None
        is_cut = len(cells) < narrowest or (last in numeric and not is_value)
        if last in times and last < len(first):
            is_cut |= len(cells[last].split(".")[0]) < len(first[last].split(".")[0]) - 1
    if is_cut:
        lines.pop()
    return is_cut


def _tidy_block(
    table: TextTable, lines: list[str], width: int, numeric: list[int], texts: Collection[int]
) -> dict[int, Any]:
    """Several times as fast as ``_any_block``, but anything irregular raises ValueError."""
    delimiter, joined = table.delimiter, "".join(lines)
    is_regular = all(line.count(delimiter) == width - 1 and line[0] not in "#%" for line in lines)
    if not is_regular or '"' in joined or (table.mark == "," and "." in joined):
        raise ValueError
    plain = [line.replace(",", ".") for line in lines] if table.mark == "," else lines
    values = np.loadtxt(plain, delimiter=delimiter, usecols=numeric, comments=None, ndmin=2)
    cells = {i: [line.rsplit(delimiter, width - i)[i - width] for line in lines] for i in texts}
    return dict(zip(numeric, values.T, strict=True)) | cells


def _any_block(
    table: TextTable,
    rows: list[Row],
    names: list[str],
    signals: Collection[int],
    times: Collection[int],
    texts: Collection[int],
) -> dict[int, Any]:
    for row in rows:
        if len(row[1]) != len(names):
            _fit_row(row, len(names), max([*signals, *times]) + 1, table.delimiter)
    lines, cells = zip(*rows, strict=True)
    columns = list(zip(*cells, strict=True))
    return {
        **{i: to_numbers(columns[i], table.mark, lines, names[i]) for i in signals},
        **{i: to_times(columns[i], table.mark, lines, names[i]) for i in times},
        **{i: columns[i] for i in texts},
    }


def _fit_row(row: Row, width: int, needed: int, delimiter: str) -> None:
    line, cells = row
    if len(cells) < needed:
        raise MiDeepError(
            f"line {line} has {len(cells)} of {width} values, so it is truncated or the line is no "
            "sample. Delete that line to use the rest."
        )
    if any(map(str.strip, cells[width:])):
        cause = (
            "Commas that both separate values and mark decimals are ambiguous: save it with "
            "semicolons or with decimal points."
            if delimiter == ","
            else "Give each column a name."
        )
        raise MiDeepError(f"line {line} has {len(cells)} values for {width} columns. {cause}")
    cells[:] = cells[:width] + [""] * (width - len(cells))
