"""Gathering many runs' trials into one array, which need not fit in memory."""

import contextlib
import math
import mmap
import platform
import tempfile
import uuid
import weakref
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from mi_deep.data.cache import cache_folder
from mi_deep.errors import MiDeepError
from mi_deep.locks import discard

IN_MEMORY_BYTES = 256 * 2**20
# Not every shared file system carries locks between machines, so each clears up after itself only.
_PREFIX = f"{zlib.crc32(platform.node().encode()):08x}-"


class Pool:
    """Holds float32 trials in memory while they are few, and in a mapped file beyond that."""

    def __init__(self) -> None:
        self._waiting: list[np.ndarray] = []
        self._shape: tuple[int, ...] = (0,)
        self._file: _PoolFile | None = None

    def append(self, trials: np.ndarray) -> np.ndarray:
        """Add (trials, channels, times) and return the rows that they will have."""
        first = self._shape[0]
        self._shape = (first + len(trials), *trials.shape[1:])
        self._waiting.append(trials)
        if 4 * math.prod(self._shape) > IN_MEMORY_BYTES:
            self._spill()
        return np.arange(first, self._shape[0])

    def finish(self) -> np.ndarray:
        if self._file is None:
            return np.concatenate(self._waiting)
        mapped = _Mapped(self._file.path, np.float32, "r", shape=self._shape)
        # The file lives as long as the mapping, which every view of the array refers to.
        weakref.finalize(mapped.base, self._file.remove)
        return mapped

    def _spill(self) -> None:
        # Beside the cache, because the system's temporary folder is often held in memory.
        folder = cache_folder() or Path(tempfile.gettempdir())
        try:
            self._file = self._file or _PoolFile(folder)
            with self._file.path.open("ab") as file:
                while self._waiting:
                    file.write(np.ascontiguousarray(self._waiting.pop(0)).data)
        except OSError as error:
            raise MiDeepError(
                f"Cannot store the trials in {folder}: {error.strerror}. "
                "Point the MI_DEEP_CACHE variable at a folder with more space."
            ) from error


class _Mapped(np.memmap):
    """Reaches other processes as the name of its file, not as a copy of all its samples."""

    def __reduce__(self) -> Any:
        if isinstance(self.base, mmap.mmap):
            return _Mapped, (self.filename, self.dtype, "r", 0, self.shape)
        return np.asarray(self).__reduce__()


class _PoolFile:
    """A new file, locked while in use. The unlocked ones of killed jobs are deleted first."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for other in folder.glob(f"{_PREFIX}*.pool"):
            with contextlib.suppress(OSError):  # which a lock's Timeout is
                _remove(other, _locked(other))
        self.path = folder.resolve() / f"{_PREFIX}{uuid.uuid4().hex[:12]}.pool"
        self._finalizer = weakref.finalize(self, _remove, self.path, _locked(self.path))

    def remove(self) -> None:
        self._finalizer()


def _locked(file: Path) -> FileLock:
    lock = FileLock(file.with_suffix(".lock"), thread_local=False)
    lock.acquire(timeout=0)
    return lock


def _remove(file: Path, lock: FileLock) -> None:
    with contextlib.suppress(OSError):  # on Windows a mapped file stays, until the next pool
        file.unlink()
    discard(lock)
