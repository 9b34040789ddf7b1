import struct
import subprocess
import sys

import numpy as np
import pytest
from recording_files import WRITERS, simulated, write_edf

from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.sources.files import files
from mi_deep.data.trials import load_trials
from mi_deep.dsp.markers import marker_key
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

EEG = simulated()
NAMED = ReadOptions(channels=EEG.channels)
EVENTS = {"left": 1, "right": 2}


@pytest.fixture(params=WRITERS)
def written(request, tmp_path):
    return WRITERS[request.param](tmp_path / request.param, EEG)


def test_every_format_reads_back_what_was_written(written):
    recording = read_recording(written, NAMED if written.suffix == ".txt" else ReadOptions())
    assert (recording.sfreq, recording.channels, recording.gaps) == (125, EEG.channels, ())
    assert [(sample, marker_key(text)) for sample, text in recording.markers] == EEG.markers
    assert recording.samples.dtype == np.float32
    np.testing.assert_allclose(recording.samples, EEG.samples, atol=0.006)


def test_every_format_gives_the_same_trials(written, tmp_path):
    reference = load_trials(files(write_edf(tmp_path / "r" / "b.bdf", EEG), EVENTS), Signal())
    trials = load_trials(files(written, EVENTS, channels=EEG.channels), Signal())
    assert trials.labels.tolist() == [0, 1] * 4
    np.testing.assert_allclose(trials.windows(), reference.windows(), atol=0.01)


@pytest.mark.parametrize("share", [0, 0.002, 0.613])
def test_a_cut_off_file_names_itself(written, share):
    victim = written.with_suffix(".eeg") if written.suffix == ".vhdr" else written
    content = victim.read_bytes()
    cut = content[: int(len(content) * share)]
    if written.suffix in (".csv", ".tsv", ".txt"):  # only an unfinished row shows the loss
        cut = cut[: cut.rfind(b"\n") + 4]
    victim.write_bytes(cut)
    if share and written.suffix in (".csv", ".tsv", ".txt"):
        assert "cut short" in " ".join(read_recording(written).notes)
        return
    with pytest.raises(
        MiDeepError, match=rf"{written.name}: .*(truncated|empty|no samples|no rows)"
    ):
        read_recording(written)


def test_a_mislabelled_file_names_itself(written):
    wrong = written.rename(written.with_name("b.gdf" if written.suffix == ".edf" else "b.edf"))
    with pytest.raises(MiDeepError, match=rf"{wrong.name}: .*despite its name"):
        read_recording(wrong)


@pytest.mark.parametrize("name", WRITERS)
def test_random_bytes_are_refused(name, tmp_path):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(MiDeepError, match=name):
        read_recording(tmp_path / name)


def patched(offset, value):
    return lambda content: content[:offset] + value + content[offset + len(value) :]


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("a.edf", patched(236, b"99999999")),
        ("a.edf", patched(252, b"9999")),
        ("a.edf", patched(244, b"0.000001")),
        ("a.gdf", patched(236, struct.pack("<q", 10**15))),
        ("a.gdf", patched(252, struct.pack("<I", 4 * 10**9))),
        ("a.vhdr", lambda text: text.replace(b"Channels=4", b"Channels=400000000")),
        ("a.vhdr", lambda text: text.replace(b"Channels=4", b"Channels=4\nDataPoints=99999999999")),
        (
            "a.xdf",
            lambda text: text.replace(
                b"<channel_count>4</channel_count><channel_f",
                b"<channel_count>999999999</channel_count><f",
            ),
        ),
    ],
)
def test_an_absurd_header_is_refused_by_the_limit(name, damage, tmp_path):
    path = WRITERS[name](tmp_path / name, EEG)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(MiDeepError, match=rf"{name}: it declares .* the limit is"):
        read_recording(path)


def test_overrides_set_rate_names_and_unit(tmp_path):
    options = ReadOptions(sfreq=250, channels=("T3", "skip", "EEG T4-REF", "x"), unit="mV")
    recording = read_recording(write_edf(tmp_path / "a.edf", EEG), options)
    assert (recording.sfreq, recording.channels) == (250, ("T7", "T8", "x"))
    assert list(recording.markers) == EEG.markers
    np.testing.assert_allclose(recording.samples, 1000 * EEG.samples[[0, 2, 3]], atol=2)


@pytest.mark.parametrize("wrong", [{"sfreq": 0}, {"unit": "furlong"}, {"encoding": "hex"}])
def test_a_wrong_option_is_named(wrong):
    with pytest.raises(MiDeepError, match=next(iter(wrong))):
        ReadOptions(**wrong)


def test_reading_edf_loads_no_other_formats_library(tmp_path):
    script = (
        "import sys; from mi_deep.data import files; "
        "files(sys.argv[1], ['1', '2']).runs[0].read(); "
        "print(sorted({'mne', 'pandas', 'pyxdf', 'pymatreader'} & set(sys.modules)))"
    )
    command = [sys.executable, "-c", script, write_edf(tmp_path / "a.edf", EEG)]
    assert subprocess.check_output(command, text=True).strip() == "[]"
