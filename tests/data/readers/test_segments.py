"""Gaps and epochs in the formats that have them."""

import json

import mne
import numpy as np
import pytest
from recording_files import (
    as_epochs,
    as_raw,
    simulated,
    write_brainvision,
    write_eeglab,
    write_gdf,
)
from scipy.io import loadmat, savemat

from mi_deep.data.readers import read_recording
from mi_deep.errors import MiDeepError

EEG = simulated(labels=("left", "right"))


@pytest.mark.parametrize("name", ["a-epo.fif", "a.set"])
@pytest.mark.parametrize("tmin", [-1.0, 0.0, 0.4])
def test_each_epoch_is_a_segment_marked_at_its_time_zero(name, tmin, tmp_path):
    epochs, path = as_epochs(EEG, tmin), tmp_path / name
    epochs.save(path) if name.endswith("fif") else epochs.export(path)
    recording = read_recording(path)
    assert [text for _, text in recording.markers] == EEG.texts
    assert len(list(recording.segments())) == 8
    for (here, _), (there, _) in zip(recording.markers, EEG.markers, strict=True):
        np.testing.assert_allclose(
            recording.samples[:, here + 50 : here + 500],
            EEG.samples[:, there + 50 : there + 500],
            atol=1e-3,
        )


def test_an_eeglab_boundary_is_a_gap(tmp_path):
    path = write_eeglab(tmp_path / "a.set", EEG.but(markers=[(999.5, "boundary"), (1500, "a")]))
    recording = read_recording(path)
    assert (recording.gaps, recording.markers) == (((1000, 0),), ((1500, "a"),))


def test_eeglab_samples_in_a_file_of_their_own(tmp_path):
    path = write_eeglab(tmp_path / "a.set", EEG.but(markers=[(7, "only")]))
    fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
    samples = fields["data"].astype("<f4").tobytes("F")
    savemat(path, {"EEG": fields | {"data": "old name.fdt"}})
    with pytest.raises(MiDeepError, match=r"old name\.fdt, are missing"):
        read_recording(path)
    (tmp_path / "a.fdt").write_bytes(samples)
    recording = read_recording(tmp_path / "a.fdt")
    np.testing.assert_allclose(recording.samples, EEG.samples, atol=1e-4)
    assert recording.markers == ((7, "only"),)
    (tmp_path / "a.fdt").write_bytes(samples[:400])
    with pytest.raises(MiDeepError, match="truncated"):
        read_recording(path)


def test_joined_mne_recordings_keep_their_seam(tmp_path):
    joined = mne.concatenate_raws([as_raw(EEG), as_raw(EEG)], verbose="error")
    joined.save(tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(tmp_path / "a_raw.fif")
    assert recording.gaps == ((5250, 0),)
    assert recording.marker_counts() == {"left": 8, "right": 8}


def test_the_runs_of_a_competition_file_are_parted(tmp_path):
    labels = "Fz 0 1 2 3 4 5 C3 6 Cz 7 C4 8 9 10 11 12 13 14 Pz 15 16"
    samples = np.tile(EEG.samples, (6, 1))[:23]
    samples[:, 2000:2100] = -327.68
    eeg = EEG.but(
        samples=samples,
        channels=[*(f"EEG-{label}" for label in labels.split()), "EOG-left"],
        markers=[(0, "32766"), (500, "769"), (2100, "32766")],
    )
    recording = read_recording(write_gdf(tmp_path / "A01T.gdf", eeg))
    assert (len(recording.channels), recording.channels[:3]) == (22, ("Fz", "FC3", "FC1"))
    assert (recording.gaps, recording.markers) == (((2100, 0),), ((500, "769"),))
    assert np.flatnonzero(np.isnan(recording.samples[0])).tolist() == list(range(2000, 2100))


def test_a_new_brainvision_segment_is_a_gap_of_the_time_between(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", EEG)
    with path.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        file.write("Mk90=New Segment,,1,1,0,20240101120000000000\n")
        file.write("Mk91=New Segment,,1251,1,0,20240101120013000000\n")
    assert read_recording(path).gaps == ((1250, 3),)


def test_renamed_brainvision_files_in_cp1251(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", EEG.but(markers=[(5, "левая")]))
    for file in list(tmp_path.iterdir()):
        if file.suffix != ".eeg":
            file.write_bytes(file.read_text(encoding="utf-8").encode("cp1251"))
        file.rename(file.with_stem("опыт"))
    recording = read_recording(tmp_path / "опыт.eeg")
    assert recording.markers == ((5, "левая"),)
    assert not recording.unit.guessed


@pytest.mark.parametrize("extra", [0, 6])
def test_only_our_own_recorder_may_stop_mid_file(extra, tmp_path):
    path = write_brainvision(tmp_path / "sub-01_eeg.vhdr", EEG)
    samples = path.with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[: 2500 * 16 + extra])
    with pytest.raises(MiDeepError, match="truncated"):
        read_recording(path)
    path.with_suffix(".json").write_text(json.dumps({"MiDeep": {"version": 1}}), encoding="utf-8")
    recording = read_recording(path)
    assert (recording.samples.shape, list(recording.markers)) == ((4, 2500), EEG.markers[:4])
