"""Time and peak memory of turning recordings into trials, by length and by number of files.

    python scripts/benchmarks/reading.py [--formats edf csv] [--minutes 10 100] [--cpu-time]

The recordings are noise: 32 channels at 250 Hz with a cue every 8 s, of which signal=motor keeps 11
channels. Each case runs in a new process with the trial cache off. Memory is the peak resident
size above what the imports took; "held" is what stays allocated once the trials are loaded.
"""

import argparse
import gc
import os
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import mne
import numpy as np
import psutil

from mi_deep.data.sources.files import files
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.signal import Signal

SFREQ = 250
MONTAGE = (
    "Fp1 Fp2 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 "
    "CP5 CP1 CP2 CP6 P7 P3 Pz P4 P8 PO9 O1 Oz O2 PO10 TP9 TP10"
)
FORMATS = ("edf", "bdf", "vhdr", "set", "fif", "csv")
MEGABYTE = 1e6


def write(path: Path, minutes: int, seed: int = 0) -> Path:
    channels, n_times = MONTAGE.split(), minutes * 60 * SFREQ
    samples = 20 * np.random.default_rng(seed).standard_normal((len(channels), n_times))
    cues = np.arange(SFREQ, n_times - 4 * SFREQ, 8 * SFREQ)
    labels = 1 + np.arange(len(cues)) % 2
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".csv":
        marks = np.zeros(n_times)
        marks[cues] = labels
        table = np.vstack([np.arange(n_times) / SFREQ, samples, marks]).T
        np.savetxt(path, table, "%.3f", ",", header=",".join(["time", *channels, "marker"]))
        return path
    samples *= 1e-6
    raw = mne.io.RawArray(samples, mne.create_info(channels, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(cues / SFREQ, 0, labels.astype(str)))
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    return path


def load(path: Path) -> Trials:
    return load_trials(files(path, {"left": 1, "right": 2}), Signal(), quiet=True)


def measure(path: Path, warm_up: Path, clock: Callable[[], float]) -> tuple[int, float, float]:
    """The number of trials, the seconds and the peak bytes."""
    load(warm_up)
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        start = clock()
        trials = load(path)
        seconds = clock() - start
    finally:
        done.set()
        watcher.join()
    return len(trials), seconds, max(sizes) - sizes[0]


def held(path: Path, warm_up: Path) -> tuple[int, int]:
    """The bytes of the trials, and of everything else that loading leaves allocated."""
    load(warm_up)
    tracemalloc.start()
    trials = load(path)
    gc.collect()
    in_memory = 0 if isinstance(trials.samples, np.memmap) else trials.samples.nbytes
    return trials.samples.nbytes, tracemalloc.get_traced_memory()[0] - in_memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=FORMATS)
    parser.add_argument("--minutes", nargs=2, type=int, default=[10, 100])
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is busy")
    arguments = parser.parse_args()
    clock = time.thread_time if arguments.cpu_time else time.perf_counter
    os.environ["MI_DEEP_CACHE"] = "off"
    short, long = arguments.minutes
    print(f"{'Case':<22}{'Trials':>8}{'Seconds':>9}{'Peak MB':>9}")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as worker:

        def report(case: str, path: Path, warm_up: Path) -> None:
            n_trials, seconds, peak = worker.submit(measure, path, warm_up, clock).result()
            print(f"{case:<22}{n_trials:>8}{seconds:>9.2f}{peak / MEGABYTE:>9.0f}", flush=True)

        for suffix in arguments.formats:
            with tempfile.TemporaryDirectory() as folder:
                warm_up = write(Path(folder, f"warm.{suffix}"), 1)
                for minutes in (short, long):
                    path = write(Path(folder, f"{minutes}.{suffix}"), minutes)
                    report(f"{suffix}, {minutes} min", path, warm_up)
        with tempfile.TemporaryDirectory() as folder:
            warm_up, many = write(Path(folder, "warm.edf"), 1), Path(folder, "many")
            for seed in range(long // short):
                write(many / f"{seed}.edf", short, seed)
            report(f"edf, {long // short} × {short} min", many, warm_up)
            trials, rest = worker.submit(held, many, warm_up).result()
    whole = len(MONTAGE.split()) * long * 60 * SFREQ * 4
    print(
        f"Held afterwards: {trials / MEGABYTE:.1f} MB of trials and {rest / MEGABYTE:.1f} MB "
        f"besides, of {whole / MEGABYTE:.0f} MB recorded."
    )


if __name__ == "__main__":
    main()
