"""EEGNet pretraining as a lab would glue it from MNE and braindecode, for pretraining.py.

It uses nothing of mi-deep, and is handed mi-deep's settings as a JSON file.
"""

import json
import math
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import torch
from braindecode import EEGClassifier
from braindecode.models import EEGNet
from scipy.linalg import fractional_matrix_power
from skorch.callbacks import LRScheduler
from torch.optim.lr_scheduler import OneCycleLR

Settings = dict[str, Any]


def read_run(settings: Settings, subject: int, run: int) -> tuple[np.ndarray, np.ndarray]:
    """Windows with room for the time shift on both sides, in microvolts, and their labels."""
    file = Path(settings["folder"], f"S{subject:03}", f"S{subject:03}R{run:02}.edf")
    raw = mne.io.read_raw_edf(file, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    raw.pick(settings["channels"]).load_data(verbose="error")
    butterworth = {"order": 4, "ftype": "butter", "output": "sos"}
    raw.filter(
        *settings["band"], method="iir", iir_params=butterworth, phase="forward", verbose="error"
    )
    events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")
    start, stop = (round(edge * raw.info["sfreq"]) for edge in settings["window"])
    room = settings["shift"]
    samples = np.pad(raw.get_data(units="uV"), ((0, 0), (room, room)))  # so no trial is dropped
    windows = [samples[:, cue + start : cue + stop + 2 * room] for cue in events[:, 0]]
    return np.stack(windows), events[:, 2]


def read_aligned(settings: Settings, runs: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Every subject's ``runs``, whitened by the mean covariance of their training runs."""
    windows, labels, room = [], [], settings["shift"]
    for subject in settings["subjects"]:
        read = {run: read_run(settings, subject, run) for run in {*settings["runs"], *runs}}
        known = np.concatenate([read[run][0] for run in settings["runs"]])[:, :, room:-room]
        covariance = (known @ known.swapaxes(1, 2)).mean(axis=0) / known.shape[2]
        whitener = fractional_matrix_power(covariance, -0.5).real
        windows += [(whitener @ read[run][0]).astype(np.float32) for run in runs]
        labels += [read[run][1] for run in runs]
    return np.concatenate(windows), np.concatenate(labels)


def augmented(settings: Settings, batch: list[Any]) -> tuple[torch.Tensor, torch.Tensor]:
    """Random time shifts, mirror images with the other label, polarities and spliced endings."""
    windows, labels, room = [], [], settings["shift"]
    for window, label in batch:
        start = int(torch.randint(2 * room + 1, ()))
        window = window[:, start : start + window.shape[1] - 2 * room]
        flipped = bool(torch.rand(()) < 0.5)
        windows.append(window[settings["mirror"]] if flipped else window)
        labels.append(1 - label if flipped else label)
    x, y = torch.from_numpy(np.stack(windows)), torch.tensor(labels)
    x *= 2 * torch.randint(2, (len(y), 1, 1)) - 1
    cut = int(torch.randint(x.shape[2] // 4, 3 * x.shape[2] // 4, ()))
    for alike in (torch.where(y == 0)[0], torch.where(y == 1)[0]):
        x[alike, :, cut:] = x[alike[torch.randperm(len(alike))], :, cut:]
    return x, y


def network(settings: Settings, channels_last: bool) -> torch.nn.Module:
    layout = torch.channels_last if channels_last else torch.contiguous_format
    return EEGNet(len(settings["channels"]), 2, **settings["network"]).to(memory_format=layout)


def prefers_channels_last(settings: Settings) -> bool:
    """Which of torch's memory layouts trains faster here."""
    x = torch.randn(
        settings["batch_size"], len(settings["channels"]), settings["network"]["n_times"]
    )
    fastest = {False: math.inf, True: math.inf}
    for channels_last in 4 * [*fastest]:
        module, start = network(settings, channels_last), time.perf_counter()
        module(x).sum().backward()
        fastest[channels_last] = min(fastest[channels_last], time.perf_counter() - start)
    return fastest[True] < fastest[False]


def pretrain(settings: Settings, weights: Path) -> None:
    torch.manual_seed(settings["seed"])
    windows, labels = read_aligned(settings, settings["runs"])
    steps = settings["epochs"] * math.ceil(len(labels) / settings["batch_size"])
    cycle = LRScheduler(OneCycleLR, step_every="batch", max_lr=settings["lr"], total_steps=steps)
    module = network(settings, settings["channels_last"])
    classifier = EEGClassifier(
        module,
        optimizer=torch.optim.AdamW,
        optimizer__weight_decay=settings["weight_decay"],
        optimizer__fused=True,
        max_epochs=settings["epochs"],
        batch_size=settings["batch_size"],
        iterator_train__collate_fn=partial(augmented, settings),
        iterator_train__drop_last=False,
        train_split=None,
        callbacks=[cycle],
        verbose=0,
    )
    classifier.fit(windows, labels)
    taken = sum(len(epoch["batches"]) for epoch in classifier.history)
    torch.save({"weights": classifier.module_.state_dict(), "steps": taken}, weights)


def hits(settings: Settings, weights: Path, run: int) -> np.ndarray:
    """Whether each trial of ``run`` is decoded correctly."""
    module, room = network(settings, channels_last=False).eval(), settings["shift"]
    module.load_state_dict(torch.load(weights)["weights"])
    windows, labels = read_aligned(settings, [run])
    with torch.no_grad():
        return module(torch.from_numpy(windows[:, :, room:-room])).argmax(dim=1).numpy() == labels


if __name__ == "__main__":
    pretrain(json.loads(Path(sys.argv[1]).read_text(encoding="utf-8")), Path(sys.argv[2]))
