"""Measure what a headset's faults cost, on real recordings played through `Decoder.stream`.

    python scripts/benchmarks/faults.py physionet|ds003810 FOLDER [--last-run] [--tables ...]

Each run is the test once, with a decoder from the person's other runs. Half a minute of another
run is played first; the fault begins two seconds into the test run and lasts to its end. A cue
that gets no prediction counts as wrong. The faults are simulated; the EEG is real.
"""

import argparse
import logging
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import mi_deep
from mi_deep.data import bids, physionet
from mi_deep.data.recording import Dataset, Recording
from mi_deep.dsp.markers import MarkerMap

LEAD_IN_SECONDS, ONSET_SECONDS = 30, 2
LOST_SHARES = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
HAND_OR_REST = {"hand": "OVTK_GDF_Right", "rest": "OVTK_GDF_Tongue"}


@dataclass(frozen=True)
class Fold:
    number: int
    decoder: mi_deep.Decoder
    lead_in: Recording
    test: Recording
    cues: list[tuple[int, str]]
    from_start: bool


@dataclass(frozen=True)
class Spoilt:
    """The samples from the fault's onset on, to be changed in place."""

    samples: np.ndarray
    fold: Fold
    random: np.random.Generator

    def rows(self, names: tuple[str, ...] | int) -> list[int]:
        """Named electrodes, or that many of the decoder's, which move on from fold to fold."""
        used = self.fold.decoder.channels
        if isinstance(names, int):
            names = tuple(used[(self.fold.number + 5 * n) % len(used)] for n in range(names))
        return [self.fold.test.channels.index(name) for name in names]


Fault = Callable[[Spoilt], None]


def flat(names: tuple[str, ...] | int, signal: Spoilt) -> None:
    signal.samples[signal.rows(names)] = 0


def noisy(names: tuple[str, ...] | int, uv: float, signal: Spoilt) -> None:
    rows = signal.rows(names)
    signal.samples[rows] += signal.random.normal(0, uv, signal.samples[rows].shape)


def hum(signal: Spoilt) -> None:
    """Each electrode has its own amplitude and phase. 50 and 60 Hz alternate, a little off."""
    count, length = signal.samples.shape
    hz = (50, 60)[signal.fold.number % 2] + signal.random.uniform(-0.05, 0.05)
    size, phase = signal.random.uniform((300, 0), (2000, 2 * np.pi), (count, 2)).T[..., None]
    signal.samples[:] += size * np.sin(
        2 * np.pi * hz * np.arange(length) / signal.fold.test.sfreq + phase
    )


def steady_loss(signal: Spoilt) -> None:
    for start in range(0, signal.samples.shape[1], round(1.5 * signal.fold.test.sfreq)):
        signal.samples[:, start : start + signal.random.integers(1, 5)] = np.nan


