"""A second process that fills the trial cache from the last run backwards.

Meanwhile the job imports torch and reads from the first run on, and so finds the later ones done.
It is only a head start: whatever this process skips or fails at, the job reads and explains itself.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from mi_deep.data.cache import cache_folder
from mi_deep.data.loading import cut_runs
from mi_deep.data.recording import Dataset, Run
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

_FEWEST_RUNS = 24  # fewer are read before another process has started


@contextlib.contextmanager
def reading_ahead(data: Dataset, signal: Signal) -> Iterator[None]:
    """Around ``load_trials(data, signal)``, and whatever slow imports come before it."""
    files = tuple(run for run in data.runs if _is_file(run))
    if len(files) < _FEWEST_RUNS or cache_folder() is None or not _has_spare_core():
        yield
        return
    finished = threading.Event()
    task = (replace(data, runs=files, settings={}), signal)
    # The products are small, so more threads would only spin on the other process's core.
    with threadpool_limits(1, user_api="blas"):
        threading.Thread(target=_supervise, args=(task, finished), daemon=True).start()
        try:
            yield
        finally:
            finished.set()


def _is_file(run: Run) -> bool:
    return any(isinstance(part, Path) for part in run.identity)


def _has_spare_core() -> bool:
    return (os.cpu_count() or 1) > 1 and os.environ.get("OMP_NUM_THREADS") != "1"


def _supervise(task: tuple[Dataset, Signal], finished: threading.Event) -> None:
    # Not multiprocessing, which would run a user's script again.
    command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    with (
        contextlib.suppress(OSError, pickle.PicklingError, AttributeError, TypeError),
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=nowhere, stderr=nowhere) as reader,
    ):
        assert reader.stdin is not None
        pickle.dump(task, reader.stdin)
        reader.stdin.flush()
        finished.wait()


def _read_backwards() -> None:
    data, signal = pickle.load(sys.stdin.buffer)
    # The input closes when the job has its trials, or has died.
    job = threading.Thread(target=os.read, args=(sys.stdin.fileno(), 1), daemon=True)
    threadpool_limits(1)
    job.start()
    for run in reversed(data.runs):
        if job.is_alive():
            with contextlib.suppress(MiDeepError):
                cut_runs(replace(data, runs=(run,)), signal, (), quiet=True)


if __name__ == "__main__":
    _read_backwards()
