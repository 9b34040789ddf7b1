from contextlib import closing

import numpy as np
import pylsl
import pytest
from live_rig import unique, wait_for

from mi_deep.data.readers import read_recording
from mi_deep.errors import MiDeepError
from mi_deep.online.recent import Recent
from mi_deep.online.saving.recorder import Destination, Recorder
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.layout import Description, StreamLayout
from mi_deep.online.streams.lsl import Finder, lsl_config, numeric_outlet
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.player import ReplaySettings, Tape, replay
from mi_deep.online.streams.source import Block, EegSource
from mi_deep.workflows.simulation import in_background

EEG = np.random.default_rng(0).normal(0, 20, (3, 500))


def info_of(channels, name="headset", kind="EEG", dtype="float32", source_id="id"):
    info = pylsl.StreamInfo(name, kind, len(channels), 250, dtype, source_id)
    parent = info.desc().append_child("channels")
    for fields in channels:
        node = parent.append_child("channel")
        for key, value in fields.items():
            node.append_child_value(key, value)
    return info


@pytest.fixture(scope="module")
def finder():
    return Finder()


@pytest.mark.parametrize(
    ("fields", "sent"),
    [
        ({"unit": "µV"}, EEG + 60_000),
        ({"unit": "-6"}, EEG),
        ({}, EEG * 1e-6),
        ({"unit": "microvolts"}, EEG * 1e-6),
        ({"unit": "volts"}, EEG),
        ({"unit": "mV"}, EEG * 1e-3),
        ({"unit": "microvolts", "scaling_factor": "0.01"}, (EEG * 100).round().astype(np.int16)),
    ],
)
def test_any_unit_becomes_microvolts(fields, sent):
    channels = [{"label": label, **fields} for label in ("C3", "Cz", "C4")]
    description = Description(info_of(channels), StreamChoice())
    description.settle_unit(sent)
    np.testing.assert_allclose(np.diff(description.microvolts(sent)), np.diff(EEG), atol=0.02)


def test_other_sensors_are_kept_apart_and_unscaled():
    channels = [
        {"name": name} for name in ("EEG C3-A1", "Counter", "t4", "Accelerometer X", "", "")
    ]
    description = Description(info_of([*channels, {"label": "Fp1", "type": "EOG"}]), StreamChoice())
    names = ("C3", "Counter", "T8", "Accelerometer X", "misc5", "misc6", "Fp1")
    assert description.layout == StreamLayout(names, (0, 2), 250)
    description.settle_unit(np.tile(EEG[:1] * 1e-6, (7, 1)))
    assert description.microvolts(np.ones((7, 1))).ravel().tolist() == [1e6, 1, 1e6, 1, 1, 1, 1]


def test_an_unlabelled_stream_takes_a_channel_list():
    info = pylsl.StreamInfo("bare", "EEG", 4, 250, "float32", "id")
    assert Description(info, StreamChoice(channels=("c3", "skip", "skip", "C4"))).layout.eeg == (
        0,
        3,
    )
    with pytest.raises(MiDeepError, match=r"does not name its 4 channels.*channels=\["):
        Description(info, StreamChoice())
    with pytest.raises(MiDeepError, match=r"gives 2 names.*has 4"):
        Description(info, StreamChoice(channels=("C3", "C4")))


def test_a_headsets_preset_names_its_stream_and_channels_renames_its_electrodes():
    info = pylsl.StreamInfo("bare", "EEG", 32, 125, "float32", "id")
    with pytest.raises(MiDeepError, match="Or pass headset=cyton_daisy"):
        Description(info, StreamChoice())
    preset = Description(info, StreamChoice(headset="cyton_daisy"))
    assert (preset.layout.eeg, preset.counter) == (tuple(range(1, 17)), 0)
    assert "Fp1, Fp2, C3" in preset.guess
    own = ("skip", *(f"{row}{n}" for row in ("F", "C", "P") for n in (1, 2, 3, 4, "z")))
    moved = Description(info, StreamChoice(channels=own, headset="cyton_daisy"))
    assert [moved.layout.channels[row] for row in moved.layout.eeg] == list(own[1:])
    assert (moved.counter, moved.guess) == (0, "")
    with pytest.raises(MiDeepError, match=r"sends 8 or 17 or 19 channels.*has 32"):
        Description(info, StreamChoice(headset="unicorn"))


def test_a_stream_without_a_rate_is_refused_as_that_and_takes_one(finder):
    name = unique("irregular")
    outlet = numeric_outlet(name, "EEG", ["C3", "C4"], "uV")
    source = EegSource(finder, StreamChoice(name, timeout=60), Status())
    with pytest.raises(MiDeepError, match=r"declares no sampling rate.*sfreq=250"):
        source.describe(source.find())
    source = EegSource(finder, StreamChoice(name, sfreq=128), Status())
    assert source.describe(source.find()).sfreq == 128
    del outlet


@pytest.mark.parametrize("first", [50, 250], ids=["in two parts", "as one backlog"])
@pytest.mark.parametrize("given", [None, 125])
def test_a_stream_that_sends_half_its_rate_is_told_of_and_takes_the_true_one(finder, given, first):
    name, blocks, status = unique("eeg"), [], Status()
    outlet = numeric_outlet(name, "EEG", ["C3", "Cz", "C4"], "uV", 250)
    source = EegSource(finder, StreamChoice(name, timeout=60, sfreq=given), status)
    layout = source.describe(source.find())
    source.read(1)
    began = pylsl.local_clock()
    for chunk in range(250):
        outlet.push_chunk(EEG.T[chunk % 50 * 10 :][:10], began + chunk * 10 / 125)
        if chunk + 1 == first:
            wait_for(lambda: source._connection._inlet.samples_available() == 10 * first)
            blocks += source.read(10)
    wait_for(lambda: blocks.extend(source.read(10)) or status.measured_sfreq)
    assert (layout.sfreq, status.measured_sfreq) == (given or 250, pytest.approx(125))
    assert any("pass sfreq=125" in notice.text for notice in status.notices) == (given is None)
    assert ("pass sfreq=125" in (status.rate_advice or "")) == (given is None)
    assert all(block.gap is None and block.received is None for block in blocks)


