"""Gathering many runs' trials into one array, which need not fit in memory."""

import contextlib
import tempfile
import weakref
from pathlib import Path

import numpy as np

from mi_deep.data.cache import cache_folder
from mi_deep.errors import MiDeepError

IN_MEMORY_BYTES = 256 * 2**20


class Pool:
    """Holds float32 trials in memory while they are few, and in a mapped file beyond that."""

    def __init__(self) -> None:
        self._waiting: list[np.ndarray] = []
        self._shape: tuple[int, ...] = (0,)
        self._file: Path | None = None

    def append(self, trials: np.ndarray) -> np.ndarray:
        """Add (trials, channels, times) and return the rows that they will have."""
        first = self._shape[0]
        self._shape = (first + len(trials), *trials.shape[1:])
        self._waiting.append(trials)
        if 4 * np.prod(self._shape) > IN_MEMORY_BYTES:
            self._spill()
        return np.arange(first, self._shape[0])

    def finish(self) -> np.ndarray:
        if self._file is None:
            return np.concatenate(self._waiting)
        mapped = np.memmap(self._file, np.float32, "r", shape=self._shape)
        self._cleanup.detach()
        weakref.finalize(mapped.base, _remove, self._file)
        return mapped

    def _spill(self) -> None:
        # Beside the cache, because the system's temporary folder is often held in memory.
        folder = cache_folder() or Path(tempfile.gettempdir())
        try:
            if self._file is None:
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(suffix=".pool", dir=folder, delete=False) as new:
                    self._file = Path(new.name)
                self._cleanup = weakref.finalize(self, _remove, self._file)
            with self._file.open("ab") as file:
                while self._waiting:
                    file.write(np.ascontiguousarray(self._waiting.pop(0)).data)
        except OSError as error:
            raise MiDeepError(
                f"Cannot store the trials in {folder}: {error.strerror}. "
                "Point the MI_DEEP_CACHE variable at a folder with more space."
            ) from error


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):  # on Windows a mapped file stays; the cache trims it later
        file.unlink()
