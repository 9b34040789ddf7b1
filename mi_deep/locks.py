"""Locks between processes. The system frees them when their holder dies, even by kill -9."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from mi_deep.errors import MiDeepError

_LOCK = ".lock"
_PATIENCE_SECONDS = 1  # a process that only waits for a folder holds it for a moment


@contextlib.contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Make ``folder`` if need be, and keep other jobs from writing there."""
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=_PATIENCE_SECONDS)
    except Timeout:
        raise MiDeepError(
            f"Another job is writing to {folder}. Wait for it to end, or choose another out=."
        ) from None
    except OSError as error:
        raise MiDeepError(f"Cannot write to {folder}: {error.strerror}. Check out=.") from error
    try:
        yield
    finally:
        discard(lock)


def wait_until_free(folder: Path) -> None:
    if (folder / _LOCK).exists():
        lock = FileLock(folder / _LOCK)
        lock.acquire(poll_interval=0.5)
        discard(lock)


def discard(lock: FileLock) -> None:
    """Release a held lock and remove its file."""
    with contextlib.suppress(OSError):  # Windows refuses while it is held; release removes it there
        Path(lock.lock_file).unlink()
    lock.release()
