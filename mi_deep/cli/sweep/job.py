"""One job of a sweep, as a launcher's worker runs it."""

import logging
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mi_deep.locks import wait_until_free

logger = logging.getLogger(__name__)

LOGS = "logs"
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "LOKY_MAX_CPU_COUNT",  # what jobs=-1 means within the job
)
_ERROR = "Error: "


@dataclass(frozen=True)
class Job:
    """``replaces`` is the ``stamp`` of an older run in ``folder``, which this job may overwrite."""

    arguments: tuple[str, ...]
    folder: Path
    replaces: int | None = None

    @property
    def metrics(self) -> Path:
        return self.folder / "metrics.json"

    @property
    def log(self) -> Path:
        return self.folder.parent / LOGS / f"{self.folder.name}.log"

    def stamp(self) -> int | None:
        try:
            return self.metrics.stat().st_mtime_ns
        except OSError:
            return None

    def is_finished(self) -> bool:
        return self.stamp() not in (None, self.replaces)

    def run(self, threads: int) -> None:
        """In a process of its own, so that even a crash takes no other job with it."""
        wait_until_free(self.folder)  # the jobs of a killed sweep may still be running
        if self.is_finished():
            return
        command = [sys.executable, "-P", "-m", "mi_deep", *self.arguments, f"out={self.folder}"]
        if self.replaces is not None:
            command.append("overwrite=true")
        limits = dict.fromkeys(_THREAD_VARIABLES, str(threads))
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("ab") as log:
            code = subprocess.call(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=os.environ | limits
            )
            if code not in (0, 1):  # otherwise it has said why
                log.write(f"{_ERROR}The job was stopped, with exit code {code}.\n".encode())
        wait_until_free(self.folder)

    def failure(self) -> str | None:
        """Why it did not finish: the last words in its log, if it has one."""
        if not self.log.is_file():
            return None
        said = self.log.read_text(encoding="utf-8", errors="replace").strip()
        _, found, error = f"\n{said}".rpartition(f"\n{_ERROR}")
        return error if found else said.rpartition("\n")[2]


@contextmanager
def telling_progress(jobs: Callable[[], list[Job]], total: int | None = None) -> Iterator[None]:
    """Launchers say nothing until all is done, so watch the folders."""
    stop = threading.Event()

    def watch() -> None:
        told: set[Path] = set()
        while not stop.wait(2):
            for job in jobs():
                if job.folder not in told and job.is_finished():
                    told.add(job.folder)
                    count = f"{len(told)} of {total}" if total else f"{len(told)} so far"
                    logger.info("Finished %s (%s).", job.folder.name, count)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
