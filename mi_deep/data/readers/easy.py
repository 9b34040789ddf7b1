"""Neuroelectrics' ``.easy`` text: EEG in nanovolts, any other sensors, a marker and the time."""

import re
from pathlib import Path

from mi_deep.data.readers.content import Content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.packets import Packets, unnamed_note
from mi_deep.data.readers.table import open_table
from mi_deep.data.readers.text import decode
from mi_deep.errors import MiDeepError

_SIZES = (32, 20, 8)
_MOST_OTHER_SENSORS = 4
_USUAL_RATE = 500.0
_SITE = re.compile(r"^\W*Channel (\d+)\s*:[ \t]*(\w[^\r\n;,]*)", re.IGNORECASE | re.MULTILINE)
_COUNT = re.compile(r"number of EEG channels\s*:\s*(\d+)", re.IGNORECASE)
_RATE = re.compile(r"EEG sampling rate\s*:\s*(\d+)", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> Content:
    notes: list[str] = []
    table = open_table(path, options.encoding, notes)
    if (width := table.width) < 3:
        raise MiDeepError("it holds no rows of EEG, a marker and a time, as an .easy file does.")
    info = "".join(
        decode(file.read_bytes(), options.encoding, notes) for file in companions(path, options)
    )
    usual = next((n for n in _SIZES if 0 <= width - 2 - n <= _MOST_OTHER_SENSORS), width - 2)
    count = min(int(stated[1]), width - 2) if (stated := _COUNT.search(info)) else usual
    sites = {int(number) - 1: site.strip() for number, site in reversed(_SITE.findall(info))}
    labels = {index: sites.get(index, f"Channel {index + 1}") for index in range(count)}
    names = [str(index + 1) for index in range(width)]
    packets = Packets.load(table, names, list(labels), (None, width - 1, width - 2), options, notes)
    sfreq = options.sfreq or (float(rate[1]) if (rate := _RATE.search(info)) else _USUAL_RATE)
    return packets.content(labels, sfreq, "nV", ([] if sites else unnamed_note(options)) + notes)


def companions(path: Path, options: ReadOptions) -> list[Path]:
    return [info] if (info := path.with_suffix(".info")).is_file() else []
