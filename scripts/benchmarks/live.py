"""Time the live loop beside mne-lsl with braindecode, and beside a relay that does no work.

    python scripts/benchmarks/live.py [--seconds 20] [--models tangent shallow] [--without-peer]

A simulated headset sends 22 channels at 250 Hz, ten samples at a time, over LSL on this machine.
Each contender is a process of its own that decodes every 40 ms. Ours is the real ``mi-deep online``
command with learning, repair and commands on, and a cue every 5 s: an EEGNet on a 4 s window, like
the peer's, and the shipped ``motor``. The peer runs at two polling rates; its better figure counts.
"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pylsl
from live_contenders import STEP_SAMPLES, WINDOW_SECONDS
from live_tools import PATIENCE, confine_lsl, listen, train_decoder, unique

import mi_deep
from mi_deep.data.simulator import SimulatedBrain
from mi_deep.online.streams.lsl import CONNECTION_ERRORS, numeric_outlet, text_outlet
from mi_deep.presets import preset_names

CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz".split()  # noqa: SIM905
SFREQ = 250
# Sent at once, so that a decoder which first aligns itself to the signal is ready.
LEAD_IN_SECONDS = 20
WARM_UP_SECONDS = 2.0
CUE_SECONDS = 5.0
PEER_POLLS = (0.001, 0.005)
TARGETS_MS = {"eegnet": (0.5, 0.7), "motor": (1.0, 1.3)}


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
    cues = text_outlet(f"{name}-markers")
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
        start, stop, cpu, memory = feed(outlet, cues, process, seconds)
        errors = process.communicate()[1]
        consumer.join()
    if process.returncode:
        sys.exit(f"{kind} failed:\n{errors.decode(errors='replace')[-2000:]}")

    def delays(pairs: list[tuple[float, float]]) -> list[float]:
        return [1000 * (moment - stamp) for stamp, moment in pairs if start <= stamp <= stop]

    published = delays(json.loads(report.read_text(encoding="utf-8")))
    if not published:
        sys.exit(f"{kind} published nothing:\n{errors.decode(errors='replace')[-2000:]}")
    median, p99 = np.percentile(published, [50, 99])
    consumer_median, consumer_p99 = np.percentile(delays(consumed), [50, 99])
    return Figures(median, p99, consumer_median, consumer_p99, memory, cpu, launch, len(published))


def feed(
    outlet: pylsl.StreamOutlet, cues: pylsl.StreamOutlet, process: psutil.Process, seconds: float
) -> tuple[float, float, float, float]:
    """The start and stop of the measured part, and the contender's CPU and memory in it."""
    step = STEP_SAMPLES / SFREQ
    n_warm, n_measured = round(WARM_UP_SECONDS / step), round(seconds / step)
    brain = SimulatedBrain(channels=CHANNELS, sfreq=SFREQ)
    lead_in, per_cue = brain.next(LEAD_IN_SECONDS * SFREQ).T, round(CUE_SECONDS / step)
    labels = [("left", "right")[i // per_cue % 2] for i in range(n_warm + n_measured + 1)]
    chunks = [brain.next(STEP_SAMPLES, label).T.copy() for label in labels]
    began, readings = pylsl.local_clock(), []
    outlet.push_chunk(lead_in, began)
    for index, chunk in enumerate(chunks):
        if index in (n_warm, n_warm + n_measured):
            readings.append((pylsl.local_clock(), sum(process.cpu_times()[:2])))
        if index % per_cue == 0:
            cues.push_sample([labels[index]])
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


def compare(ours: dict[str, Figures], floor: Figures, peers: list[Figures]) -> None:
    print()
    for name, (to_publish, to_consumer) in TARGETS_MS.items():
        own = ours[name]
        print(
            f"{name}, median over the relay: {own.median - floor.median:.2f} ms to probabilities "
            f"(target {to_publish}), {own.consumer_median - floor.consumer_median:.2f} ms to a "
            f"consumer (target {to_consumer}). Memory {own.memory_mb:.0f} MB (target 90). "
            f"Launch to connected {own.launch_seconds:.2f} s (target 1.3)."
        )
    for figure, target in (("median", 8), ("p99", 5)) if peers else ():
        ratio = min(getattr(peer, figure) for peer in peers) / getattr(ours["eegnet"], figure)
        print(f"The peer's {figure} over our EEGNet's: {ratio:.1f} (target {target} or more)")


def main() -> None:
    own = [name for name in preset_names("model") if name != "braindecode"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20, help="for each contender")
    parser.add_argument("--models", nargs="*", default=[], choices=own, help="more, not learning")
    parser.add_argument("--without-peer", action="store_true")
    arguments = parser.parse_args()
    confine_lsl()
    compileall.compile_dir(mi_deep.__path__[0], quiet=2)  # as pip does for what it installs
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        decoders: dict[str, Path | str] = {
            model: train_decoder(folder / model, model, CHANNELS, SFREQ, WINDOW_SECONDS)
            for model in dict.fromkeys(["eegnet", *arguments.models])
        }
        print(
            "| Contender | Median ms | p99 ms | To a consumer: median | p99 | Memory MB | CPU % "
            "| Launch to connected s | Windows |\n" + "|---" * 9 + "|"
        )
        run = partial(contend, folder, arguments.seconds)
        floor = show("relay", run("relay"))
        peers = [
            show(f"peer, polling every {1000 * poll:g} ms", run("peer", poll))
            for poll in (() if arguments.without_peer else PEER_POLLS)
        ]
        ours = {
            name: show(f"mi-deep {name}", run("ours", decoder, str(name in TARGETS_MS).lower()))
            for name, decoder in (decoders | {"motor": "motor"}).items()
        }
    compare(ours, floor, peers)


if __name__ == "__main__":
    main()
