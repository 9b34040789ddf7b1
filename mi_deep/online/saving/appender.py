"""Appending to files from a thread of its own, and keeping what a full disk refuses."""

import os
import queue
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path

from mi_deep.errors import MiDeepError
from mi_deep.online.status import Status

_WRITE_SECONDS = 0.2
_WRITES_PER_SYNC = 5


class Appender:
    """Files are written in the order of their first ``append``, and only ever grow."""

    def __init__(self, status: Status) -> None:
        self._status = status
        self._queue: queue.SimpleQueue[tuple[Path, bytes] | threading.Event] = queue.SimpleQueue()
        self._unwritten: dict[Path, bytearray] = {}
        self._unsynced: set[Path] = set()
        self._waiters: list[threading.Event] = []
        self._closed = threading.Event()
        self._failure: OSError | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def append(self, path: Path, content: bytes | str) -> None:
        self._queue.put((path, content.encode("utf-8") if isinstance(content, str) else content))

    def written(self) -> threading.Event:
        """Set once all that has been appended so far is in its file."""
        self._queue.put(event := threading.Event())
        return event

    def close(self) -> None:
        """Write the rest. If the disk still refuses, save whole copies elsewhere and say where."""
        self._closed.set()
        self._thread.join()
        self._write(sync=True)
        if self._failure is None:
            return
        cause = f"Cannot write {self._status.recording}: {self._failure.strerror}."
        for parent in _refuges():
            try:
                folder = self._rescue(parent)
            except OSError:
                continue
            raise MiDeepError(f"{cause} The whole recording is in {folder}; move it into place.")
        raise MiDeepError(f"{cause} No other disk had room, so it ends where this one filled up.")

    def _run(self) -> None:
        rounds = 0
        while not self._closed.wait(_WRITE_SECONDS):
            rounds += 1
            self._write(sync=rounds % _WRITES_PER_SYNC == 0)

    def _write(self, sync: bool) -> None:
        while not self._queue.empty():
            item = self._queue.get()
            if isinstance(item, threading.Event):
                self._waiters.append(item)
            else:
                self._unwritten.setdefault(item[0], bytearray()).extend(item[1])
        try:
            for path, content in self._unwritten.items():
                if content or (sync and path in self._unsynced):
                    self._write_file(path, content, sync)
        except OSError as error:
            if self._failure is None:
                self._status.warn(
                    f"Cannot write the recording: {error.strerror}. It is being kept in memory, "
                    "and will be written as soon as you free some space."
                )
            self._failure, self._status.disk_refuses = error, True
            return
        if self._failure:
            self._status.tell("The recording is being written again; nothing was lost.")
        self._failure, self._status.disk_refuses = None, False
        while self._waiters:
            self._waiters.pop().set()

    def _write_file(self, path: Path, content: bytearray, sync: bool) -> None:
        with path.open("ab", buffering=0) as file:
            self._unsynced.add(path)
            while content:
                del content[: file.write(content)]
            if sync:
                os.fsync(file.fileno())
                self._unsynced.remove(path)

    def _rescue(self, parent: Path) -> Path:
        """Copy each run that is not whole, with all its files."""
        runs = {_run_of(path) for path, content in self._unwritten.items() if content}
        folder = Path(tempfile.mkdtemp(prefix="mi-deep-rescued-", dir=parent))
        try:
            for path, content in self._unwritten.items():
                if _run_of(path) in runs:
                    if path.is_file():
                        shutil.copyfile(path, folder / path.name)
                    with (folder / path.name).open("ab") as file:
                        file.write(content)
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return folder


def _run_of(path: Path) -> str:
    return path.name.rpartition("_")[0]


def _refuges() -> Iterator[Path]:
    yield Path.home()
    yield Path(tempfile.gettempdir())
