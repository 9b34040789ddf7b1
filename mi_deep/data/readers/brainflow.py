"""The files that BrainFlow writes, under any name: rows of numbers in the order of a board."""

import numpy as np

from mi_deep.data.readers.brainflow_boards import BOARDS, Board
from mi_deep.data.readers.content import Content
from mi_deep.data.readers.numbers import to_numbers
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.packets import Packets, unnamed_note
from mi_deep.data.readers.table import TextTable
from mi_deep.data.readers.variables import as_labels
from mi_deep.dsp.timing import usual_rate
from mi_deep.errors import MiDeepError, listed

_UNIX_TIME = (1e9, 1e10)
_RATE_TOLERANCE = 0.012
_LEAST_SECONDS = 1.0


def wrote(table: TextTable) -> bool:
    return bool(_boards(table))


def read(table: TextTable, options: ReadOptions, notes: list[str]) -> Content:
    boards, skipped = _boards(table), _index_columns(table)
    board = boards[0]
    names = table.header or [str(index + 1) for index in range(board.width)]
    signals = sorted({skipped + index for other in boards for index in other.eeg})
    places = (skipped + board.counter, skipped + board.stamps, skipped + board.marker)
    packets = Packets.load(table, names, signals, places, options, notes)
    return _content(packets, boards, skipped, options, notes)


def from_array(rows: np.ndarray, options: ReadOptions) -> Content | None:
    """What ``get_board_data`` returns, saved as an array; None for any other."""
    first = list(rows[:, :200])
    fitting = [b for b in BOARDS if b.width == len(rows) and _fits(b, first, is_foreign=True)]
    if not (boards := [board for board in fitting if board.stamps == fitting[0].stamps]):
        return None
    board, columns = boards[0], dict(enumerate(rows.astype(float)))
    columns[board.marker] = np.array(as_labels(rows[board.marker]), object)
    packets = Packets(columns, board.counter, board.stamps, board.marker)
    return _content(packets, boards, 0, options, [])


def _content(
    packets: Packets, boards: list[Board], skipped: int, options: ReadOptions, notes: list[str]
) -> Content:
    sfreq = options.sfreq or _rate(packets, boards)
    boards = [other for other in boards if other.sfreq == sfreq] or boards
    # Where boards of one width differ, the columns that the smaller one lacks are no signal.
    live = [b for b in boards if all(_is_lively(packets.columns[skipped + i]) for i in b.eeg[-2:])]
    board = max(live or boards, key=lambda other: other.n_eeg)
    alike = [other for other in boards if other.eeg == board.eeg]
    sites = board.sites.split() if len({other.sites for other in alike}) == 1 else []
    notes.append(
        f"Taking it for BrainFlow's file of a {listed(other.name for other in alike)} board, with "
        f"{board.n_eeg} EEG channels at {sfreq:g} Hz; sfreq= sets the rate."
    )
    labels = sites or [f"EXG Channel {number}" for number in range(board.n_eeg)]
    columns = dict(zip((skipped + index for index in board.eeg), labels, strict=True))
    return packets.content(columns, sfreq, "uV", ([] if sites else unnamed_note(options)) + notes)


def _index_columns(table: TextTable) -> int:
    """pandas numbers the columns of an array, and may put its row numbers before them."""
    return int(table.header[:2] == ["", "0"])


def _boards(table: TextTable) -> list[Board]:
    """The boards that the first rows fit. They agree on the counter, the stamps and the markers."""
    skipped = _index_columns(table)
    if not table.first_rows or not all(name.isdigit() for name in table.header[skipped:]):
        return []
    width = table.width
    rows = [(line, cells[:width]) for line, cells in table.first_rows if len(cells) >= width]
    if not (boards := [board for board in BOARDS if board.width == width - skipped]):
        return []
    try:
        lines, cells = zip(*rows, strict=True)
        columns = [to_numbers(c, table.mark, lines, "") for c in zip(*cells, strict=True)][skipped:]
    except MiDeepError:
        return []
    fitting = [board for board in boards if _fits(board, columns, table.delimiter != "\t")]
    if not fitting and table.path.name.casefold().startswith("brainflow-raw"):
        fitting = boards
    return [board for board in fitting if board.stamps == fitting[0].stamps]


def _fits(board: Board, columns: list[np.ndarray], is_foreign: bool) -> bool:
    stamps, counts = columns[board.stamps], columns[board.counter]
    is_stamped = np.mean((stamps > _UNIX_TIME[0]) & (stamps < _UNIX_TIME[1])) > 0.9
    is_counted = np.mean(counts == np.rint(counts)) > 0.9 and np.mean(np.diff(counts) < 0) < 0.2
    used = {*board.eeg, board.counter, board.stamps, board.marker}
    others = [_is_lively(column) for index, column in enumerate(columns) if index not in used]
    # BrainFlow parts values with tabs. Another table of this width may have EEG in every column.
    is_all_signal = is_foreign and bool(others) and all(others)
    return bool(is_stamped and is_counted and not is_all_signal)


def _is_lively(values: np.ndarray) -> bool:
    return bool(np.sum(np.diff(values) != 0) > len(values) / 2)


def _rate(packets: Packets, boards: list[Board]) -> float:
    """Some boards can be set to other rates than their usual one, so the stamps decide."""
    seconds = packets.seconds()
    if seconds is None or seconds[-1] - seconds[0] < _LEAST_SECONDS:
        rough = 0 if seconds is None else (len(seconds) - 1) / (seconds[-1] - seconds[0])
        return min((b.sfreq for b in boards), key=lambda sfreq: abs(sfreq - rough) * (rough > 0))
    measured = packets.timing(boards[0].sfreq).measured or boards[0].sfreq
    nearest = min((b.sfreq for b in boards), key=lambda sfreq: abs(np.log(sfreq / measured)))
    if abs(measured / nearest - 1) < 0.1:
        return float(nearest)
    doublings = nearest * 2.0 ** round(np.log2(measured / nearest))
    if abs(measured / doublings - 1) < _RATE_TOLERANCE:
        return float(doublings)
    return usual_rate(measured, _RATE_TOLERANCE) or float(nearest)
