import numpy as np
import pytest

from mi_deep import MiDeepError, predict, train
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
