"""FIF files, raw and epoched, through MNE."""

import struct
from pathlib import Path

import mne
from mne.io.constants import FIFF

from mi_deep.data.readers.compression import open_bytes
from mi_deep.data.readers.content import Content
from mi_deep.data.readers.mne_objects import epochs_content, raw_content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.errors import MiDeepError

_TAG = struct.Struct(">iiii")
_EPOCHS = FIFF.FIFFB_MNE_EPOCHS


def read(path: Path, options: ReadOptions) -> Content:
    if _EPOCHS in _blocks(path):
        return epochs_content(mne.read_epochs(path, proj=False, preload=False, verbose="error"))
    return raw_content(mne.io.read_raw_fif(path, verbose="error"))


def _blocks(path: Path) -> set[int]:
    """The kinds of block in the file. One that never ends, which MNE overlooks, is an error."""
    kinds, depth = set(), 0
    with open_bytes(path) as file:
        while len(tag := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(tag)
            end = file.tell() + max(size, 0)
            if kind == FIFF.FIFF_BLOCK_START:
                kinds.add(int.from_bytes(file.read(4), "big"))
            depth += (kind == FIFF.FIFF_BLOCK_START) - (kind == FIFF.FIFF_BLOCK_END)
            if following < 0:
                break
            file.seek(max(end, following))
    if depth > 0 or not kinds:
        raise MiDeepError("it is truncated: it ends within a block. Copy or save it again.")
    return kinds
