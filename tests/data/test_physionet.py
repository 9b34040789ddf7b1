import shutil

import mne
import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from mi_deep.data import physionet
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError


def test_trials_equal_those_cut_with_mne_and_scipy(real_data):
    trials = load_trials(
        physionet(real_data / "eegmmidb", (2,), (4,)), Signal(channels=("C3", "C4"))
    )
    raw = mne.io.read_raw_edf(real_data / "eegmmidb/S002/S002R04.edf", verbose="error")
    samples = raw.get_data(["C3..", "C4.."], units="uV")
    filtered = sosfilt(butter(4, [8, 30], "bandpass", fs=160, output="sos"), samples)
    events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1}, verbose="error")
    assert trials.labels.tolist() == events[:, 2].tolist()
    expected = [filtered[:, cue + 80 : cue + 560] for cue in events[:, 0]]
    np.testing.assert_allclose(trials.windows(), expected, atol=1e-3)


def test_markers_change_meaning_by_run(real_data):
    data = physionet(real_data / "eegmmidb", (1,), classes=("left", "right", "fists", "feet"))
    trials = load_trials(data, Signal())
    for index, run in enumerate(data.runs):
        found = {data.classes[label] for label in trials[trials.table["run"] == index].labels}
        assert found == ({"fists", "feet"} if run.run in ("6", "10", "14") else {"left", "right"})
        assert run.executed == (run.run in ("3", "7", "11"))


def test_without_a_path_it_takes_the_download_cache(real_data, tmp_path, monkeypatch):
    cached = tmp_path / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    cached.mkdir(parents=True)
    shutil.copy(real_data / "eegmmidb/S001/S001R04.edf", cached)
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(tmp_path))
    assert len(load_trials(physionet(subjects=(1,), runs=(4,)), Signal())) == 15


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subjects": (2,)}, "lacks S002R03.edf"),
        ({"runs": (6,)}, "run 6 has no trials of left, right"),
        ({"subjects": (110,)}, "1 to 109"),
        ({"classes": ("left", "foot")}, "Unknown PhysioNet class .foot"),
    ],
)
def test_wrong_choices_are_explained(tmp_path, settings, message):
    (tmp_path / "S001R04.edf").touch()
    with pytest.raises(MiDeepError, match=message):
        physionet(tmp_path, **settings)
