import pickle

import mne
import numpy as np
import pytest
from recording_files import as_epochs, as_raw, simulated, write_edf

from mi_deep.data import files, from_arrays, from_raw
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

EEG = simulated()
EVENTS = {"left": 1, "right": 2}
MONTAGE = {"sfreq": 125, "channels": EEG.channels}
ONSETS = [sample for sample, _ in EEG.markers]


def with_stimulus_channel():
    info = mne.create_info([*EEG.channels, "codes"], 125, ["eeg"] * 4 + ["stim"])
    rows = np.vstack([EEG.samples * 1e-6, np.array(EEG.marks("0"), float)])
    return mne.io.RawArray(rows, info, verbose="error")


@pytest.mark.parametrize(
    "make",
    [
        lambda: from_raw(as_raw(EEG, first_samp=77), EVENTS),
        lambda: from_raw([with_stimulus_channel()], EVENTS),
        lambda: from_raw(as_epochs(EEG)),
        lambda: from_arrays(EEG.samples, EEG.texts, onsets=ONSETS, **MONTAGE),
        lambda: from_arrays(as_epochs(EEG).get_data(), [1.0, 2.0] * 4, tmin=-1, **MONTAGE),
    ],
)
def test_objects_in_memory_give_the_trials_of_the_file(make, tmp_path):
    expected = load_trials(files(write_edf(tmp_path / "a.bdf", EEG), EVENTS), Signal())
    trials = load_trials(pickle.loads(pickle.dumps(make())), Signal())
    assert trials.labels.tolist() == expected.labels.tolist()
    np.testing.assert_allclose(trials.windows(), expected.windows(), atol=1e-3)


def test_none_is_a_label_like_any_other():
    trials = np.random.default_rng(0).normal(0, 10, (4, 2, 400))
    data = from_arrays(trials, ["grasp", "none"] * 2, sfreq=100, channels=["C3", "C4"])
    assert load_trials(data, Signal()).class_counts() == {"grasp": 2, "none": 2}


def test_subjects_days_and_runs():
    raw = as_raw(EEG)
    nested = from_raw({"anna": {"mon": [raw, raw], "tue": raw}, 7: [raw]}, EVENTS)
    places = [" ".join((run.subject, run.day, run.run)) for run in nested.runs]
    assert places == ["anna mon 1", "anna mon 2", "anna tue 1", "7 1 1"]
    X = as_epochs(EEG).get_data()
    cut = from_arrays(X, EEG.texts, subjects=[2, 2, 1, 1] * 2, runs=[1] * 4 + [2] * 4, **MONTAGE)
    assert [(run.subject, run.run) for run in cut.runs] == [
        ("2", "1"),
        ("2", "2"),
        ("1", "1"),
        ("1", "2"),
    ]
    np.testing.assert_allclose(cut.runs[1].read().samples[:, :626], X[4] * 1e6, atol=1e-3)


@pytest.mark.parametrize(("tmin", "tmax"), [(0, 2), (0.5, 3), (-0.2, 0.6), (1, 4)])
def test_short_trials_bring_a_window_that_fits(tmin, tmax):
    dataset = from_raw(as_epochs(EEG, tmin, tmax))
    assert len(load_trials(dataset, Signal(**dataset.signal))) == 8


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: from_raw(EEG.samples, EVENTS), "use from_arrays"),
        (lambda: from_raw(as_raw(EEG)), r"1 \(4\), 2 \(4\)"),
        (lambda: from_arrays(EEG.samples.T, EEG.texts, onsets=ONSETS, **MONTAGE), "shape"),
        (lambda: from_arrays(EEG.samples, EEG.texts, **MONTAGE), "Give onsets"),
        (lambda: from_arrays(EEG.samples, [1, 2], onsets=ONSETS, **MONTAGE), "2 labels for 8"),
        (lambda: from_arrays(EEG.samples, EEG.texts, onsets=EEG.onsets, **MONTAGE), "samples"),
    ],
)
def test_mistakes_are_named(make, cause):
    with pytest.raises(MiDeepError, match=cause):
        make()


def test_short_trials_at_a_high_rate_leave_room_for_resampling():
    trials = np.random.default_rng(0).normal(0, 15, (4, 3, 1000))
    data = from_arrays(trials, [0, 1, 0, 1], sfreq=500, channels=["C3", "Cz", "C4"])
    assert len(load_trials(data, Signal(**data.signal))) == 4
