import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.dsp import electrodes
from mi_deep.dsp.sensors import eeg_rows, sensor_kind
from mi_deep.errors import MiDeepError

SITES = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        (
            "C3",
            ["C3..", "EEG C3-A1", "EEG-C3", "C3-REF", "c3", "С3", "EEG.C3", "ЭЭГ С3-А2", "C3:M2"],
        ),
        ("Cz", ["CZ", "eeg_cz", "Cz (uV)"]),
        ("Fp1", ["FP1", "Fр1"]),
        ("T7", ["T3", "EEG T3-LE"]),
        ("P8", ["T6"]),
        ("FCC3h", ["FCC3H"]),
    ],
)
def test_spellings_of_one_electrode(name, labels):
    assert {electrodes.canonical_name(label) for label in labels} == {name}


@pytest.mark.parametrize("label", ["C3-P3", "EEG C3-P3", "Fz-Cz", "A1-A2", "EXG Channel 0", "C33"])
def test_other_labels_are_left_alone(label):
    assert electrodes.canonical_name(label) == label


@given(st.text(max_size=12))
def test_a_canonical_name_is_final(label):
    name = electrodes.canonical_name(label)
    assert electrodes.canonical_name(name) == name


def test_every_10_05_site_keeps_its_name_and_lies_where_mne_has_it():
    assert electrodes.canonical_names([name.upper() for name in SITES]) == tuple(SITES)
    theirs = np.array([place / np.linalg.norm(place) for place in SITES.values()])
    cosines = (electrodes.positions(list(SITES)) * theirs).sum(axis=1)
    assert np.degrees(np.arccos(cosines.clip(-1, 1))).max() < 20
    assert [electrodes.side(name) for name in SITES] == np.sign(theirs[:, 0].round(3)).tolist()


def test_finding_channels_by_name():
    assert electrodes.find_channels(["C4", "T7"], ["EEG T3-REF", "x", "c4."]) == [2, 0]
    with pytest.raises(MiDeepError, match="Missing channel C3"):
        electrodes.find_channels(["C3"], ["C3-P3", "C4"])
    with pytest.raises(MiDeepError, match="all name electrode T7"):
        electrodes.find_channels(["T7"], ["T3", "T7"])


def test_mirror_order_needs_a_symmetric_montage():
    assert electrodes.mirror_order(["C3", "Cz", "C4", "P10", "P9"]) == [2, 1, 0, 4, 3]
    assert electrodes.mirror_order(["C3", "Cz"]) is None


@pytest.mark.parametrize(
    ("montage", "expected"),
    [
        ("Fp1 Fz FC3 FCz FC4 C3 Cz C4 CP3 CP4 O1", "FC3 FCz FC4 C3 Cz C4 CP3 CP4"),
        ("Fp1 Fp2 F7 C3 C4 O1 A2", "C3 C4 O1"),
        ("one two", "one two"),
    ],
)
def test_motor_channels_of_any_montage(montage, expected):
    assert electrodes.motor_channels(montage.split())[0] == tuple(expected.split())


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("Counter C3 C4 Cz A2 EXG1 VEOG AccX Status", "C3 C4 Cz A2"),
        ("Ch1 Ch2 ECG Battery Marker", "Ch1 Ch2"),
        ("C3-P3 C4-P4 EMG", "C3-P3 C4-P4"),
    ],
)
def test_eeg_is_told_from_other_sensors(labels, expected):
    labels = labels.split()
    rows = eeg_rows(labels, [sensor_kind(label, None, None) for label in labels])
    assert [labels[row] for row in rows] == expected.split()
