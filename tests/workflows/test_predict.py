import numpy as np
import pytest
from stream_support import SFREQ, mixed, motor, played, recording_of

from mi_deep import CommandRule, Decoder, MiDeepError, predict, train
from mi_deep.data import simulated


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """An unaligned decoder, and a table of samples with its events file."""
    folder = tmp_path_factory.mktemp("predict")
    data = simulated((1,), runs=(1,), trials=3, channels=("C3", "Cz", "C4"))
    train(data, model="pca", signal={"align": False}, score=False, report=False, out=folder)
    recording = data.runs[0].read()
    np.savetxt(folder / "run.csv", recording.samples.T, "%.2f", ",", header="C3,Cz,C4")
    cues = "".join(f"{sample},{text}\n" for sample, text in recording.markers)
    (folder / "run_events.csv").write_text(f"sample,label\n{cues}", encoding="utf-8")
    (folder / "other.edf").write_bytes(b"another recording")
    return folder


@pytest.mark.parametrize("name", ["run.csv", "run_events.csv", "other.edf", "decoder.onnx"])
def test_the_table_replaces_no_recording_and_no_decoder(folder, name):
    before = (folder / name).read_bytes()
    with pytest.raises(MiDeepError, match="would overwrite"):
        predict(folder, folder / "run.csv", sfreq=160, out=folder / name)
    assert (folder / name).read_bytes() == before


def test_the_table_replaces_an_older_one(folder):
    (folder / "cues.csv").write_text("older", encoding="utf-8")
    predict(folder, folder / "run.csv", sfreq=160, out=folder / "cues.csv")
    assert len((folder / "cues.csv").read_text(encoding="utf-8").splitlines()) == 1 + 6


def test_a_refusal_to_realign_is_not_blamed_on_the_montage(folder):
    with pytest.raises(MiDeepError, match=r"^realign=true needs an aligned decoder"):
        predict(folder, folder / "run.csv", sfreq=160, realign=True)


def written(folder, recording, cued=True):
    file = folder / "visit.csv"
    np.savetxt(file, recording.samples.T, "%.4f", ",", header=",".join(recording.channels))
    if cued:
        cues = "".join(f"{sample},{text}\n" for sample, text in recording.markers)
        (folder / "visit_events.csv").write_text(f"sample,label\n{cues}", encoding="utf-8")
    return file


def test_a_shipped_base_learns_from_a_file_as_its_stream_does(tmp_path):
    visit, saved = recording_of(mixed(8)), tmp_path / "today.onnx"
    rows = predict("motor", written(tmp_path, visit), sfreq=SFREQ, learn=True, save=saved)
    expected = [c.prediction.probabilities for c in played(motor(), visit, learn=True)[2]]
    np.testing.assert_allclose([row.probabilities for row in rows], expected, atol=1e-4)
    assert Decoder.load(saved).metadata.provenance["trials_learnt"] == 8


def test_commands_need_no_cues_and_are_the_streams(tmp_path):
    visit, out = recording_of(mixed(8), depth=0.3), tmp_path / "commands.csv"
    file = written(tmp_path, visit, cued=False)
    assert predict("motor", file, sfreq=SFREQ, commands={"out": out}) == []
    stream = played(motor(), visit, cued=False, repair=True, commands=CommandRule())[0]
    header, *rows = out.read_text(encoding="utf-8").splitlines()
    assert header == "onset,command"
    assert rows == [f"{round(c.sample / SFREQ, 6)},{c.label}" for c in stream.commands()] != []


def test_saving_is_refused_before_the_work_when_nothing_is_learnt(folder):
    with pytest.raises(MiDeepError, match="Add learn=true"):
        predict(folder, folder / "run.csv", sfreq=160, save=folder / "copy.onnx")
    with pytest.raises(MiDeepError, match="this run folder describes"):
        predict(folder, folder / "run.csv", sfreq=160, learn=True, save=folder)


def test_a_recording_that_the_shipped_base_has_seen_is_warned_of(real_data, caplog):
    for run, is_seen in ((6, False), (4, True)):
        events = {"left": "T1", "right": "T2"}
        predict("motor", real_data / f"eegmmidb/S001/S001R{run:02}.edf", events=events)
        assert ("inflated" in caplog.text) == is_seen
