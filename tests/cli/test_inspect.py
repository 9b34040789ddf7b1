import json
import shlex
import sys

import numpy as np
import pytest
from recording_files import as_epochs, simulated, write_csv, write_edf, write_fif

from mi_deep.cli.arguments import dataset
from mi_deep.cli.commands import inspect
from mi_deep.cli.config import compose_config
from mi_deep.cli.main import main
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.settings import from_mapping

EEG = simulated()


@pytest.fixture
def shown(capsys):
    def run(path, *overrides):
        inspect.run(compose_config("inspect", [f"input={path}", *overrides]))
        text = capsys.readouterr().out
        return json.loads(text) if "json=true" in overrides else text

    return run


def test_the_facts_of_a_file(shown, tmp_path):
    wave = 20 * np.sqrt(2) * np.sin(2 * np.pi * 10 * np.arange(5250) / 125)
    eeg = EEG.but(
        samples=np.array([wave + 900, wave, 0 * wave, 30 * wave]),
        channels=("c3.", "T4", "Cz", "Pz"),
    )
    path = write_csv(tmp_path / "a.csv", eeg)
    facts = shown(path, "json=true")
    assert (facts["sfreq"], facts["channels"]) == (125, ["C3", "T8", "Cz", "Pz"])
    assert (facts["events"], facts["rms_uv"]) == ({"1": 4, "2": 4}, pytest.approx(20, rel=0.01))
    assert facts["bad_channels"] == {"Cz": "flat", "Pz": "noisy"}
    assert "flat: Cz; noisy: Pz" in shown(path)


@pytest.mark.parametrize(
    "labels", [("T1", "T2"), ("769", "770"), ("левая рука", "[b]a,b:$(x)"), ("it's", "null")]
)
def test_the_suggested_command_runs_as_printed(labels, shown, tmp_path):
    eeg = simulated(labels=labels)
    starts = [(sample - 50, "TrialStart") for sample, _ in eeg.markers]
    path = write_edf(tmp_path / "опыт [1] $HOME" / "a b.edf", eeg.but(markers=eeg.markers + starts))
    program, command, *overrides = shlex.split(shown(path, "unit=uV").splitlines()[-1])
    assert (program, "data.unit=uV" in overrides) == ("mi-deep", True)
    trials = load_trials(dataset(compose_config(command, overrides)), Signal())
    assert list(trials.class_counts().values()) == [4, 4]


def test_a_marker_cannot_steer_the_terminal(shown, tmp_path):
    text = shown(write_edf(tmp_path / "a.edf", simulated(labels=("\x1b[2Ja", "b"))))
    assert "\x1b" not in text


def test_a_folder_flags_mismatches_duplicates_and_unreadable_files(shown, tmp_path):
    write_edf(tmp_path / "anna/day1/a.edf", EEG)
    write_edf(tmp_path / "anna/day2/a.edf", simulated(1))
    write_edf(
        tmp_path / "boris/a.edf", simulated(2, sfreq=250).but(channels=("C3", "Cz", "C4", "O1"))
    )
    write_fif(tmp_path / "boris/copy_raw.fif", EEG)
    (tmp_path / "boris/z.edf").write_bytes(b"")
    catalogue = shown(tmp_path, "json=true")
    places = [" ".join((r["subject"], r["day"], r["run"])) for r in catalogue["recordings"]]
    assert places == ["anna 1 1", "anna 2 1", "boris 1 1", "boris 1 2"]
    paths = [row["path"] for row in catalogue["recordings"]]
    assert catalogue["duplicates"] == [[paths[0], paths[3]]]
    difference = "lacks Pz; adds O1; is at 250 Hz, not 125"
    assert catalogue["mismatched"] == [{"path": paths[2], "difference": difference}]
    text = shown(tmp_path)
    assert all(word in text for word in ("Mismatch", "Duplicates", "z.edf", "data.skip_bad=true"))


