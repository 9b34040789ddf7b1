import time

import numpy as np
import pylsl
import pytest
from live_rig import unique, wait_for

from mi_deep.errors import MiDeepError
from mi_deep.online.recent import Recent
from mi_deep.online.status import Status
from mi_deep.online.streams.clocks import StreamClock
from mi_deep.online.streams.connection import StreamChoice
from mi_deep.online.streams.layout import Description, StreamLayout
from mi_deep.online.streams.lsl import Finder, lsl_config
from mi_deep.online.streams.source import Block, EegSource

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
    description = Description(info_of(channels), None, None)
    description.settle_unit(sent)
    np.testing.assert_allclose(np.diff(description.microvolts(sent)), np.diff(EEG), atol=0.02)


def test_other_sensors_are_kept_apart_and_unscaled():
    channels = [
        {"name": name} for name in ("EEG C3-A1", "Counter", "t4", "Accelerometer X", "", "")
    ]
    description = Description(info_of([*channels, {"label": "Fp1", "type": "EOG"}]), None, None)
    names = ("C3", "Counter", "T8", "Accelerometer X", "misc5", "misc6", "Fp1")
    assert description.layout == StreamLayout(names, (0, 2), 250)
    description.settle_unit(np.tile(EEG[:1] * 1e-6, (7, 1)))
    assert description.microvolts(np.ones((7, 1))).ravel().tolist() == [1e6, 1, 1e6, 1, 1, 1, 1]


def test_an_unlabelled_stream_takes_a_channel_list():
    info = pylsl.StreamInfo("bare", "EEG", 4, 250, "float32", "id")
    assert Description(info, ["c3", "skip", "skip", "C4"], None).layout.eeg == (0, 3)
    with pytest.raises(MiDeepError, match=r"does not name its 4 channels.*channels=\["):
        Description(info, None, None)
    with pytest.raises(MiDeepError, match=r"gives 2 names.*has 4"):
        Description(info, ["C3", "C4"], None)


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


class RemoteInlet:
    def time_correction(self, timeout):
        return -5000.0


@pytest.mark.parametrize("eeg_clock", ["lsl", "unix", "device"])
@pytest.mark.parametrize("marker_clock", ["lsl", "unix", "eeg"])
def test_eeg_and_markers_meet_on_our_clock(eeg_clock, marker_clock):
    now = pylsl.local_clock()
    stamps = {"lsl": now + 5000, "unix": time.time(), "device": now + 9e5}
    stamps["eeg"] = stamps[eeg_clock]
    eeg, markers = (StreamClock(RemoteInlet(), info_of([{}])) for _ in range(2))
    assert (eeg.anchor(stamps[eeg_clock], now) is None) == (eeg_clock == "lsl")
    assert stamps[eeg_clock] + eeg.offset() == pytest.approx(now, abs=0.1)
    placed = markers.marker_time(stamps[marker_clock] - 2, eeg.offset(), now)
    assert placed == pytest.approx(now - 2, abs=0.1)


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
