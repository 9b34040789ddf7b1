"""The live commands as users run them, each in a process of its own."""

import csv
import os
import re
import signal
import threading
from contextlib import closing

import mne
import numpy as np
import pytest
from live_rig import CHANNELS, PATIENCE, Headset, Listener, command, unique, wait_for
from recording_files import Eeg, write_fif

import mi_deep
from mi_deep.cli.main import main
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.online.streams.player import ReplaySettings, replay
from mi_deep.workflows.simulation import as_tape

posix_only = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send one process Ctrl-C")


def read_until(process, text):
    lines = []
    for line in process.stdout:
        lines.append(line)
        if text in line:
            return "".join(lines)
    pytest.fail("".join(lines))


@posix_only
def test_replayed_into_online_equals_predict(real_data, tmp_path):
    folder = real_data / "eegmmidb"
    data = mi_deep.data.physionet(path=folder, subjects=(13,), runs=(4, 8))
    run = mi_deep.train(data, model="tangent", score=False, report=False, out=tmp_path / "run")
    file, name, table = folder / "S013" / "S013R12.edf", unique("replay"), tmp_path / "live.csv"
    expected = mi_deep.predict(run.folder, file)
    options = [f"stream={name}", f"lsl.prefix={name}", f"out={table}"]
    with command("online", f"decoder={run.folder}", "timeout=120", *options) as online:
        probabilities = Listener(f"{name}-probabilities")
        with command("replay", f"input={file}", f"name={name}", "speed=30", "wait=120") as player:
            read_until(online, f"of {len(expected)} correct")
            assert player.wait(PATIENCE) == 0
        values, stamps = probabilities.heard()
        online.send_signal(signal.SIGINT)
        assert online.wait(PATIENCE) == 0

    rows = list(csv.DictReader(table.read_text(encoding="utf-8").splitlines()))
    assert [row["label"] for row in rows] == [cue.label for cue in expected]
    live = [[float(row[key]) for key in ("onset", "p_left", "p_right")] for row in rows]
    np.testing.assert_allclose(live, [[c.onset, *c.probabilities] for c in expected], atol=1e-4)

    # Each published value is the offline one for the sample whose time it carries.
    recording = read_recording(file, ReadOptions())
    steps = run.decoder.stream(recording.channels, repair=True).push(recording.samples)
    first = min(steps, key=lambda step: np.abs(step.probabilities - values[0]).max())
    by_sample = {step.sample: step.probabilities for step in steps}
    offline = [by_sample[first.sample + round((stamp - stamps[0]) * 160)] for stamp in stamps]
    np.testing.assert_allclose(values, offline, atol=1e-4)


def rows_of(table):
    return list(csv.reader(table.read_text(encoding="utf-8").splitlines()))[1:]


