"""Loading an XDF file's streams with pyxdf, as far as the file is whole."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyxdf

from mi_deep.data.readers.compression import open_bytes
from mi_deep.data.readers.limits import check_size
from mi_deep.errors import MiDeepError

_STREAM_HEADER = 2
_ZEROS = 8
_COUNT = re.compile(rb"<channel_count>(\d+)<")


def load_streams(path: Path, notes: list[str]) -> list[dict[str, Any]]:
    source: Path | io.BytesIO = path
    if (size := _whole_bytes(path)) is not None:
        with open_bytes(path) as file:
            source = io.BytesIO(file.read(size))
        notes.append(
            "It is truncated within a chunk, as when the recorder crashes; reading all before that."
        )
    with _pyxdf_errors() as errors:
        streams: list[dict[str, Any]] = pyxdf.load_xdf(source, dejitter_timestamps=False)[0]
    if errors:
        raise MiDeepError(f"it is damaged: {errors[0]}")
    return streams


def _whole_bytes(path: Path) -> int | None:
    """Where the last whole chunk ends, if the file goes on. Also refuses absurd channel counts."""
    whole = before = 4
    with open_bytes(path) as file, suppress(EOFError):  # which gzip raises for a cut-off stream
        file.seek(whole)
        while width := file.read(1):
            if width[0] not in (1, 4, 8):
                if any(width + file.read()):  # a crash may leave zeros behind
                    raise MiDeepError(f"it is damaged at byte {whole:,}. Copy it again.")
                file.seek(max(before, whole - _ZEROS))
                return whole if any(file.read(_ZEROS)) else before  # they began within that chunk
            length = int.from_bytes(file.read(width[0]), "little")
            end = file.tell() + length
            is_header = int.from_bytes(file.read(2), "little") == _STREAM_HEADER
            if is_header and (count := _COUNT.search(file.read(min(length, 4096)))):
                check_size(int(count[1]) or 1)
            if not 2 <= length < 2**40 or file.seek(end - 1) < end - 1 or not file.read(1):
                return whole
            before, whole = whole, end
        return None
    return whole


@contextmanager
def _pyxdf_errors() -> Iterator[list[str]]:
    """pyxdf only logs damage, among warnings about the smoothing that is not used here."""
    errors: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR and "footer" not in record.getMessage():
            errors.append(record.getMessage().split(", scanning")[0] + ".")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(collect)
    try:
        yield errors
    finally:
        logger.removeFilter(collect)
