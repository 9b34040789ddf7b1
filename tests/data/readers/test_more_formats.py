"""BrainFlow, Neuroelectrics, EmotivPRO's EDF, bare arrays, and what is handed to MNE."""

import numpy as np
import pytest
from recording_files import simulated, write_brainflow, write_edf, write_rows
from scipy.io import savemat

from mi_deep.data import files, from_arrays
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.brainflow_boards import BOARDS
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

EEG = simulated(trials=4)
ONSETS = np.array([sample for sample, _ in EEG.markers])
TRIALS = np.stack([EEG.samples[:, sample : sample + 500] for sample in ONSETS])
LABELS = np.array([1, 2, 1, 2])
NAMES = np.array(EEG.channels)
TIMES = np.arange(EEG.samples.shape[1]) / 125


def noise(count, sfreq):
    samples = np.random.default_rng(0).normal(0, 15, (count, 3 * sfreq))
    return EEG.but(samples=samples, sfreq=sfreq, markers=[(50, "1"), (150, "2")])


@pytest.mark.parametrize(
    ("width", "count", "sfreq", "first"),
    [
        (24, 8, 250, "EXG Channel 0"),
        (24, 8, 1000, "EXG Channel 0"),
        (24, 8, 500, "EXG Channel 0"),
        (32, 16, 125, "EXG Channel 0"),
        (25, 4, 1600, "EXG Channel 0"),
        (12, 8, 256, "CP3"),
        (12, 4, 250, "T7"),
    ],
)
def test_brainflows_board_shows_in_its_columns_and_stamps(width, count, sfreq, first, tmp_path):
    eeg = noise(count, sfreq)
    recording = read_recording(write_brainflow(tmp_path / "anna.csv", eeg, width))
    assert (recording.sfreq, recording.channels[0]) == (sfreq, first)
    assert (list(recording.markers), recording.gaps) == (eeg.markers, ())
    np.testing.assert_allclose(recording.samples, eeg.samples, atol=1e-4)


def test_another_table_of_a_boards_width_keeps_all_its_channels(tmp_path):
    path = write_brainflow(tmp_path / "a.csv", noise(21, 250), 24, ",")
    assert len(read_recording(path, ReadOptions(sfreq=250)).channels) >= 21


def test_the_boards_are_brainflows_own():
    pytest.importorskip("brainflow")
    from mi_deep.online.streams.boards import brainflow

    shim, theirs = brainflow(), {}
    for board in (board for board in shim.BoardIds if board.value > -2):
        said = shim.BoardShim.get_board_descr(board.value)
        if "eeg_channels" in said:
            places = [said[f"{key}_channel"] for key in ("package_num", "timestamp", "marker")]
            layout = (said["num_rows"], said["sampling_rate"], *places, *said["eeg_channels"])
            theirs.setdefault(layout, []).append(said.get("eeg_names", "").replace(",", " "))
    for board in BOARDS:
        names = theirs[
            board.width, board.sfreq, board.counter, board.stamps, board.marker, *board.eeg
        ]
        assert not board.sites or board.sites in names


@pytest.mark.parametrize("accelerometer", [0, 3])
def test_neuroelectrics_easy(accelerometer, tmp_path):
    eeg = noise(8, 500)
    columns = [*eeg.samples * 1000, *np.ones((accelerometer, 1500)), eeg.marks("0")]
    path = write_rows(tmp_path / "a.easy", [*columns, 1.7e12 + 2 * np.arange(1500)])
    recording = read_recording(path)
    assert (recording.sfreq, recording.unit.name, list(recording.markers)) == (
        500,
        "nV",
        eeg.markers,
    )
    np.testing.assert_allclose(recording.samples, eeg.samples, atol=1e-4)
    sites = ("P7", "P4", "Cz", "Pz", "P3", "P8", "O1", "O2")
    lines = (f"\tChannel {number}: {site}\n" for number, site in enumerate(sites, 1))
    path.with_suffix(".info").write_text("EEG montage:\n" + "".join(lines), encoding="utf-8")
    assert read_recording(path).channels == sites


def test_an_edf_with_a_date_for_its_version(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG)
    path.write_bytes(b"20160817" + path.read_bytes()[8:])
    assert list(read_recording(path).markers) == EEG.markers


