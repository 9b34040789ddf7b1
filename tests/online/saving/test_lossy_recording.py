"""A headset loses samples all the time. What is recorded from it trains, and decodes as it did."""

import csv
import os
import threading

import numpy as np
import pytest
from live_rig import CHANNELS, PATIENCE, command, unique

import mi_deep
from mi_deep.cli.main import main
from mi_deep.data.readers import read_recording
from mi_deep.online.saving.recorder import Destination, Recorder
from mi_deep.online.status import Status
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.player import ReplaySettings, replay
from mi_deep.online.streams.source import Block
from mi_deep.workflows.simulation import as_tape


def table(path):
    rows = list(csv.reader(path.read_text(encoding="utf-8").splitlines()))[1:]
    return [row[1:3] for row in rows], np.delete(rows, [1, 2], axis=1).astype(float)


@pytest.mark.skipif(os.name == "nt", reason="ends the command with a signal")
def test_it_trains_and_live_equals_predict(tmp_path):
    data = mi_deep.data.simulated((3,), runs=(1,), trials=6, channels=CHANNELS)
    whole = data.runs[0].read()
    received = np.ones(count := whole.samples.shape[1], bool)
    for number, first in enumerate(range(100, count - 10, 240)):
        received[first : first + 1 + number % 4] = False
    task = {"paradigm": "left_right", "classes": list(data.classes), "window": [0.5, 2.5]}
    recorder = Recorder(Destination(tmp_path / "bids", "01", "x"), task, Status())
    recorder.prepare()
    layout = StreamLayout(CHANNELS, tuple(range(len(CHANNELS))), whole.sfreq)
    samples = np.where(received, whole.samples, np.nan)
    recorder.write(Block(layout, samples, np.arange(count) / whole.sfreq, 0.0, None, received))
    for marker in whole.markers:
        recorder.mark(*marker)
    recorder.close()
    (file,) = recorder.headers

    run = mi_deep.train(
        mi_deep.data.files(tmp_path / "bids"),
        model="tangent",
        score=False,
        report=False,
        out=tmp_path / "run",
    )
    assert main(["predict", f"decoder={run.folder}", f"input={file}", f"out={tmp_path}/a.csv"]) == 0
    name = unique("replay")
    options = [f"stream={name}", f"lsl.prefix={name}", "timeout=120", f"out={tmp_path}/b.csv"]
    with command("online", f"decoder={run.folder}", *options) as online:
        replay(as_tape(read_recording(file)), ReplaySettings(name, 30, 120), threading.Event())
        assert any("is lost" in line for line in online.stdout)
        online.terminate()
        output = online.communicate(timeout=PATIENCE)[0]
    assert f"Received {received.sum()} samples, with 0 gaps and {(~received).sum()} lost" in output
    (labels, offline), (live_labels, live) = (table(tmp_path / f"{side}.csv") for side in "ab")
    assert (len(labels), live_labels) == (12, labels)
    np.testing.assert_allclose(live, offline, atol=1e-4)