def random_loss(share: float, packet: int, signal: Spoilt) -> None:
    length = signal.samples.shape[1]
    lost = signal.random.random(length // packet + 1) < share
    signal.samples[:, np.repeat(lost, packet)[:length]] = np.nan


def everything(signal: Spoilt) -> None:
    for fault in (hum, partial(noisy, 1, 70), steady_loss):
        fault(signal)


FAULTS: dict[str, Fault] = {
    "1-4 samples lost every 1.5 s": steady_loss,
    "70 µV of noise on one electrode": partial(noisy, 1, 70),
    "0.3-2 mV of hum": hum,
    "One electrode flat": partial(flat, 1),
    "Two electrodes flat": partial(flat, 2),
    "70 µV of noise on two": partial(noisy, 2, 70),
    "20 µV of noise on one": partial(noisy, 1, 20),
    "C3 flat": partial(flat, ("C3",)),
    "C3 and C4 flat": partial(flat, ("C3", "C4")),
    "Loss, hum and one noisy electrode": everything,
}


def folds(data: Dataset, options: argparse.Namespace, folder: Path) -> Iterator[Fold]:
    for number, run in enumerate(data.runs):
        own = [other for other in data.runs if other.subject == run.subject]
        if options.last_run and run is not own[-1]:
            continue
        others = replace(data, runs=tuple(other for other in own if other is not run))
        out = folder / f"{options.data}-{options.model}-{run.subject}-{run.run}"
        if options.model != "shipped" and not (out / "decoder.onnx").exists():
            if options.model == "motor":
                mi_deep.finetune("motor", others, score=False, report=False, out=out)
            else:
                mi_deep.train(others, model=options.model, score=False, report=False, out=out)
        test, markers = run.read(), MarkerMap(run.events or data.events)
        cues = [(sample, label) for sample, text in test.markers if (label := markers.label(text))]
        if options.model == "shipped":
            base = "motor" if options.data == "physionet" else "motor-hand"
            decoder = mi_deep.Decoder.load(base, channels=test.channels, sfreq=test.sfreq)
        else:
            decoder = mi_deep.Decoder.load(out)
        yield Fold(number, decoder, others.runs[-1].read(), test, cues, options.from_start)


def played(fold: Fold, fault: Fault | None, repair: bool) -> list[float]:
    """1 for each right cue, 0 for a wrong one, and NaN for one that got no prediction."""
    test, samples = fold.test, fold.test.samples.copy()
    lead_in = fold.lead_in.samples[:, : round(LEAD_IN_SECONDS * test.sfreq)].copy()
    if fault:
        onset = round(ONSET_SECONDS * test.sfreq)
        for part in (lead_in, samples) if fold.from_start else (samples[:, onset:],):
            fault(Spoilt(part, fold, np.random.default_rng(fold.number)))
    stream = fold.decoder.stream(test.channels, test.sfreq, step=None, repair=repair)
    stream.push(lead_in)
    stream.reset()
    for sample, label in fold.cues:
        stream.cue(lead_in.shape[1] + sample, label)
    stream.push(samples)
    hits = [float(c.prediction.label == c.label) for c in stream.scored_cues() if c.prediction]
    return hits + [np.nan] * (len(fold.cues) - len(hits))


def score(all_folds: list[Fold], fault: Fault | None, repair: bool = True) -> str:
    hits = np.concatenate([played(fold, fault, repair) for fold in all_folds])
    unscored = f" ({np.isnan(hits).mean():.1%} unscored)" if np.isnan(hits).any() else ""
    return f"{100 * np.nansum(hits) / len(hits):.1f}{unscored}"


def print_row(*cells: str, header: bool = False) -> None:
    print("\n" * header + f"| {' | '.join(cells)} |", flush=True)
    if header:
        print("|---" * len(cells) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", choices=("physionet", "ds003810"))
    parser.add_argument("folder", type=Path)
    tables = ("faults", "losses", "electrodes")
    parser.add_argument("--tables", nargs="*", choices=tables, default=tables)
    parser.add_argument(
        "--model",
        default="motor",
        help="motor is fine-tuned; shipped is the base with no calibration; any other is trained",
    )
    parser.add_argument("--from-start", action="store_true", help="faulty from the first sample")
    parser.add_argument("--last-run", action="store_true", help="test only each person's last run")
    parser.add_argument("--decoders", type=Path, help="a folder that keeps them for the next time")
    options = parser.parse_args()
    logging.getLogger("mi_deep").setLevel(logging.ERROR)
    if options.data == "physionet":
        data = physionet(options.folder, subjects=tuple(range(1, 17)), runs=(4, 8, 12))
    else:
        data = bids(options.folder, events=HAND_OR_REST, subjects=(2, 3, 4, 5), runs=(1, 2, 3, 4))
    with tempfile.TemporaryDirectory() as scratch:
        all_folds = list(folds(data, options, options.decoders or Path(scratch)))
    print(f"{sum(len(fold.cues) for fold in all_folds)} trials, decoded by {options.model}.")

    print_row("Fault", "Without repair", "With", header=True)
    for name, fault in {"None": None, **(FAULTS if "faults" in options.tables else {})}.items():
        print_row(name, score(all_folds, fault, repair=False), score(all_folds, fault))
    if "losses" in options.tables:
        print_row("Samples lost", "2 at a time", "10 at a time", header=True)
        for share in LOST_SHARES:
            cells = (score(all_folds, partial(random_loss, share, packet)) for packet in (2, 10))
            print_row(f"{share:.0%}", *cells)
    if "electrodes" in options.tables:
        print_row("Electrode", "Flat", "70 µV of noise", header=True)
        for name in all_folds[0].decoder.channels:
            faults = (partial(flat, (name,)), partial(noisy, (name,), 70))
            print_row(name, *(score(all_folds, fault) for fault in faults))


if __name__ == "__main__":
    main()