def faulty_run():
    """Steady loss, hum from half way, and a dead electrode for the last third."""
    data = mi_deep.data.simulated((3,), runs=(2,), trials=6, channels=CHANNELS)
    recording = data.runs[0].read()
    samples, count = recording.samples.copy(), recording.samples.shape[1]
    samples[:, count // 2 :] += 300 * np.sin(2 * np.pi * 50 / 160 * np.arange(count // 2, count))
    samples[CHANNELS.index("FC3"), -count // 3 :] = 0
    samples[:, 700::240] = samples[:, 701::240] = np.nan
    return Eeg(samples, 160, CHANNELS, list(recording.markers))


@posix_only
@pytest.mark.parametrize("mode", ["free", "cued"])
def test_learning_online_through_faults_equals_predict_and_so_do_its_commands(tmp_path, mode):
    eeg, name = faulty_run(), unique("replay")
    file = write_fif(tmp_path / "run_raw.fif", eeg)

    def words(side):
        shared = ["decoder=motor", "learn=true", f"commands.mode={mode}"]
        shared += ["commands.false_per_minute=10", "commands.error_rate=0.5"]
        return [*shared, f"out={tmp_path / side}.csv", f"save={tmp_path / side}.onnx"]

    sent = tmp_path / "commands.csv"
    assert main(["predict", f"input={file}", f"commands.out={sent}", *words("offline")]) == 0
    options = [f"stream={name}", f"lsl.prefix={name}", "timeout=120"]
    with command("online", *options, *words("live")) as online:
        commands, intent = Listener(f"{name}-commands"), Listener(f"{name}-intent")
        tape = as_tape(read_recording(file, ReadOptions()))
        last_cue, read = f"of {len(rows_of(tmp_path / 'offline.csv'))} correct", []
        playing = ReplaySettings(name, speed=20, wait=120)
        # The outlets must outlast a slow reader, or what it has not yet read is discarded.
        replay(tape, playing, threading.Event(), lambda: read.append(read_until(online, last_cue)))
        output = read[0] + read_until(online, "is lost")
        online.terminate()
        output += online.communicate(timeout=PATIENCE)[0]

    live, offline = (rows_of(tmp_path / f"{side}.csv") for side in ("live", "offline"))
    assert len(offline) >= 7
    assert [row[1:3] for row in live] == [row[1:3] for row in offline]
    figures = [np.delete(rows, [1, 2], axis=1).astype(float) for rows in (live, offline)]
    np.testing.assert_allclose(*figures, atol=1e-4)
    onsets, labels = zip(*rows_of(sent), strict=True)
    assert commands.texts() == list(labels)
    assert len(labels) >= 3
    np.testing.assert_allclose(
        np.diff(commands.heard()[1]), np.diff(np.array(onsets, float)), atol=1e-3
    )
    assert 0 <= np.min(intent.heard()[0]) < np.max(intent.heard()[0]) <= 1
    windows = np.random.default_rng(0).normal(0, 5, (4, len(CHANNELS), 480))
    saved = (mi_deep.Decoder.load(tmp_path / f"{side}.onnx") for side in ("live", "offline"))
    np.testing.assert_allclose(*(decoder.classify(windows) for decoder in saved), atol=1e-4)
    for told in ("FC3 is flat", "50 Hz", "the first command was right for"):
        assert told in output


def test_online_is_light_ends_after_its_duration_and_saves_no_blank_over_a_decoder(
    quick_run, tmp_path
):
    name, kept = unique("eeg"), tmp_path / "yesterday.onnx"
    kept.write_bytes(b"learnt")
    words = [f"decoder={quick_run}", f"stream={name}", f"lsl.prefix={name}", "markers=null"]
    with (
        closing(Headset(name)),
        command(
            "online", *words, "duration=6", "learn=true", f"save={kept}", python=["-Ximporttime"]
        ) as online,
    ):
        output = online.communicate(timeout=PATIENCE)[0]
    assert online.returncode == 0, output
    assert re.search(r"Published [1-9]\d* predictions", output)
    assert kept.read_bytes() == b"learnt"
    imported = set(re.findall(r"^import time:.*\| +(\w+)", output, re.MULTILINE))
    assert "onnxruntime" in imported
    assert not imported & {"torch", "lightning", "sklearn", "mne", "scipy", "http", "webbrowser"}


@pytest.mark.parametrize("ending", ["kill", pytest.param("ctrl-c", marks=posix_only)])
def test_an_ended_recording_opens(tmp_path, ending):
    name = unique("eeg")
    words = ["subject=01", f"out={tmp_path}", f"stream={name}", f"lsl.prefix={name}", "page=false"]
    brisk = ["paradigm.lead_in=0", "paradigm.prepare=0"]
    with closing(Headset(name)) as headset, command("record", *words, *brisk) as record:
        read_until(record, "HAND")
        cued = len(headset.sent)
        wait_for(lambda: len(headset.sent) > cued + 75)
        sent, (data,) = headset.samples(), tmp_path.rglob("*.eeg")
        wait_for(lambda: data.stat().st_size >= 4 * sent.size)  # on the disk with no ending
        if ending == "kill":
            record.kill()
        else:
            record.send_signal(signal.SIGINT)
        output = record.stdout.read()
        assert (record.wait(PATIENCE) == 0) == (ending == "ctrl-c")
    (header,) = tmp_path.rglob("*.vhdr")
    raw = mne.io.read_raw_brainvision(header, verbose="error")
    assert raw.n_times >= sent.shape[1]
    if ending == "ctrl-c":
        assert f"Received {raw.n_times} samples" in output
    np.testing.assert_allclose(raw.get_data() * 1e6, headset.samples()[:, : raw.n_times], atol=1e-4)
    assert {"Comment/left", "Comment/right"} & set(raw.annotations.description)


def test_demo_decodes_an_unseen_subject_live(tmp_path, capsys):
    words = ["model=tangent", "speed=40", f"out={tmp_path}", f"lsl.prefix={unique('out')}"]
    assert main(["demo", *words]) == 0
    output = capsys.readouterr().out
    assert re.search(r"\b(1[4-9]|20) of 20 cues correct", output)
    assert re.search(r"Of 20 cues, the first command was right for [1-9].* came at rest", output)


def test_a_simulated_participant_follows_the_cues(tmp_path):
    words = ["subject=sim", f"out={tmp_path}", f"lsl.prefix={unique('out')}", "page=false"]
    quick = ["paradigm.lead_in=0", "paradigm.prepare=0", "paradigm.rest=[0,0]", "autostart=true"]
    quick += ["paradigm.trials=1", "paradigm.phases=[{seconds:1}]", "paradigm.window=[0,1]"]
    asked = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "mi_deep.data.simulator._motor_pattern",
            lambda label: asked.append(label) or np.zeros(9),
        )
        assert main(["record", "simulate=true", *words, *quick]) == 0
    markers = read_recording(min(tmp_path.rglob("*.vhdr")), ReadOptions()).markers
    cued = [marker.text for marker in markers if "/" not in marker.text]
    assert (
        list(dict.fromkeys(filter(None, asked))) == cued in (["left", "right"], ["right", "left"])
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["online", "stream=nobody", "timeout=0"], "No stream found"),
        (["online", "step=0"], "step=0"),
        (["online", "save=today.onnx"], "needs learn=true"),
        (["online", "learn=true", "save=today.csv"], ".onnx file"),
        (["online", "events={up:1,left:2}"], "events= names up"),
        (["online", "commands.threshold=70"], "commands.threshold"),
        (["record", "subject=01", "paradigm=feet"], "paradigm feet cues left_foot"),
        (["record", "subject=01", "paradigm.classes=[rest,grasp]"], "cues rest, grasp"),
    ],
)
def test_mistakes_are_explained(quick_run, capsys, words, message):
    assert main([*words, f"decoder={quick_run}", f"lsl.prefix={unique('out')}"]) == 1
    assert message in capsys.readouterr().err