def saved(path, variables):
    savemat(path, variables) if path.suffix == ".mat" else np.savez(path, **variables)
    return path


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("a.npz", {"X": TRIALS, "y": LABELS, "sfreq": 125, "ch_names": NAMES}),
        ("a.npz", {"X": TRIALS[:, None], "eeg_labels": LABELS, "fs": 125, "ch_names": NAMES}),
        ("a.npz", {"X": TRIALS, "events": np.c_[ONSETS, LABELS], "fs": 125, "ch_names": NAMES}),
        ("a.npz", {"data": TRIALS.swapaxes(1, 2), "labels": LABELS, "fs": 125, "channels": NAMES}),
        (
            "a.mat",
            {"x_train": TRIALS.T, "y_train": LABELS, "Fs": 125, "clab": NAMES.astype(object)},
        ),
        (
            "a.mat",
            {
                "data": {
                    "trial": TRIALS.transpose(1, 2, 0),
                    "time": np.tile(np.arange(500) / 125, (4, 1)),
                    "trialinfo": LABELS,
                    "fsample": 125,
                    "label": NAMES.astype(object),
                }
            },
        ),
    ],
)
def test_trials_in_arrays_are_those_of_from_arrays(name, variables, tmp_path):
    trials = load_trials(files(saved(tmp_path / name, variables)), Signal())
    expected = load_trials(from_arrays(TRIALS, LABELS, sfreq=125, channels=EEG.channels), Signal())
    assert (trials.channels, trials.labels.tolist()) == (expected.channels, [0, 1, 0, 1])
    np.testing.assert_array_equal(trials.windows(), expected.windows())


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        (
            "a.mat",
            {"cnt": EEG.samples.T, "mrk": {"pos": ONSETS + 1, "y": LABELS}, "nfo": {"fs": 125}},
        ),
        ("a.npz", {"eeg": EEG.samples, "trigger": np.array(EEG.marks("0"), int), "fs": 125}),
        ("a.npz", {"eeg": EEG.samples, "events": np.c_[ONSETS, 0 * LABELS, LABELS], "fs": 125}),
        ("a.npz", {"eeg": EEG.samples, "events": np.c_[ONSETS, LABELS], "timestamps": 50 + TIMES}),
        ("a.mat", {"y": np.vstack([TIMES, EEG.samples, np.array(EEG.marks("0"), int)]), "SR": 125}),
    ],
)
def test_a_continuous_array(name, variables, tmp_path):
    recording = read_recording(saved(tmp_path / name, variables))
    assert (recording.sfreq, list(recording.markers)) == (125, EEG.markers)
    np.testing.assert_allclose(recording.samples, EEG.samples, atol=1e-4)


def test_x_and_y_in_two_files(tmp_path):
    np.save(tmp_path / "X_train.npy", TRIALS)
    np.save(tmp_path / "y_train.npy", np.array(["left", "right"] * 2))
    trials = load_trials(files(tmp_path, sfreq=125), Signal())
    assert (trials.class_counts(), len(trials.dataset.runs)) == ({"left": 2, "right": 2}, 1)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"X": TRIALS, "y": LABELS}, "sfreq=250.*from_arrays"),
        ({"X": TRIALS, "y": LABELS.astype(object), "fs": 125}, r"pickled objects \(y\)"),
        ({"X_train": TRIALS, "X_test": TRIALS, "fs": 125}, "stream=X_train"),
        ({"y": LABELS}, "none of its arrays"),
    ],
)
def test_unclear_arrays_are_refused(variables, cause, tmp_path):
    with pytest.raises(MiDeepError, match=rf"a\.npz: .*{cause}"):
        read_recording(saved(tmp_path / "a.npz", variables))


def test_an_array_that_declares_too_much_is_refused_unread(tmp_path):
    with (tmp_path / "a.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (64, 10**11)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(MiDeepError, match="the limit is"):
        read_recording(tmp_path / "a.npy")


def test_arrays_beside_recordings_are_passed_over(tmp_path):
    write_edf(tmp_path / "a.edf", EEG)
    np.save(tmp_path / "features.npy", TRIALS)
    assert len(files(tmp_path, ["1", "2"]).runs) == 1


def test_another_format_is_handed_to_mne(tmp_path):
    """Nicolet's: a text header, and 16-bit samples."""
    np.rint(EEG.samples.T * 100).astype("<i2").tofile(tmp_path / "a.data")
    with pytest.raises(MiDeepError, match=r"a\.data: MNE fails on it"):
        read_recording(tmp_path / "a.data")
    header = {
        "elec_names": f"[{','.join(EEG.channels)}]", "sample_freq": 125, "num_channels": 4,
        "conversion_factor": 0.01, "num_samples": EEG.samples.shape[1], "rec_id": 1, "adm_id": 1,
        "pat_id": 1, "start_ts": "2024-01-01 10:00:00.000", "duration_in_sec": 22,
    }  # fmt: skip
    text = "".join(f"{key}={value}\n" for key, value in header.items())
    (tmp_path / "a.head").write_text(text, encoding="utf-8")
    (run,) = files(tmp_path, ["1", "2"]).runs
    np.testing.assert_allclose(run.read().samples, EEG.samples, atol=0.006)


def test_brainflows_array_reads_as_its_file_does(tmp_path):
    eeg = noise(8, 1000)
    np.save(tmp_path / "a.npy", np.loadtxt(write_brainflow(tmp_path / "a.csv", eeg)).T)
    recording = read_recording(tmp_path / "a.npy")
    assert (recording.sfreq, list(recording.markers)) == (1000, eeg.markers)
    np.testing.assert_allclose(recording.samples, eeg.samples, atol=1e-4)


def test_one_hot_labels_with_a_row_for_each_class(tmp_path):
    markers = {"pos": ONSETS + 1, "y": np.eye(3)[[2, 0, 1, 2]].T}
    path = saved(tmp_path / "a.mat", {"cnt": EEG.samples.T, "mrk": markers, "fs": 125})
    assert [marker.text for marker in read_recording(path).markers] == [*"2012"]
