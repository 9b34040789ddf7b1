"""The same signal twice."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from recording_files import (
    as_epochs,
    as_raw,
    simulated,
    write_brainflow,
    write_csv,
    write_edf,
    write_fif,
    write_openbci,
    write_xdf,
    xdf_stream,
)
from scipy.signal import butter, resample_poly, sosfiltfilt

from mi_deep.data import files
from mi_deep.data.catalogue import describe
from mi_deep.data.fingerprint import fingerprint, shared_signal
from mi_deep.data.readers import read_recording
from mi_deep.data.recording import Recording
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.workflows.base import overlap_warnings

EEG = simulated()
EVENTS = {"left": 1, "right": 2}


def printed(samples, sfreq=125):
    return fingerprint(Recording(np.float32(samples), sfreq, tuple(map(str, range(len(samples))))))


@pytest.mark.parametrize(
    ("samples", "sfreq"),
    [
        (EEG.samples.round() * 1e3 + 5e4, 125),
        (EEG.samples[::-1], 125),
        (EEG.samples - EEG.samples[0], 125),
        (resample_poly(EEG.samples, 2, 1, axis=1), 250),
        (sosfiltfilt(butter(4, (1, 40), "bandpass", fs=125, output="sos"), EEG.samples), 125),
    ],
    ids=["rounded", "reordered", "rereferenced", "resampled", "filtered"],
)
def test_a_changed_copy_is_known(samples, sfreq):
    others = printed(simulated(1).samples)
    assert list(shared_signal([printed(EEG.samples), others, printed(samples, sfreq)])) == [(0, 2)]


@given(start=st.integers(0, 3000))
def test_a_part_is_known_with_its_place(start):
    part = EEG.samples[:, start : start + 1500]
    moments = shared_signal([printed(EEG.samples), printed(part)])[0, 1]
    assert np.median(moments[:, 0] - moments[:, 1]) == pytest.approx(start / 125, abs=0.01)


def test_what_different_recordings_share_does_not_make_them_one():
    clicks = 300.0 * (np.arange(5250) % 62 == 0) * np.arange(4)[:, None]
    hum = 500 * np.sin(2 * np.pi * 50 * np.arange(5250) / 125) * np.arange(4)[:, None]
    signals = [simulated(seed).samples + (0, clicks, hum)[seed % 3] for seed in range(60)]
    assert shared_signal([printed(samples) for samples in signals]) == {}


def test_a_half_sized_first_sample_is_no_likeness_and_no_amplitude(tmp_path):
    for seed in range(3):
        samples = simulated(seed).samples - 30_000
        samples[:, 0] /= 2
        write_fif(tmp_path / f"{seed}_raw.fif", EEG.but(samples=samples))
    catalogue = describe(tmp_path)
    assert catalogue["duplicates"] == []
    assert [row["rms_uv"] for row in catalogue["recordings"]] == [pytest.approx(13, abs=1.5)] * 3


def test_the_two_files_of_the_openbci_gui_give_each_trial_once(tmp_path, caplog):
    eeg = simulated(sfreq=200)
    write_brainflow(tmp_path / "BrainFlow-RAW_0.csv", eeg, width=15)
    later = [(sample - 1111, text) for sample, text in eeg.markers[2:]]
    write_openbci(
        tmp_path / "OpenBCI-RAW.txt", eeg.but(samples=eeg.samples[:, 1111:].round(), markers=later)
    )
    trials = load_trials(files(tmp_path, EVENTS), Signal())
    assert (len(trials), len(trials.dataset.runs)) == (8, 1)
    assert "OpenBCI-RAW.txt" in caplog.text
    assert len(describe(tmp_path)["duplicates"]) == 1


def test_epochs_beside_their_recording_add_nothing(tmp_path):
    write_edf(tmp_path / "a.edf", EEG)
    as_epochs(EEG, -0.5, 3.6).save(tmp_path / "a-epo.fif", verbose="error")
    assert len(load_trials(files(tmp_path, EVENTS), Signal())) == 8


def test_files_that_overlap_keep_the_trials_that_only_one_has(tmp_path):
    eeg = simulated(trials=12)
    for name, start, stop in (("a.edf", 0, 5000), ("b.edf", 3125, 7750)):
        markers = [(sample - start, text) for sample, text in eeg.markers if start < sample < stop]
        write_edf(tmp_path / name, eeg.but(samples=eeg.samples[:, start:stop], markers=markers))
    trials = load_trials(files(tmp_path, EVENTS), Signal())
    assert (len(trials), len(trials.dataset.runs)) == (12, 2)


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_split_fif_is_one_recording(naming, tmp_path):
    raw = as_raw(simulated(trials=24))
    raw.save(
        tmp_path / "a_eeg.fif", split_size=2**20 + 100_000, split_naming=naming, verbose="error"
    )
    assert len(list(tmp_path.iterdir())) > 1
    dataset = files(tmp_path, EVENTS)
    assert (len(dataset.runs), len(load_trials(dataset, Signal()))) == (1, 24)


def test_a_base_knows_its_recordings_in_any_format_and_by_the_first_releases_hash(tmp_path):
    recording = read_recording(write_edf(tmp_path / "a.edf", EEG))
    write_fif(tmp_path / "b_raw.fif", EEG)

    def warned(digest, name):
        base = SimpleNamespace(
            sources=[SimpleNamespace(dataset="files", subject="1", digest=digest)]
        )
        trials = load_trials(files(tmp_path / name, EVENTS), Signal())
        return any("inflated" in warning for warning in overlap_warnings(base, trials))

    assert warned(fingerprint(recording), "b_raw.fif")
    assert warned(recording.digest(), "a.edf")
    assert not warned(printed(simulated(1).samples), "a.edf")


def test_an_export_of_a_few_channels_is_known(tmp_path):
    others = [simulated(seed).samples for seed in range(1, 5)]
    names = (*(f"{row}{n}" for row in "FP" for n in range(1, 9)), *EEG.channels)
    write_edf(
        tmp_path / "a.edf", EEG.but(samples=np.vstack([*others, EEG.samples]), channels=names)
    )
    write_csv(tmp_path / "b.csv", EEG.but(samples=EEG.samples[2::-1], channels=EEG.channels[2::-1]))
    assert len(describe(tmp_path)["duplicates"]) == 1


def test_trials_that_one_file_holds_twice_count_once(tmp_path):
    epochs = as_epochs(EEG, 0, 2).get_data()
    drawn = np.array([0, 1, 2, 3, 0, 4, 5, 3, 6, 7, 0])
    np.savez(tmp_path / "a.npz", X=epochs[drawn], y=drawn % 2 + 1, sfreq=125)
    trials = load_trials(files(tmp_path, EVENTS), Signal(window=(0.5, 2)))
    assert trials.labels.tolist() == [0, 1] * 4


def test_short_epochs_beside_their_recording_add_nothing(tmp_path):
    write_edf(tmp_path / "a.edf", EEG)
    as_epochs(EEG, 0, 1.5).save(tmp_path / "b-epo.fif", verbose="error")
    assert len(load_trials(files(tmp_path, EVENTS), Signal(window=(0.5, 1.5)))) == 8


def test_a_cue_that_two_streams_mark_is_one_trial(tmp_path):
    late = xdf_stream("echo", "Markers", 0, 5000.03 + np.array(EEG.onsets), EEG.texts)
    trials = load_trials(files(write_xdf(tmp_path / "a.xdf", EEG, others=[late]), EVENTS), Signal())
    assert trials.table["onset"] == pytest.approx(EEG.onsets)


def test_a_strong_rhythm_that_starts_with_each_cue_makes_no_trials_alike(tmp_path):
    samples = EEG.samples / 10
    for start, _ in EEG.markers:
        samples[:, start : start + 500] += np.outer([90, 30, -50, 10], np.sin(np.arange(500) * 0.7))
    write_edf(tmp_path / "a.edf", EEG.but(samples=samples))
    assert len(load_trials(files(tmp_path, EVENTS), Signal(repair=False))) == 8
