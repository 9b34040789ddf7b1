"""Delimited text, whatever its encoding, delimiter, decimal mark and lines above the header."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from mi_deep.data.readers.numbers import MISSING, clock_seconds, decimal_mark, is_number
from mi_deep.data.readers.text import file_encoding
from mi_deep.dsp.units import unit_name
from mi_deep.errors import MiDeepError

Row = tuple[int, list[str]]
"""A line number and its cells."""

# In order of preference: a comma may be a decimal mark, and a space may follow any delimiter.
_DELIMITERS = "\t;,| "
_LINES_JUDGED = 200
_LONGEST_LINE = 100_000
_COMMENT_MARKS = ("#", "%")


@dataclass(frozen=True)
class TextTable:
    """``header`` and ``units`` are empty if the file has no such row."""

    path: Path
    encoding: str
    delimiter: str
    mark: str
    preamble: str
    header: list[str]
    units: list[str]
    first_rows: list[Row]

    @property
    def width(self) -> int:
        """The usual number of cells in a row, less the empty one after a closing delimiter."""
        widths = Counter(len(cells) - (not cells[-1].strip()) for _, cells in self.first_rows)
        return widths.most_common(1)[0][0] if widths else 0

    def rows(self) -> Iterator[Row]:
        """Every row below the header that is not blank or a comment."""
        for skipped, lines in self.blocks(None):
            yield from self.split(lines, skipped)

    def blocks(self, size: int | None) -> Iterator[tuple[int, list[str]]]:
        """The lines below the header, ``size`` at a time, each with the number of lines before."""
        if not self.first_rows:
            return
        skipped = self.first_rows[0][0] - 1
        with self.path.open(encoding=self.encoding, errors="replace", newline="") as file:
            rest = islice(file, skipped, None)
            while lines := list(islice(rest, size)):
                yield skipped, lines
                skipped += len(lines)

    def split(self, lines: list[str], skipped: int) -> Iterator[Row]:
        return _split(lines, self.delimiter, skipped, comments=False)


def open_table(
    path: Path,
    encoding: str | None,
    notes: list[str],
    is_header: Callable[[list[str]], bool] = lambda cells: False,
) -> TextTable:
    """Find the layout from the first lines. ``is_header`` knows a header by its names."""
    encoding = file_encoding(path, encoding, notes)
    with path.open(encoding=encoding, errors="replace", newline="") as file:
        lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _LINES_JUDGED))
    if len(lines) > 2 and lines[-1].endswith("\0"):  # a crash may leave zeros behind
        lines[-1] = lines[-1].rstrip("\0")
    if any(len(line) == _LONGEST_LINE for line in lines):
        raise MiDeepError(
            f"a line is over {_LONGEST_LINE:,} characters long. A table needs a row for each "
            "sample and a column for each channel; transpose it."
        )
    if any("\0" in line for line in lines):
        raise MiDeepError("it holds binary data, not text. Give it its true extension.")
    splits = {mark: list(_split(lines, mark, 0, comments=True)) for mark in _DELIMITERS}
    for delimiter, rows in splits.items():
        named = (i for i, (_, cells) in enumerate(rows) if len(cells) > 1 and is_header(cells))
        if delimiter != " " and (header := next(named, None)) is not None:
            start = header + 1
            break
    else:
        scores = {
            mark: sum(len(cells) > 1 and _count_numbers(cells) > 0 for _, cells in rows)
            for mark, rows in splits.items()
        }
        delimiter = next(mark for mark in splits if scores[mark] >= max(scores.values()) / 2)
        rows = splits[delimiter]
        header, start = _find_header(rows)
    body = [row for row in rows[start:] if not _is_comment(row[1])]
    names = [] if header is None else [cell.strip() for cell in rows[header][1]]
    if names:
        names[0] = names[0].lstrip("#% \ufeff")
    has_units = header is not None and start > header + 1 and _is_units(rows[header + 1][1])
    return TextTable(
        path,
        encoding,
        delimiter,
        decimal_mark(cell for _, cells in body for cell in cells),
        "".join(lines[: body[0][0] - 1] if body else lines),
        names,
        [cell.strip() for cell in rows[start - 1][1]] if has_units else [],
        body,
    )


def column_key(name: str) -> str:
    """What is compared of a column's name: ``Trial Type`` and ``trial_type`` are equal."""
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _split(lines: Iterable[str], delimiter: str, skipped: int, comments: bool) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)) and (comments or not _is_comment(cells)):
                yield line, cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        if not comments:  # while delimiters are being tried, a wrong one may pair up quotes
            raise MiDeepError(f"a quote is left open on line {line}. Close it.") from error


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(_COMMENT_MARKS) and cells[0].strip().casefold() not in MISSING


def _count_numbers(cells: list[str]) -> int:
    if _is_comment(cells):
        return 0
    return sum(is_number(cell) or clock_seconds(cell) is not None for cell in cells)


def _is_units(cells: list[str]) -> bool:
    keys = [column_key(cell) for cell in cells]
    units = [key in ("", "s", "ms") or (unit_name(key) and not key.isdigit()) for key in keys]
    return sum(map(bool, units)) > len(cells) / 2


def _find_header(rows: list[Row]) -> tuple[int | None, int]:
    """The index of the header, if there is one, and of the first row of numbers."""
    counts = [_count_numbers(cells) for _, cells in rows]
    usual = Counter(count for count in counts if count).most_common(1)
    if not usual:
        return (0, 1) if len(rows) == 1 else (None, len(rows))
    start = next(i for i, count in enumerate(counts) if count > 0.6 * usual[0][0])
    width = len(rows[start][1])
    if _numbers_the_columns(rows[start][1]):
        return start, start + 1
    for index in reversed(range(start)):
        cells = rows[index][1]
        filled = sum(bool(cell.strip()) for cell in cells)
        # Decimal commas between commas double a row's width, and must be noticed, not skipped.
        is_names = filled > 1 and filled >= 0.45 * width and counts[index] < filled / 2
        if _is_comment(cells) and len(cells) != width:
            continue
        if is_names and not _is_units(cells):
            has_units = index + 1 < start and _is_units(rows[index + 1][1])
            return index, index + 2 if has_units else index + 1
    return None, start


def _numbers_the_columns(cells: list[str]) -> bool:
    """Whether a row is a header that counts up from 0 or 1, as pandas writes for an array."""
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    counting = [str(number) for number in range(len(numbers) + 1)]
    return len(numbers) > 2 and numbers in (counting[:-1], counting[1:])
