"""Text files of the OpenBCI GUI: with column names (version 5 on), without, and BrainFlow's."""

import re

import numpy as np

from mi_deep.data.readers.columns import column_markers, find_column, load_columns
from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.numbers import clock_seconds
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import TextTable, column_key
from mi_deep.data.readers.timestamps import follow, rough_period
from mi_deep.errors import MiDeepError

# Channels and rate of the Ganglion, the Cyton and the Cyton with Daisy, by number of columns.
_BRAINFLOW_BOARDS = {15: (4, 200.0), 24: (8, 250.0), 32: (16, 125.0)}
# The stamps tell when a packet reached the computer, so only a long pause in them is a loss.
_LEAST_PAUSE = 0.5


def wrote(table: TextTable) -> bool:
    return "%openbci" in table.preamble.casefold() or _is_brainflow(table)


def read(table: TextTable, options: ReadOptions, notes: list[str]) -> Content:
    names, stated = _layout(table)
    if (sfreq := options.sfreq or stated) is None:
        raise MiDeepError("its header gives no sample rate. Give it in Hz, as in sfreq=250.")
    keys = [column_key(name) for name in names]
    signals = [index for index, key in enumerate(keys) if key.startswith(("exg ", "eeg "))]
    check_size(len(signals), sfreq=sfreq)
    marks = [index for index, key in enumerate(keys) if key.startswith("marker")][:1]
    if options.marker_column and not options.events_file:
        marks = [find_column(options.marker_column, names)]
    stamps = [keys.index("timestamp")] if "timestamp" in keys else []
    columns = load_columns(table, names, signals, [0, *stamps], marks)
    if not any(columns[index][0] for index in signals):  # the GUI may begin with a row of zeros
        for index in signals:
            columns[index][0] = np.nan
    gaps = _lost_packets(columns[0], sfreq)
    for index in stamps:
        gaps |= _pauses(columns[index], sfreq)
    if options.channels is None:
        notes.append("OpenBCI files name no electrodes; channels=[C3,C4,...] names them in order.")
    return Content(
        [Channel(names[index], columns[index].view, sfreq, "uV", "eeg") for index in signals],
        [(i / sfreq, text) for k in marks for i, text in column_markers(columns[k], sfreq)],
        [(sample / sfreq, seconds) for sample, seconds in gaps.items()],
        notes,
    )


def _is_brainflow(table: TextTable) -> bool:
    width = len(table.first_rows[0][1]) if table.first_rows else 0
    is_named = table.path.name.casefold().startswith("brainflow-raw")
    return is_named and not table.header and width in _BRAINFLOW_BOARDS


def _layout(table: TextTable) -> tuple[list[str], float | None]:
    """The name of each column, and the rate."""
    first = table.first_rows[0][1]
    rate = re.search(r"sample rate\s*=\s*(\d+(\.\d+)?)", table.preamble, re.IGNORECASE)
    sfreq = float(rate[1]) if rate else None
    if table.header:
        return table.header, sfreq
    if _is_brainflow(table):
        count, sfreq = _BRAINFLOW_BOARDS[len(first)]
        last = ["Timestamp", "Marker Channel"]
    else:
        stated = re.search(r"number of channels\s*=\s*(\d+)", table.preamble, re.IGNORECASE)
        fitting = (count for count in (16, 8, 4) if count < len(first))
        count = int(stated[1]) if stated else next(fitting, 0)
        last = ["Timestamp"] if any(map(clock_seconds, first[-2:])) else []
    check_size(count)
    if count >= len(first):
        raise MiDeepError(f"it declares {count} channels, but its rows have {len(first)} values.")
    others = [f"Aux {index}" for index in range(len(first) - 1 - count - len(last))]
    return ["Sample Index", *(f"EXG Channel {i}" for i in range(count)), *others, *last], sfreq


def _lost_packets(counter: np.ndarray, sfreq: float) -> dict[int, float]:
    """Where the wrapping sample index skips, if it counts evenly elsewhere."""
    steps = np.diff(counter)
    if len(steps) == 0 or not (step := np.median(steps)) > 0:
        return {}
    missing = (steps - step) % (counter.max() - counter.min() + step) / step
    skips = np.flatnonzero((missing > 0) & (steps != 0))
    if len(skips) > len(steps) / 10:
        return {}
    return {int(index) + 1: float(missing[index]) / sfreq for index in skips}


def _pauses(stamps: np.ndarray, sfreq: float) -> dict[int, float]:
    if not np.isfinite(stamps).all() or not (period := rough_period(stamps)) > 0:
        return {}
    in_milliseconds = period * sfreq > 30
    return follow(stamps / 1000 if in_milliseconds else stamps, _LEAST_PAUSE)[1]
