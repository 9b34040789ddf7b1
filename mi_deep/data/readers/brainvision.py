"""BrainVision: a ``.vhdr`` header, a ``.vmrk`` marker file and the samples.

Read here, and tested against MNE, because the text may be in any code page and a recording that
was cut off must be told from one that is whole.
"""

import re
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np

from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.limits import check_size, truncated
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.sidecars import Sidecars
from mi_deep.data.readers.text import decode
from mi_deep.errors import MiDeepError

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_Sections = dict[str, dict[str, str]]


def read(path: Path, options: ReadOptions) -> Content:
    content = Content([])
    header = _sections(path, options.encoding, content.notes)
    common = header["common infos"]
    count = int(_setting(common, "NumberOfChannels"))
    interval = _setting(common, "SamplingInterval")
    sfreq = round(1e6 / interval, 4) if interval else 0.0
    declared = int(_setting(common, "DataPoints")) if "datapoints" in common else None
    check_size(count, declared or 0, sfreq)
    data_file, marker_file = _linked(path, common)
    if data_file is None:
        raise MiDeepError(
            f"its samples, {common.get('datafile')}, are missing. Put them beside it."
        )
    # mi-deep's recorder appends as it goes, so whatever a crash leaves of its file is good.
    may_be_cut = "MiDeep" in Sidecars.of(path, options).described()
    samples = _samples(data_file, header, count, declared, may_be_cut)
    for number, row in enumerate(samples, 1):
        if (entry := header["channel infos"].get(f"ch{number}")) is None:
            raise truncated(count, number - 1, "channels")
        label, _, resolution, unit = (entry.split(",") + [""] * 3)[:4]
        values = partial(np.multiply, row, np.float64(resolution.strip() or 1))
        content.channels.append(Channel(label.replace(r"\1", ","), values, sfreq, unit or "µV"))
    if marker_file is not None:
        if marker_file.stat().st_size == 0:
            raise MiDeepError(f"its marker file {marker_file.name} is empty. Copy it again.")
        _add_markers(content, _sections(marker_file, options.encoding, content.notes), sfreq)
    elif common.get("markerfile"):
        content.notes.append(f"The marker file {common['markerfile']} is missing.")
    last = max((position for position, _ in content.markers), default=0.0)
    if declared is None and not may_be_cut and last > samples.shape[1] / sfreq + 1:
        raise MiDeepError(
            f"{data_file.name} is truncated: it ends at {samples.shape[1] / sfreq:.1f} s, and the "
            f"markers go on to {last:.1f} s. Copy it again."
        )
    return content


def companions(path: Path, options: ReadOptions) -> list[Path]:
    common = _sections(path, options.encoding, [])["common infos"]
    return [file for file in _linked(path, common) if file]


def _sections(path: Path, encoding: str | None, notes: list[str]) -> _Sections:
    sections: _Sections = {name: {} for name in ("common infos", "channel infos", "marker infos")}
    current: dict[str, str] = {}
    for line in re.split(r"[\r\n]+", decode(path.read_bytes(), encoding, notes)):
        if title := re.fullmatch(r"\[(.+)\]\s*", line):
            current = sections.setdefault(title[1].casefold(), {})
        elif "=" in line and not line.startswith(";"):
            key, value = line.split("=", 1)
            current[key.strip().casefold()] = value.strip()
    return sections


def _setting(section: dict[str, str], name: str) -> float:
    try:
        return float(section[name.casefold()].replace(",", "."))
    except (KeyError, ValueError):
        raise MiDeepError(f"its header is truncated or damaged: {name} is no number.") from None


def _linked(path: Path, common: dict[str, str]) -> list[Path | None]:
    """The data and marker files. Renaming a recording leaves the old names in its header."""
    files = []
    for key, usual in (("datafile", ".eeg"), ("markerfile", ".vmrk")):
        name = re.split(r"[\\/]", common.get(key, ""))[-1].replace("$b", path.stem)
        candidates = (path.parent / name, path.with_suffix(Path(name).suffix or usual))
        files.append(next((file for file in candidates if file.is_file()), None))
    return files


def _samples(
    path: Path, header: _Sections, count: int, declared: int | None, may_be_cut: bool
) -> np.ndarray:
    """The stored numbers, (channels, times)."""
    common, binary = header["common infos"], header.get("binary infos", {})
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    if common.get("dataformat", "").upper() == "ASCII":
        layout = header.get("ascii infos", {})
        lines = decode(path.read_bytes(), None, []).replace(",", ".").splitlines()
        skipped = int(layout.get("skipcolumns", 0))
        rows = [line.split()[skipped:] for line in lines[int(layout.get("skiplines", 0)) :]]
        values = np.array([cell for row in rows for cell in row], np.float32)
        n_times, extra = divmod(len(values), count)
    else:
        if (code := _TYPES.get(binary.get("binaryformat", "").upper())) is None:
            raise MiDeepError(f"its BinaryFormat is missing or none of {', '.join(_TYPES)}.")
        order = ">" if binary.get("usebigendianorder", "").upper() == "YES" else "<"
        n_times, extra = divmod(path.stat().st_size, count * int(code[1]))
        check_size(count, n_times)
        values = np.fromfile(path, order + code, n_times * count)
    if declared is not None and n_times < declared:
        raise truncated(declared, n_times, f"samples in {path.name}")
    if extra and not may_be_cut:
        raise MiDeepError(f"{path.name} is truncated: it ends within a sample. Copy it again.")
    values = values[: n_times * count]
    return values.reshape(count, n_times) if by_channel else values.reshape(n_times, count).T


def _add_markers(content: Content, sections: _Sections, sfreq: float) -> None:
    """Markers are called ``Type/description``, as in MNE; a comment is just its text."""
    started: tuple[float, datetime] | None = None
    for entry in sections["marker infos"].values():
        kind, text, point, size, channel, date = (entry.split(",") + [""] * 5)[:6]
        if not point.strip().isdigit():
            continue
        position, text = max(int(point) - 1, 0) / sfreq, text.replace(r"\1", ",")
        if kind.casefold() != "new segment":
            name = text if kind in ("Comment", "") else f"{kind}/{text}"
            if channel.strip() in ("", "0"):
                content.annotate(position, int(size) / sfreq if size.isdigit() else 0, name)
            else:  # it is about one channel, which the decoder may not even use
                content.markers.append((position, name))
            continue
        try:
            moment = datetime.strptime(date.strip(), "%Y%m%d%H%M%S%f")
        except ValueError:
            moment = None
        missing = 0.0
        if moment and started:
            missing = (moment - started[1]).total_seconds() - (position - started[0])
        content.gaps.append((position, max(missing, 0.0)))
        started = (position, moment) if moment else None
