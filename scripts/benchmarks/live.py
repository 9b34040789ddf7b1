"""Time the live loop beside mne-lsl with braindecode, and beside a relay that does no work.

    python scripts/benchmarks/live.py [--seconds 20] [--model-seconds 5] [--models eegnet tangent]

A simulated headset sends 22 channels at 250 Hz, ten samples at a time, over LSL on this machine.
Each contender is a process of its own that decodes a 4 s window every 40 ms. Ours is the real
``mi-deep online`` command. The peer runs at two polling rates, and its better figure counts.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
import pylsl
from live_contenders import STEP_SAMPLES, WINDOW_SECONDS
from live_tools import PATIENCE, confine_lsl, listen, train_decoder, unique

from mi_deep.data.simulator import SimulatedBrain
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, numeric_outlet
from mi_deep.presets import preset_names

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()  # noqa: SIM905
SFREQ = 250
WARM_UP_SECONDS = 2.0
PEER_POLLS = (0.001, 0.005)


@dataclass(frozen=True)
class Figures:
    """Milliseconds from the newest sample's push, to publishing and to a consumer."""

    median: float
    p99: float
    consumer_median: float
    consumer_p99: float
    memory_mb: float
    cpu_percent: float
    launch_seconds: float
    count: int


def contend(folder: Path, seconds: float, kind: str, *options: object) -> Figures:
    name, report = unique("bench"), folder / "published.json"
    outlet = numeric_outlet(name, "EEG", CHANNELS, "microvolts", SFREQ)
    lifetime = WARM_UP_SECONDS + seconds + 3
    script = Path(__file__).with_name("live_contenders.py")
    words = [sys.executable, *map(str, (script, kind, report, name, lifetime, *options))]
    launched = time.perf_counter()
    with psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        outlet.wait_for_consumers(PATIENCE)
        launch = time.perf_counter() - launched
        consumed: list[tuple[float, float]] = []
        consumer = threading.Thread(
            target=consume, args=(listen(f"{name}-probabilities"), consumed)
        )
        consumer.start()
        start, stop, cpu, memory = feed(outlet, process, seconds)
        errors = process.communicate()[1]
        consumer.join()
    if process.returncode:
        sys.exit(f"{kind} failed:\n{errors.decode(errors='replace')[-2000:]}")

    def delays(pairs: list[tuple[float, float]]) -> list[float]:
        return [1000 * (moment - stamp) for stamp, moment in pairs if start <= stamp <= stop]

    published = delays(json.loads(report.read_text(encoding="utf-8")))
    median, p99 = np.percentile(published, [50, 99])
    consumer_median, consumer_p99 = np.percentile(delays(consumed), [50, 99])
    return Figures(median, p99, consumer_median, consumer_p99, memory, cpu, launch, len(published))


def feed(
    outlet: pylsl.StreamOutlet, process: psutil.Process, seconds: float
) -> tuple[float, float, float, float]:
    """The start and stop of the measured part, and the contender's CPU and memory in it."""
    step = STEP_SAMPLES / SFREQ
    n_warm, n_measured = round(WARM_UP_SECONDS / step), round(seconds / step)
    brain = SimulatedBrain(channels=CHANNELS, sfreq=SFREQ)
    first_window = brain.next(WINDOW_SECONDS * SFREQ).T
    chunks = [brain.next(STEP_SAMPLES).T.copy() for _ in range(n_warm + n_measured + 1)]
    began, readings = pylsl.local_clock(), []
    outlet.push_chunk(first_window, began)
    for index, chunk in enumerate(chunks):
        if index in (n_warm, n_warm + n_measured):
            readings.append((pylsl.local_clock(), sum(process.cpu_times()[:2])))
        time.sleep(max(0, began + (index + 1) * step - pylsl.local_clock()))
        outlet.push_chunk(chunk, pylsl.local_clock())
    (start, cpu_before), (stop, cpu_after) = readings
    cpu = 100 * (cpu_after - cpu_before) / (stop - start)
    return start, stop, cpu, process.memory_info().rss / 2**20


def consume(inlet: pylsl.StreamInlet, consumed: list[tuple[float, float]]) -> None:
    with suppress(*CONNECTION_ERRORS):
        while True:
            _, stamp = inlet.pull_sample()
            consumed.append((stamp, pylsl.local_clock()))


def show(label: str, f: Figures) -> Figures:
    print(
        f"| {label} | {f.median:.2f} | {f.p99:.2f} | {f.consumer_median:.2f} | "
        f"{f.consumer_p99:.2f} | {f.memory_mb:.0f} | {f.cpu_percent:.1f} | "
        f"{f.launch_seconds:.2f} | {f.count} |",
        flush=True,
    )
    return f


def main() -> None:
    own = [name for name in preset_names("model") if name != "braindecode"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20, help="for EEGNet, peer and relay")
    parser.add_argument("--model-seconds", type=float, default=5, help="for each other model")
    parser.add_argument("--models", nargs="*", default=own, choices=own)
    arguments = parser.parse_args()
    confine_lsl()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        models = list(dict.fromkeys(["eegnet", *arguments.models]))
        for model in models:
            train_decoder(folder / model, model, CHANNELS, SFREQ, WINDOW_SECONDS)
        print(
            "| Contender | Median ms | p99 ms | To a consumer: median | p99 | Memory MB | CPU % "
            "| Launch to connected s | Windows |\n" + "|---" * 9 + "|"
        )
        floor = show("relay", contend(folder, arguments.seconds, "relay"))
        peers = [
            show(
                f"peer, polling every {1000 * poll:g} ms",
                contend(folder, arguments.seconds, "peer", poll),
            )
            for poll in PEER_POLLS
        ]
        ours = {}
        for model in models:
            seconds = arguments.seconds if model == "eegnet" else arguments.model_seconds
            ours[model] = show(f"mi-deep {model}", contend(folder, seconds, "ours", folder / model))

    print()
    for figure, target in (("median", 5), ("p99", 5), ("memory_mb", 4), ("cpu_percent", 4)):
        ratio = min(getattr(peer, figure) for peer in peers) / getattr(ours["eegnet"], figure)
        print(f"Peer's {figure} over ours: {ratio:.1f} (target {target} or more)")
    extra = ours["eegnet"].consumer_median - floor.consumer_median
    print(f"Over the relay, to a consumer: {extra:.2f} ms (target under 1)")
    slowest = max(ours, key=lambda model: ours[model].p99)
    print(f"Slowest p99: {slowest}, {ours[slowest].p99:.2f} ms (target under 10)")
    launch = np.median([figures.launch_seconds for figures in ours.values()])
    print(f"Launch to connected, median: {launch:.2f} s (target under 3)")


if __name__ == "__main__":
    main()
