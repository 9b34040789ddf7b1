"""The commands as a user runs them."""

import csv
import json
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest
import yaml

from mi_deep import Decoder
from mi_deep.cli.main import main
from mi_deep.data import simulated

QUICK = ["score=false", "report=false"]
SMALL = ["data.runs=[1]", "data.channels=[C3,Cz,C4,CP3,CP4]"]


def write_run(path, channels=("C3", "Cz", "C4", "CP3", "CP4"), **settings):
    settings = {"subjects": (3,), "runs": (2,), "channels": channels, **settings}
    recording = simulated(**settings).runs[0].read()
    info = mne.create_info(list(channels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.samples * 1e-6, info, verbose="error")
    onsets, texts = zip(*recording.markers, strict=True)
    raw.set_annotations(mne.Annotations(np.array(onsets) / recording.sfreq, 0, texts))
    path.parent.mkdir(exist_ok=True)
    raw.save(path, verbose="error")
    return path


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs") / "Опыт [1], a=b"
    assert main(["train", *SMALL, *QUICK, "data.subjects=[1,2]", f"out={folder}/pool"]) == 0
    person = ["data.subjects=[3]", f"base={folder}/pool", f"out={folder}/person"]
    assert main(["finetune", *SMALL, *person]) == 0
    write_run(folder / "test_raw.fif")
    write_run(folder / "three_raw.fif", ("C3", "Cz", "C4"))
    write_run(folder / "feet_raw.fif", classes=("feet", "rest"))
    return folder


def test_a_run_folder_is_complete(runs):
    held = {file.name for file in (runs / "person").iterdir()}
    assert held == {
        "config.yaml", "versions.json", "run.json", "weights.npz", "decoder.onnx", "metrics.json",
        "predictions.csv", "report.html", "logs",
    }  # fmt: skip
    config = yaml.safe_load((runs / "person/config.yaml").read_text(encoding="utf-8"))
    assert (config["data"]["subjects"], config["signal"]["sfreq"]) == ([3], 160)
    assert config["command"].startswith("mi-deep finetune")
    metrics = json.loads((runs / "person/metrics.json").read_text(encoding="utf-8"))
    assert (metrics["n_trials"], list(metrics["subjects"])) == (30, ["3"])


def test_predict_writes_a_row_for_each_cue(runs, tmp_path):
    files = [f"decoder={runs}/person/decoder.onnx", f"input={runs}/test_raw.fif"]
    assert main(["predict", *files, f"out={tmp_path}/cues.csv"]) == 0
    rows = list(csv.DictReader((tmp_path / "cues.csv").read_text(encoding="utf-8").splitlines()))
    assert list(rows[0]) == ["onset", "label", "prediction", "p_left", "p_right"]
    assert len(rows) == 30
    assert sum(row["label"] == row["prediction"] for row in rows) >= 20  # beats guessing


def test_export_restores_a_lost_decoder(runs, tmp_path):
    copy = shutil.copytree(runs / "person", tmp_path / "run")
    (copy / "decoder.onnx").unlink()
    assert main(["export", f"run={copy}"]) == 0
    windows = np.random.default_rng(0).normal(0, 5, (3, 5, 480))
    original, restored = Decoder.load(runs / "person"), Decoder.load(copy)
    np.testing.assert_allclose(restored.classify(windows), original.classify(windows), atol=1e-6)
    assert restored.metadata.to_properties() == original.metadata.to_properties()


def test_fine_tuning_on_what_the_base_has_seen_warns(runs, tmp_path, capsys):
    seen = ["data.subjects=[2]", f"base={runs}/pool", f"out={tmp_path}"]
    assert main(["finetune", *SMALL, *QUICK, *seen]) == 0
    assert "already trained on" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause", "remedy"),
    [
        ("trian", "Unknown command", "train"),
        ("train data=physionet data.path=absent", "does not exist", "data.path"),
        ("train model=resnet", "Unknown model", "eegnet"),
        ("train signal.channels=[C3,Pz]", "Missing channel Pz", "signal.channels"),
        ("train out=pool", "already holds a run", "overwrite=true"),
        ("train recipe.finetune.large_factor=0", "large_factor", "above 0"),
        ("train seed=-1", "seed=-1", "from 0"),
        ("train data=files data.path=test_raw.fif data.events=[left,up]", "'up'", "data.events"),
        ("finetune base=absent", "does not exist", "shipped checkpoint"),
        ("finetune base=pool signal=broadband", "from the base", "signal.window"),
        ("predict decoder=pool input=three_raw.fif", "Missing channels CP3, CP4", "channels="),
        ("predict decoder=test_raw.fif input=test_raw.fif", "damaged", "mi-deep export"),
        ("predict decoder=pool input=feet_raw.fif", "no cue of left", "events="),
        ("predict decoder=pool input=test_raw.fif out=test_raw.fif", "overwrite", "another file"),
    ],
)
def test_a_mistake_gives_one_short_error(runs, capsys, monkeypatch, words, cause, remedy):
    monkeypatch.chdir(runs)
    assert main(words.split()) == 1
    error = capsys.readouterr().err.splitlines()[-1]
    assert error.startswith("Error: ")
    assert cause in error
    assert remedy in error
    assert len(error) < 450


def test_the_process_exits_non_zero_without_a_traceback(tmp_path):
    command = [sys.executable, "-m", "mi_deep", "predict", "decoder=нет.onnx", "input=x.edf"]
    done = subprocess.run(command, capture_output=True, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.decode("utf-8").startswith("Error: Cannot read the decoder нет.onnx")


@pytest.mark.parametrize(
    ("command", "name", "classes", "seconds"),
    [
        ("train", "arm", ("a", "b", "c", "d"), 9.5),
        ("train", "fingers", ("a", "b", "c"), 0.6),
        ("train", "feet", ("a", "b"), 1.6),
        ("tune", "search", ("a", "b"), 4),
    ],
)
@pytest.mark.parametrize("own_folder", [False, True])
def test_each_published_experiment_runs(tmp_path, command, name, classes, seconds, own_folder):
    words = [command, f"experiment={name}", "report=false", f"out={tmp_path}/run"]
    words += (
        ["score=false", "trainer.max_epochs=1"] if command == "train" else ["search.heads=[lda]"]
    )
    if own_folder:
        for run in (1, 2, 3):
            file = tmp_path / f"eeg/run-{run}_raw.fif"
            write_run(file, runs=(run,), classes=classes, seconds=seconds, trials=4)
        words += ["data=files", f"data.path={tmp_path}/eeg", f"data.events=[{','.join(classes)}]"]
    else:
        words += ["data.subjects=[1]", "data.trials=4"]
    assert main(words) == 0
    decoder = Decoder.load(tmp_path / "run")
    assert (tuple(decoder.classes) == classes) == own_folder
    assert command == "tune" or decoder.window == (0, seconds)
