"""Record and decode a long, wide stream; check that no sample is lost and that memory stays flat.

    python scripts/benchmarks/soak.py --minutes 30

A simulated 64-channel, 1000 Hz stream feeds the real ``mi-deep record`` command over LSL on this
machine. The files that it writes are then compared with what was sent, bit for bit.
"""

import argparse
import hashlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pylsl
from live_tools import confine_lsl, listen, train_decoder, unique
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=1.0)
    minutes = parser.parse_args().minutes
    confine_lsl()
    with tempfile.TemporaryDirectory() as scratch:
        return 0 if soak(Path(scratch), round(minutes * 60 * SFREQ)) else 1


def soak(folder: Path, n_samples: int) -> bool:
    decoder = train_decoder(folder / "decoder", "eegnet", CHANNELS, sfreq=250, seconds=3)
    signal = SimulatedBrain(channels=CHANNELS, sfreq=SFREQ).next(60 * SFREQ).T.copy()
    name = unique("soak")
    outlet = numeric_outlet(name, "EEG", CHANNELS, "microvolts", SFREQ)
    words = [
        "record", "subject=soak", f"out={folder / 'bids'}", f"decoder={decoder}", f"stream={name}",
        f"lsl.prefix={name}", "realign=true", "runs=1000", "autostart=true", "browser=false",
        "timeout=120", f"duration={n_samples / SFREQ + 3}",
    ]  # fmt: skip
    sent, memory, n_predictions = hashlib.sha256(), [], 0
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
            chunk = signal[first % len(signal) :][:CHUNK].copy()
            chunk[:, -1] += first // len(signal)  # so that no minute equals another
            outlet.push_chunk(chunk, stamp)
            sent.update(chunk.tobytes())
            if first % (5 * SFREQ) == 0:
                memory.append(recorder.memory_info().rss / 1e6)
                n_predictions += len(predictions.pull_chunk()[1])
                cpu = sum(recorder.cpu_times()[:2])
            if first % (60 * SFREQ) == 0:
                print(f"{first // (60 * SFREQ):3d} min: {memory[-1]:.1f} MB", flush=True)
    print(*(folder / "log").read_text(encoding="utf-8").splitlines()[-4:-1], sep="\n")

    files, saved = sorted((folder / "bids").rglob("*.eeg")), hashlib.sha256()
    for file in files:
        saved.update(file.read_bytes())
    n_saved = sum(file.stat().st_size for file in files) // (4 * len(CHANNELS))
    whole = saved.digest() == sent.digest()
    settled = memory[min(WARM_UP_READINGS, len(memory) - 1) :]
    growth = max(settled) - settled[0]
    print(f"Sent {n_samples} samples, saved {n_saved} in {len(files)} runs, identical: {whole}.")
    print(
        f"A consumer got {n_predictions} predictions. CPU: {cpu * SFREQ / n_samples:.1%} of a core."
    )
    print(f"Memory after 30 s: {settled[0]:.1f} MB, at most {max(settled):.1f} MB.")
    return process.returncode == 0 and whole and growth < ALLOWED_GROWTH_MB


if __name__ == "__main__":
    sys.exit(main())