@pytest.mark.parametrize(
    ("name", "start", "reader", "package"),
    [
        ("run.xdf", b"XDF:", "xdf xdf_chunks", "pyxdf"),
        ("run.set", b"MATLAB 5.0", "eeglab", "pymatreader"),
    ],
)
def test_a_missing_package_is_not_blamed_on_the_file(
    tmp_path, monkeypatch, capsys, name, start, reader, package
):
    (tmp_path / name).write_bytes(start)
    monkeypatch.setitem(sys.modules, package, None)
    for module in reader.split():
        monkeypatch.delitem(sys.modules, f"mi_deep.data.readers.{module}", raising=False)
    assert main(["inspect", f"input={tmp_path / name}"]) == 1
    assert f"needs {package}, which the live-only install" in capsys.readouterr().err


def trials_of(command):
    config = compose_config("train", shlex.split(command)[2:])
    return load_trials(dataset(config), from_mapping(Signal, config["signal"], "signal"))


def test_short_epochs_get_a_window_that_fits(shown, tmp_path):
    as_epochs(EEG, -0.5, 2.0).save(tmp_path / "a-epo.fif", verbose="error")
    command = shown(tmp_path, "json=true")["command"]
    assert len(trials_of(command)) == 8
    with pytest.raises(MiDeepError, match=r"spans -0\.5 to 2 s"):
        trials_of(command.replace('"signal.window=[0.5,2]"', ""))


@pytest.mark.parametrize(
    "trouble", ["a marker of every trial", "all marked bad", "another montage", "a low rate"]
)
def test_the_suggested_command_trains_on_the_real_classes(trouble, shown, tmp_path):
    eeg = simulated(sfreq=50) if trouble == "a low rate" else EEG
    text = {"a marker of every trial": "10", "all marked bad": "BAD_blink"}.get(trouble, "start")
    write_edf(
        tmp_path / "b.edf", eeg.but(markers=eeg.markers + [(n + 99, text) for n, _ in eeg.markers])
    )
    if trouble == "another montage":
        write_edf(tmp_path / "c.edf", simulated(1).but(markers=[]))
        write_edf(tmp_path / "a.edf", simulated(2).but(channels=("O1", "O2", "P3", "P4")))
    assert trials_of(shown(tmp_path, "json=true")["command"]).class_counts() == {
        "class1": 4,
        "class2": 4,
    }


def test_no_command_is_suggested_that_cannot_train(shown, tmp_path):
    samples = np.where(np.arange(5250) % 250 < 150, np.nan, EEG.samples)
    text = shown(write_csv(tmp_path / "a.csv", EEG.but(samples=samples)))
    assert ("mi-deep train" in text, "Too few trials" in text) == (False, True)


def test_a_recordings_folder_shows_each_persons_progress(shown, tmp_path):
    write_edf(tmp_path / "sub-01/ses-2/eeg/sub-01_ses-2_eeg.edf", EEG)
    for day, scored, correct in ((2, 40, 31), (1, 0, 0)):
        (folder := tmp_path / f"derivatives/mi-deep/sub-01/ses-{day}").mkdir(parents=True)
        visit = {
            "format_version": 1, "subject": "01", "session": str(day), "paradigm": "left_right",
            "started": f"2025-03-0{day}T10:00:00", "classes": [], "simulated": False, "runs": [],
            "scored": scored, "correct": correct, "above_chance": scored > 0, "decoder": None,
        }  # fmt: skip
        (folder / "visit-01.json").write_text(json.dumps(visit), encoding="utf-8")
    for folder in (tmp_path, tmp_path / "sub-01"):
        text = shown(folder)
        assert text.index("no feedback") < text.index("31 of 40 (78%)")


@pytest.mark.parametrize(
    ("labels", "others"),
    [
        (("left_start", "right_start"), ("left_end", "right_end")),
        (("imagine_left", "imagine_right"), ("cue_left", "cue_right")),
        (("1", "2"), ("R128", "R  1")),
    ],
)
def test_other_markers_of_each_trial_are_not_offered_as_classes(labels, others, shown, tmp_path):
    eeg = simulated(labels=labels)
    extra = [(at + 300, others[index % 2]) for index, (at, _) in enumerate(eeg.markers)]
    write_edf(tmp_path / "anna_day2.edf", eeg.but(markers=eeg.markers + extra))
    line = shown(tmp_path, "layout='{subject}_day{day}'").splitlines()[-1]
    data = dataset(compose_config("train", shlex.split(line)[2:]))
    assert list(data.events.values()) == [(label,) for label in labels]
    assert (data.runs[0].subject, data.runs[0].day) == ("anna", "2")
