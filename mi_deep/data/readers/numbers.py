"""Numbers and times in table cells, as people and spreadsheets of any locale write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

import numpy as np

from mi_deep.errors import MiDeepError

_SPREADSHEET_ERRORS = "#n/a #div/0! #value! #ref! #num! #name? #н/д #дел/0! #знач! #число!"
MISSING = frozenset({"", "nan", "na", "n/a", "null", "none", "-", *_SPREADSHEET_ERRORS.split()})
_TIDY = str.maketrans("−–", "--", " \u00a0\u202f'’")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?|[+-]?(nan|inf)", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)")
_OTHER = {".": ",", ",": "."}


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip().translate(_TIDY)) is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that most cells put before a fraction; ``1,234`` only breaks a tie."""
    votes = {".": 0.0, ",": 0.0}
    for cell in cells:
        if is_number(cell) and (mark := _last_mark(cell := cell.translate(_TIDY))):
            votes[mark] += 1e-6 if _GROUPED[mark].fullmatch(cell) else 1
    return "," if votes[","] > votes["."] else "."


def to_numbers(cells: Sequence[str], mark: str, lines: Sequence[int], column: str) -> np.ndarray:
    """One column as float64, with NaN for missing values. ``lines`` are for error messages."""
    joined = "\n".join(cells)
    if _OTHER[mark] not in joined:
        try:
            return np.fromiter(map(float, joined.replace(",", ".").split("\n")), float, len(cells))
        except ValueError:
            pass
    tidy = [cell.strip().translate(_TIDY) for cell in cells]
    is_grouped = any("." in cell and "," in cell for cell in tidy)
    values = np.full(len(cells), np.nan)
    for index, cell in enumerate(tidy):
        if cell.casefold() in MISSING:
            continue
        where = f"line {lines[index]} has '{cells[index].strip()[:40]}' in column {column}"
        own = _last_mark(cell) or mark
        if own != mark and _GROUPED[own].fullmatch(cell):
            if not is_grouped:
                raise MiDeepError(
                    f"{where}, which is ambiguous: other numbers have '{mark}' as their decimal "
                    "mark. Save it with one decimal mark and no thousands separator."
                )
            own = mark
        try:
            values[index] = float(cell.replace(_OTHER[own], "").replace(",", "."))
        except ValueError:
            raise MiDeepError(f"{where}, where a number belongs. Correct or delete it.") from None
    return values


def may_be_thousands(cells: Iterable[str]) -> bool:
    """Whether there are commas, and each could as well group thousands as mark decimals."""
    with_commas = [cell.strip() for cell in cells if "," in cell]
    return bool(with_commas) and all(map(_GROUPED[","].fullmatch, with_commas))


def clock_seconds(cell: str) -> float | None:
    """``12:00:53.329``, ``01:05,2`` or an ISO date and time in seconds, otherwise None."""
    if match := _CLOCK.fullmatch(cell := cell.strip()):
        return int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if ":" in cell else None


def to_times(cells: Sequence[str], mark: str, lines: Sequence[int], column: str) -> np.ndarray:
    """Like ``to_numbers``, but a column of clock times is read too, as seconds."""
    if clock_seconds(cells[0]) is None:
        return to_numbers(cells, mark, lines, column)
    return np.array([clock_seconds(cell) for cell in cells], dtype=float)


def _last_mark(cell: str) -> str | None:
    position = max(cell.rfind("."), cell.rfind(","))
    return cell[position] if position >= 0 else None
