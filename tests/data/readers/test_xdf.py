import numpy as np
import pytest
from recording_files import simulated, write_xdf, xdf_stream

from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError

EEG = simulated()
TIMES = 5000 + np.arange(EEG.samples.shape[1]) / 125


def test_a_gap_of_a_few_samples_splits_and_moves_no_marker(tmp_path):
    times = TIMES + np.random.default_rng(0).normal(0, 0.001, len(TIMES))
    times[2000:] += 20 / 125
    recording = read_recording(write_xdf(tmp_path / "a.xdf", EEG, times))
    assert recording.gaps == ((2000, pytest.approx(0.16, abs=0.005)),)
    assert list(recording.markers) == EEG.markers


def test_the_eeg_is_chosen_by_content(tmp_path):
    others = [
        xdf_stream("amp", "EEG", 125, [], np.empty((4, 0)), EEG.channels),
        xdf_stream("motion", "Accelerometer", 125, TIMES, EEG.samples[:3]),
        xdf_stream("aux", "EEG", 125, TIMES, EEG.samples[:3]),
    ]
    recording = read_recording(write_xdf(tmp_path / "a.xdf", EEG, others=others))
    np.testing.assert_allclose(recording.samples, EEG.samples, atol=1e-4)


def test_twin_streams_are_listed_and_chosen_by_number(tmp_path):
    twin = xdf_stream("amp", "EEG", 125, TIMES, 2 * EEG.samples, EEG.channels)
    path = write_xdf(tmp_path / "a.xdf", EEG, others=[twin])
    for stream in (None, "amp"):
        with pytest.raises(MiDeepError, match=r"1 'amp'.*3 'amp'.*stream=1"):
            read_recording(path, ReadOptions(stream=stream))
    chosen = read_recording(path, ReadOptions(stream="3"))
    np.testing.assert_allclose(chosen.samples, 2 * EEG.samples, atol=1e-4)
    with pytest.raises(MiDeepError, match="stream=cap is none of its streams"):
        read_recording(path, ReadOptions(stream="cap"))


def test_marker_streams_are_merged_unless_one_is_named(tmp_path):
    codes = xdf_stream("codes", "Markers", 0, [5001.0, 5002.0], np.array([[769, 769]]))
    path = write_xdf(tmp_path / "a.xdf", EEG, others=[codes])
    assert read_recording(path).marker_counts() == {"1": 4, "2": 4, "769": 2}
    only = read_recording(path, ReadOptions(marker_stream="codes"))
    assert only.markers == ((125, "769"), (250, "769"))
