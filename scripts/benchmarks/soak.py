"""Record, repair and learn from a long, wide, faulty stream; check that nothing leaks or is lost.

    python scripts/benchmarks/soak.py --minutes 30

A simulated 64-channel, 1000 Hz stream feeds the real ``mi-deep record base=motor learn=true`` over
LSL on this machine. It loses 1 to 4 samples every 1.5 s. In each minute, one electrode is flat for
10 s, another noisy for 10 s, mains hums for 10 s, and the link drops for 2 s. The files are then
compared with what was sent, bit for bit.
"""

import argparse
import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pylsl
from live_tools import confine_lsl, listen, unique
from measuring import MI_DEEP

from mi_deep.data.simulator import SimulatedBrain
from mi_deep.online.streams.lsl import numeric_outlet

CHANNELS = [
    f"{row}{column}"
    for row in ("AF", "F", "FC", "C", "CP", "P", "PO")
    for column in ("z", *range(1, 7))
]
CHANNELS += [
    "Fp1", "Fpz", "Fp2", "F7", "F8", "FT7", "FT8", "T7", "T8", "TP7", "TP8", "P7", "P8", "O1", "O2",
]  # fmt: skip
SFREQ, CHUNK = 1000, 20
# Memory is read every 5 s, and the loop's buffers take half a minute to fill.
WARM_UP_READINGS = 6
ALLOWED_GROWTH_MB = 10.0
LOSS_EVERY, DROP_OUT = 1500, range(50 * SFREQ, 52 * SFREQ)
PREDICTIONS_A_SECOND, LEAST_SHARE_DECODED = 25, 0.5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=1.0)
    minutes = parser.parse_args().minutes
    confine_lsl()
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if soak(Path(scratch), round(minutes * 60 * SFREQ)) else 1


def faulty_minute() -> np.ndarray:
    """(times, channels) microvolts."""
    signal = SimulatedBrain(channels=CHANNELS, sfreq=SFREQ).next(60 * SFREQ).T.copy()
    flat, noisy, humming = (signal[at * SFREQ : (at + 10) * SFREQ] for at in (15, 27, 39))
    flat[:, CHANNELS.index("C3")] = 0
    noisy[:, CHANNELS.index("C4")] += np.random.default_rng(0).normal(0, 200, len(noisy))
    hum = np.sin(2 * np.pi * 50 * np.arange(len(humming)) / SFREQ)
    humming += np.outer(hum, np.linspace(300, 1000, len(CHANNELS)))
    return signal


def n_lost_from(first: int) -> int:
    """How many samples are lost at the start of the chunk that begins at ``first``."""
    if first % (60 * SFREQ) in DROP_OUT:
        return CHUNK
    return 1 + first // LOSS_EVERY % 4 if first % LOSS_EVERY == LOSS_EVERY - CHUNK else 0


def soak(folder: Path, n_samples: int) -> bool:
    signal, name = faulty_minute(), unique("soak")
    outlet = numeric_outlet(name, "EEG", CHANNELS, "microvolts", SFREQ)
    words = [
        "record", "subject=soak", f"out={folder / 'bids'}", "base=motor", "learn=true",
        "repair=true", f"stream={name}", f"lsl.prefix={name}", "runs=1000", "autostart=true",
        "browser=false", "timeout=120", f"duration={n_samples / SFREQ + 3}",
    ]  # fmt: skip
    sent, memory, n_predictions, n_losses, dropping = hashlib.sha256(), [], 0, 0, False
    with (
        (folder / "log").open("w", encoding="utf-8") as log,
        subprocess.Popen([*MI_DEEP, *words], stdout=log, stderr=log) as process,
    ):
        recorder, predictions = psutil.Process(process.pid), listen(f"{name}-probabilities")
        outlet.wait_for_consumers(120)
        began = pylsl.local_clock()
        for first in range(0, n_samples, CHUNK):
            stamp = began + (first + CHUNK - 1) / SFREQ
            time.sleep(max(0, stamp - pylsl.local_clock()))
            chunk = signal[first % len(signal) :][(lost := n_lost_from(first)) : CHUNK].copy()
            chunk[:, -1] += first // len(signal)  # so that no minute equals another
            if len(chunk):
                outlet.push_chunk(chunk, stamp)
                sent.update(chunk.tobytes())
                n_losses += dropping or lost > 0
            dropping = not len(chunk)
            if first % (5 * SFREQ) == 0 or first + CHUNK >= n_samples:
                memory.append(recorder.memory_info().rss / 1e6)
                n_predictions += len(predictions.pull_chunk()[1])
                cpu = sum(recorder.cpu_times()[:2])
            if first % (60 * SFREQ) == 0:
                print(f"{first // (60 * SFREQ):3d} min: {memory[-1]:.1f} MB", flush=True)
    print(*(folder / "log").read_text(encoding="utf-8").splitlines()[-8:], sep="\n")

    whole = check_files(folder / "bids", sent.digest(), n_losses)
    decoded = n_predictions / (PREDICTIONS_A_SECOND * n_samples / SFREQ)
    settled = memory[min(WARM_UP_READINGS, len(memory) - 1) :]
    print(f"A consumer got {n_predictions} predictions, {decoded:.1%} of all steps.")
    print(f"CPU: {cpu * SFREQ / n_samples:.1%} of a core.")
    print(f"Memory after 30 s: {settled[0]:.1f} MB, at most {max(settled):.1f} MB.")
    is_flat = max(settled) - settled[0] < ALLOWED_GROWTH_MB
    return process.returncode == 0 and whole and is_flat and decoded > LEAST_SHARE_DECODED


def check_files(root: Path, digest: bytes, n_losses: int) -> bool:
    files, saved = sorted(root.rglob("*.eeg")), hashlib.sha256()
    for file in files:
        saved.update(file.read_bytes())
    n_saved = sum(file.stat().st_size for file in files) // (4 * len(CHANNELS))
    events = "".join(file.read_text(encoding="utf-8") for file in root.rglob("*_events.tsv"))
    n_marked, is_same = events.count("BAD_ACQ_SKIP"), saved.digest() == digest
    print(f"Saved {n_saved} samples in {len(files)} runs, identical to those sent: {is_same}.")
    print(f"Marked {n_marked} of {n_losses} losses, and {events.count('repair/')} repairs.")
    return is_same and 0 <= n_losses - n_marked < len(files)  # one between two runs has no mark


if __name__ == "__main__":
    sys.exit(main())
