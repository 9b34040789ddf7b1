import json
import shlex
import sys

import numpy as np
import pytest
from recording_files import simulated, write_csv, write_edf, write_fif

from mi_deep.cli.arguments import dataset
from mi_deep.cli.commands import inspect
from mi_deep.cli.config import compose_config
from mi_deep.cli.main import main
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal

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
