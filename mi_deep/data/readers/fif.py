"""FIF files, raw and epoched, through MNE."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import mne
from mne.io.constants import FIFF

from mi_deep.data.readers.compression import open_bytes
from mi_deep.data.readers.content import Content
from mi_deep.data.readers.mne_objects import epochs_content, raw_content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.errors import MiDeepError

_TAG = struct.Struct(">iiii")
_SHORT = 1024


def read(path: Path, options: ReadOptions) -> Content:
    kinds, depth = set(), 0
    for kind, value in _tags(path):
        if kind == FIFF.FIFF_BLOCK_START:
            kinds.add(int.from_bytes(value, "big"))
        depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
    if depth > 0 or not kinds:  # MNE overlooks a block that never ends
        raise MiDeepError("it is truncated: it ends within a block. Copy or save it again.")
    if FIFF.FIFFB_MNE_EPOCHS in kinds:
        return epochs_content(mne.read_epochs(path, proj=False, preload=False, verbose="error"))
    return raw_content(mne.io.read_raw_fif(path, verbose="error"))


def companions(path: Path, options: ReadOptions) -> list[Path]:
    """The later parts of a split recording, which MNE reads along with the first."""
    parts = [path]
    while (part := _next_part(parts[-1])) and part.is_file() and part not in parts:
        parts.append(part)
    return parts[1:]


def _next_part(path: Path) -> Path | None:
    role = None
    with suppress(OSError, EOFError):  # reading will report it
        for kind, value in _tags(path):
            if kind == FIFF.FIFF_REF_ROLE:
                role = int.from_bytes(value, "big")
            elif kind == FIFF.FIFF_REF_FILE_NAME and role == FIFF.FIFFV_ROLE_NEXT_FILE:
                return path.parent / PureWindowsPath(value.decode("latin-1")).name
    return None


def _tags(path: Path) -> Iterator[tuple[int, bytes]]:
    """The kind of each tag, with its value if that is short."""
    with open_bytes(path) as file:
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            end = file.tell() + max(size, 0)
            yield kind, file.read(size if 0 < size < _SHORT else 0)
            if following < 0:
                break
            file.seek(max(end, following))
