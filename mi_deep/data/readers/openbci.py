"""Text files of the OpenBCI GUI: with column names (version 5 on), and without."""

import re

from mi_deep.data.readers.content import Content
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.numbers import clock_seconds
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.packets import Packets, unnamed_note
from mi_deep.data.readers.table import TextTable, column_key
from mi_deep.errors import MiDeepError


def wrote(table: TextTable) -> bool:
    return "%openbci" in table.preamble.casefold()


def read(table: TextTable, options: ReadOptions, notes: list[str]) -> Content:
    names, stated = _layout(table)
    if (sfreq := options.sfreq or stated) is None:
        raise MiDeepError("its header gives no sample rate. Give it in Hz, as in sfreq=250.")
    keys = [column_key(name) for name in names]
    labels = {i: names[i] for i, key in enumerate(keys) if key.startswith(("exg ", "eeg "))}
    marker = next((index for index, key in enumerate(keys) if key.startswith("marker")), None)
    stamps = keys.index("timestamp") if "timestamp" in keys else None
    packets = Packets.load(table, names, list(labels), (0, stamps, marker), options, notes)
    return packets.content(labels, sfreq, "uV", unnamed_note(options) + notes)


def _layout(table: TextTable) -> tuple[list[str], float | None]:
    """The name of each column, and the rate."""
    first = table.first_rows[0][1]
    rate = re.search(r"sample rate\s*=\s*(\d+(\.\d+)?)", table.preamble, re.IGNORECASE)
    sfreq = float(rate[1]) if rate else None
    if table.header:
        return table.header, sfreq
    stated = re.search(r"number of channels\s*=\s*(\d+)", table.preamble, re.IGNORECASE)
    fitting = (count for count in (16, 8, 4) if count < len(first))
    count = int(stated[1]) if stated else next(fitting, 0)
    last = ["Timestamp"] if any(map(clock_seconds, first[-2:])) else []
    check_size(count)
    if count >= len(first):
        raise MiDeepError(f"it declares {count} channels, but its rows have {len(first)} values.")
    others = [f"Aux {index}" for index in range(len(first) - 1 - count - len(last))]
    return ["Sample Index", *(f"EXG Channel {i}" for i in range(count)), *others, *last], sfreq