def test_a_replayed_file_is_recorded_again_with_the_same_losses_and_markers(finder, tmp_path):
    gaps = {100: 1 / 250, 101: 4 / 250, 600: 62 / 250, 900: 63 / 250, 1400: 2.0}
    samples = np.tile(EEG, 4).astype(np.float32)
    samples[1, 1500:1600] = np.nan
    cues = [(99, "a"), (101, "b"), (600, "a"), (1700, "b")]
    tape = Tape(samples, 250.0, ("C3", "Cz", "C4"), cues, gaps)
    settings, status = ReplaySettings(unique("eeg"), speed=10, wait=60), Status()
    source = EegSource(finder, StreamChoice(settings.name, timeout=60), status)
    recorder = Recorder(Destination(tmp_path, "01", "x"), {"paradigm": "x"}, status)
    recorder.prepare()
    markers = MarkerInlets(finder, f"{settings.name}-markers", status, [])

    def has_all():
        for block in source.read(10):
            recorder.write(block)
            recent.append(block)
        return recent.stop - status.n_lost >= 2000

    # The outlets stay open to the end, since closing one discards what has not been read.
    with in_background(lambda stop: replay(tape, settings, stop, stop.wait)), closing(markers):
        recent = Recent(source.describe(source.find()), 0)
        markers.open()
        wait_for(lambda: "Taking markers" in status.notices[-1].text)
        wait_for(has_all)
        for stamp, text in markers.read(source.clock_offset, recent.time_of(recent.stop - 1)):
            recorder.mark(recent.locate(stamp)[0], text)
    recorder.close()
    recording = read_recording(recorder.headers[0])
    assert status.n_lost == np.isnan(recent.read(0, recent.stop)[0]).sum() == 1 + 4 + 62
    np.testing.assert_array_equal(recording.samples, samples)
    assert dict(recording.gaps) == pytest.approx(gaps, abs=1e-5)
    assert list(recording.markers) == cues


def test_streams_that_cannot_be_told_apart_are_listed(finder):
    name = unique("twins")
    outlets = [
        pylsl.StreamOutlet(info_of([{"label": "C3"}], name, "Data", source_id=name + x))
        for x in "ab"
    ]
    wait_for(lambda: sum(info.name() == name for info in finder.streams()) == len(outlets))
    with pytest.raises(MiDeepError, match="Several streams") as raised:
        EegSource(finder, StreamChoice(name), Status()).find()
    assert f"{name}a" in str(raised.value)
    assert EegSource(finder, StreamChoice(name + "b"), Status()).find().source_id() == name + "b"


def test_an_absent_stream_says_where_it_was_looked_for(finder):
    with pytest.raises(MiDeepError, match=r"No stream found named 'nobody'.*lsl\.scope=network"):
        EegSource(finder, StreamChoice("nobody", timeout=0), Status()).find()


def test_lsl_stays_on_this_machine_unless_the_user_has_a_config(monkeypatch, tmp_path, request):
    confined = (request.config.rootpath / "tests" / "lsl-loopback.cfg").read_text(encoding="utf-8")
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    text, reach = lsl_config("machine")
    assert text.startswith(confined)
    assert "this machine only" in reach
    (tmp_path / "lsl_api.cfg").write_text("[lab]\nSessionID = ours\n", encoding="utf-8-sig")
    assert lsl_config("machine")[0].startswith("[lab]\nSessionID = ours\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "missing.cfg"))
    with pytest.raises(MiDeepError, match="unset LSLAPICFG"):
        lsl_config("machine")


def test_markers_land_by_time_despite_bursts_and_a_true_rate_off_the_nominal():
    recent = Recent(layout := StreamLayout(("C3",), (0,), 250.0), 0)
    for burst in range(200):
        arrived = (50 * burst + 49) / 248
        recent.append(Block(layout, np.zeros((1, 50)), np.full(50, arrived), arrived, None))
    for sample in (5000, 7025, 9999):
        found, in_signal = recent.locate(sample / 248)
        assert in_signal
        assert abs(found - sample) <= 3
    assert not recent.locate(10_200 / 248)[1]


@pytest.mark.parametrize(
    "stamps", [1e6 + 4.0 * np.arange(500), np.full(500, np.nan)], ids=["ms", "nan"]
)
def test_stamps_that_are_not_seconds_give_way_to_times_of_arrival(finder, stamps):
    name, blocks = unique("eeg"), []
    outlet = pylsl.StreamOutlet(info_of([{"label": x} for x in ("C3", "Cz", "C4")], name))
    source = EegSource(finder, StreamChoice(name, timeout=60), status := Status())
    source.describe(source.find())
    source.read(1)
    outlet.push_chunk(EEG.T, stamps.tolist())
    wait_for(lambda: blocks.extend(source.read(500)) or sum(len(b.times) for b in blocks) == 500)
    assert blocks[-1].times[-1] == pytest.approx(blocks[-1].arrived)
    assert any("not seconds" in notice.text for notice in status.notices)
