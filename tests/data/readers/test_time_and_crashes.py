"""Late and lost samples, and recorders that stopped in mid-write."""

import gzip

import edfio
import numpy as np
import pytest
from recording_files import (
    csv_text,
    simulated,
    write_csv,
    write_edf,
    write_openbci,
    write_xdf,
    xdf_stream,
)

from mi_deep.cli.inspection import as_text
from mi_deep.data.catalogue import describe
from mi_deep.data.readers import read_recording

EEG = simulated(sfreq=250, trials=4)
INDEX = np.arange(EEG.samples.shape[1])


def stamped(path, eeg, times):
    if path.suffix == ".xdf":
        return write_xdf(path, eeg, times)
    path.write_text(csv_text(eeg, False, Time=times, marker=eeg.marks()), encoding="utf-8")
    return path


@pytest.mark.parametrize("name", ["a.csv", "a.xdf"])
@pytest.mark.parametrize(
    "times",
    [
        50 + INDEX // 120 * 0.48 + INDEX % 120 * 0.0008,
        50 + np.where((INDEX > 2000) & (INDEX < 2200), 2200, INDEX) / 250,
    ],
    ids=["bursts", "a stall that is made up for"],
)
def test_late_samples_are_not_lost(name, times, tmp_path):
    recording = read_recording(stamped(tmp_path / name, EEG, times))
    assert (recording.sfreq, recording.gaps, len(recording.markers)) == (250, (), 4)
    assert "timestamps run" not in " ".join(recording.notes)


@pytest.mark.parametrize("name", ["a.csv", "a.xdf"])
def test_many_losses_are_no_slower_rate(name, tmp_path):
    kept = INDEX[np.repeat(np.random.default_rng(0).random(1100) > 0.2, 5)]
    kept = kept[: len(kept) - 1]
    stamped(tmp_path / name, EEG.but(samples=EEG.samples[:, kept], markers=[]), 50 + kept / 250)
    catalogue = describe(tmp_path)
    assert catalogue["recordings"][0]["sfreq"] == 250
    assert f"About {1 - len(kept) / (np.ptp(kept) + 1):.0%} of the samples" in as_text(catalogue)
    assert "pass sfreq=" not in as_text(catalogue)


@pytest.mark.parametrize("name", ["a.csv", "a.edf"])
def test_a_counter_that_skips_is_a_gap(name, tmp_path):
    counter = 1 + INDEX + 500 * (INDEX >= 600)
    if name == "a.csv":
        text = "# Sample rate: 250\n" + csv_text(EEG, False, Counter=counter)
        (tmp_path / name).write_text(text, encoding="utf-8")
    else:
        write_edf(
            tmp_path / name, EEG, extra=[edfio.EdfSignal(1.0 * counter, 250, label="COUNTER")]
        )
    recording = read_recording(tmp_path / name)
    assert (recording.channels, recording.gaps) == (EEG.channels, ((600, 2.0),))


@pytest.mark.parametrize("ending", [b"", bytes(4096)], ids=["cut", "zeros"])
@pytest.mark.parametrize("write", [write_csv, write_openbci])
@pytest.mark.parametrize("kept", [3, 14, 25])
def test_a_last_row_that_is_cut_short(write, kept, ending, tmp_path):
    content = write(path := tmp_path / "a.txt", EEG).read_bytes()
    path.write_bytes(content[: content.rindex(b"\n", 0, -1) + kept] + ending)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, EEG.samples[:, :-1], atol=1e-3)
    assert "last row" in " ".join(recording.notes)


def test_a_last_row_without_a_line_ending_is_whole(tmp_path):
    path = write_csv(tmp_path / "a.csv", EEG)
    path.write_bytes(path.read_bytes().rstrip())
    assert read_recording(path).samples.shape == EEG.samples.shape


@pytest.mark.parametrize("way", ["cut", "zeros", "compressed"])
def test_a_crashed_xdf_gives_its_whole_chunks(way, tmp_path):
    whole = write_xdf(tmp_path / "whole.xdf", EEG).read_bytes()
    last = xdf_stream("motion", "Accelerometer", 250, INDEX / 250, EEG.samples)
    longer = write_xdf(tmp_path / "a.xdf", EEG, others=[last]).read_bytes()
    path = tmp_path / ("a.xdfz" if way == "compressed" else "a.xdf")
    contents = {"cut": longer, "zeros": whole + bytes(999), "compressed": gzip.compress(longer, 1)}
    path.write_bytes(contents[way][:-500])
    recording = read_recording(path)
    assert (recording.samples.shape, list(recording.markers)) == (EEG.samples.shape, EEG.markers)
    assert "truncated" in recording.notes[0]


def test_zeros_that_begin_within_a_chunk_of_xdf(tmp_path):
    last = xdf_stream("notes", "Markers", 0, 5001.0 + np.arange(9), ["note"] * 9)
    content = write_xdf(path := tmp_path / "a.xdf", EEG, others=[last]).read_bytes()
    path.write_bytes(content[:-50] + bytes(4096))
    assert list(read_recording(path).markers) == EEG.markers


def test_zeros_behind_a_short_table(tmp_path):
    path = write_csv(tmp_path / "a.csv", EEG.but(samples=EEG.samples[:, :150], markers=[]))
    path.write_bytes(path.read_bytes() + bytes(4096))
    assert read_recording(path).samples.shape == (4, 150)
