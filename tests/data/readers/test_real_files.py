import mne
import numpy as np
import pytest

from mi_deep.data.readers import read_recording
from mi_deep.dsp.electrodes import canonical_name
from mi_deep.dsp.units import channel_rms
from mi_deep.errors import MiDeepError

LAB_RECORDER = "formats/xdf/sub-P001_ses-S001_task-MISwitch_run-001_eeg.xdf"
OPENBCI_RUN = "ds003810/sub-02/eeg/sub-02_task-MIvsRest_run-1_eeg.edf"


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("eegmmidb/S001/S001R04.edf", 1e6),
        (OPENBCI_RUN, 1),
        ("formats/edf/test.edf", 1e6),
        ("formats/edf/test.bdf", 1e6),
        ("formats/edf/test_edf_stim_channel.edf", 1e6),
        ("formats/brainvision/test.vhdr", 1e6),
        ("formats/brainvision/testv2.vhdr", 1e6),
        ("formats/brainvision/test_old_layout_latin1_software_filter.vhdr", 1e6),
    ],
)
def test_samples_and_markers_agree_with_mne(real_data, name, scale):
    recording = read_recording(real_data / name)
    raw = mne.io.read_raw(real_data / name, verbose="error")
    assert recording.sfreq == raw.info["sfreq"]
    names = [canonical_name(label) for label in raw.ch_names]
    rows = [row for row, label in enumerate(names) if label in recording.channels]
    volts = [raw.info["chs"][row]["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for row in rows]
    expected = raw.get_data(rows)[volts] * scale
    np.testing.assert_allclose(recording.samples[volts], expected, rtol=1e-6, atol=1e-4)
    for annotation in raw.annotations:
        text = annotation["description"].removeprefix("Comment/")
        sample = round(annotation["onset"] * recording.sfreq)
        if sample < raw.n_times and "New Segment" not in text:
            assert (sample, text) in recording.markers


def test_a_status_channel_agrees_with_mne(real_data):
    path = real_data / "formats/edf/test_bdf_stim_channel.bdf"
    events = mne.find_events(mne.io.read_raw(path, verbose="error"), mask=0xFFFF, verbose="error")
    assert list(read_recording(path).markers) == [(at, str(code)) for at, _, code in events]


@pytest.mark.parametrize(
    ("name", "sfreq", "n_channels", "n_gaps", "marker", "count"),
    [
        (LAB_RECORDER, 256, 16, 0, "switch,3,2,2", 20),
        ("formats/xdf/clock_resets.xdf", 100, 8, 1, "XXX", 33),
        ("formats/xdf/minimal.xdf", 10, 3, 0, "Hello", 2),
        (OPENBCI_RUN, 125, 15, 0, "OVTK_GDF_Tongue", 20),
    ],
)
def test_known_contents(real_data, name, sfreq, n_channels, n_gaps, marker, count):
    recording = read_recording(real_data / name)
    assert (recording.sfreq, len(recording.channels)) == (sfreq, n_channels)
    assert (len(recording.gaps), recording.marker_counts()[marker]) == (n_gaps, count)
    assert 5 < np.median(channel_rms(recording.samples, sfreq)) < 500


def test_both_openbci_layouts_hold_the_same_recording(real_data):
    old, new = (read_recording(real_data / f"formats/openbci/gui-{v}.txt") for v in ("old", "v6"))
    assert (old.sfreq, old.samples.shape, old.gaps, new.gaps) == (250, (8, 2500), (), ())
    assert old.samples[0, 0] == pytest.approx(61379.36)
    np.testing.assert_array_equal(old.samples, new.samples)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("edf/duplicate_channel_labels.edf", "all name electrode F1"),
        ("xdf/empty_streams.xdf", "no stream holds EEG"),
    ],
)
def test_refusals_give_the_reason(real_data, name, reason):
    with pytest.raises(MiDeepError, match=reason):
        read_recording(real_data / "formats" / name)
