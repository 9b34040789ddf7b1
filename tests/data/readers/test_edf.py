import edfio
import numpy as np
import pytest
from recording_files import simulated, write_edf

from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError

EEG = simulated()


def replace_bytes(path, old, new):
    assert len(old) == len(new)
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))
    return path


@pytest.mark.parametrize(
    ("unit", "scale"), [("", 1), ("Microv", 1), ("V", 1), ("a.u.", 1e-3), ("mV", 1e-3)]
)
def test_a_blank_odd_or_wrong_unit_is_settled_by_the_amplitude(unit, scale, tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG.but(samples=EEG.samples * scale), unit)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, EEG.samples, atol=0.01)
    assert recording.unit.guessed == (unit in ("", "V", "a.u."))


def test_channels_in_different_units_come_out_in_one(tmp_path):
    other = edfio.EdfSignal(EEG.samples[0] / 1000, 125, label="O1", physical_dimension="mV")
    recording = read_recording(write_edf(tmp_path / "a.edf", EEG, extra=[other]))
    np.testing.assert_allclose(recording.samples[4], EEG.samples[0], atol=0.01)


def test_a_discontinuous_file_is_split_and_its_markers_follow(tmp_path):
    eeg = EEG.but(markers=[(625, "before"), (2750, "lost"), (3750, "after")])
    path = replace_bytes(write_edf(tmp_path / "a.edf", eeg), b"EDF+C", b"EDF+D")
    for second in range(41, 19, -1):
        replace_bytes(path, b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 7))
    recording = read_recording(path)
    assert recording.gaps == ((20 * 125, 7.0),)
    assert recording.markers == ((625, "before"), (23 * 125, "after"))
    assert recording.seconds_at(23 * 125) == 30
    assert "1 of 3 markers" in recording.notes[0]


def test_faster_auxiliary_channels_leave_the_eeg_at_its_rate(tmp_path):
    noise = np.random.default_rng(0).normal(size=42 * 1000)
    extra = [edfio.EdfSignal(noise, 1000, label=label) for label in ("EMG left", "Sensor 7")]
    recording = read_recording(write_edf(tmp_path / "a.edf", EEG, extra=extra))
    assert (recording.sfreq, recording.channels) == (125, EEG.channels)


@pytest.mark.parametrize("idle", [0x1C0000, -0x700000, 0x1CFF00])
def test_the_status_channel_loses_its_device_bits(idle, tmp_path):
    status = idle + np.array(EEG.marks("0", held=5), float)
    status[1000:2000] += 0x10000
    whole = (-(2**23), 2**23 - 1)
    extra = [edfio.BdfSignal(status, 125, label="Status", physical_range=whole)]
    path = write_edf(tmp_path / "a.bdf", EEG.but(markers=[]), extra=extra)
    assert list(read_recording(path).markers) == EEG.markers


def test_a_scaled_trigger_channel_does_not_repeat_the_annotations(tmp_path):
    extra = [edfio.EdfSignal(np.array(EEG.marks("0"), float), 125, label="TRIGGER")]
    path = write_edf(tmp_path / "a.edf", EEG.but(markers=EEG.markers[:3]), extra=extra)
    assert list(read_recording(path).markers) == EEG.markers


@pytest.mark.parametrize(
    ("text", "encoding", "given"),
    [("левая", "cp1251", None), ("füße!", "latin-1", None), ("левая", "cp866", "cp866")],
)
def test_annotations_in_a_code_page(text, encoding, given, tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG.but(markers=[(10, "XXXXX")]))
    replace_bytes(path, b"XXXXX", text.encode(encoding))
    recording = read_recording(path, ReadOptions(encoding=given))
    assert recording.markers == ((10, text),)
    assert any("encoding=" in note for note in recording.notes) == (given is None)


def test_cyrillic_labels_are_electrodes(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG)
    replace_bytes(path, b"Cz    ", "Сz-А1 ".encode("cp1251"))
    assert read_recording(path).channels == EEG.channels


def test_two_labels_for_one_electrode_need_new_names(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG.but(channels=("C3", "EEG C3-A1", "C3-P3", "Pz")))
    with pytest.raises(MiDeepError, match=r"a\.edf.*all name electrode C3"):
        read_recording(path)
    renamed = read_recording(path, ReadOptions(channels=("C3", "C4", "C3-P3", "Pz")))
    assert renamed.channels == ("C3", "C4", "C3-P3", "Pz")
    with pytest.raises(MiDeepError, match="gives 2 names, but it has 4"):
        read_recording(path, ReadOptions(channels=("C3", "C4")))


def test_a_file_that_was_never_closed_is_read_to_its_end(tmp_path):
    path = replace_bytes(write_edf(tmp_path / "a.edf", EEG), b"42      1 ", b"-1      1 ")
    assert read_recording(path).samples.shape == EEG.samples.shape
