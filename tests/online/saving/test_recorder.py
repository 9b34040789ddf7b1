import csv
import errno
import re
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pylsl
import pytest
from live_rig import PATIENCE, wait_for

import mi_deep
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError
from mi_deep.online.operator.page.views import status_view
from mi_deep.online.saving.recorder import Destination, Recorder
from mi_deep.online.status import Status
from mi_deep.online.streams.layout import StreamLayout
from mi_deep.online.streams.source import Block

LAYOUT = StreamLayout(("C3", "Counter", "Cz", "C4"), (0, 2, 3), 300.0)
SAMPLES = np.random.default_rng(0).normal(0, 20, (4, 6000)).astype(np.float32)
MARKERS = [
    (300, "right"),
    (900, "executed/left"),
    (1500, "left"),
    (1700, 'пауза, "5"'),
    (3300, "left"),
    (4000, "right"),
]
TASK = {"paradigm": "left_right", "classes": ["right", "left"], "window": [0.25, 1.0]}


def start(root, status=None):
    recorder = Recorder(Destination(root, "01", "leftright", "1"), TASK, status or Status())
    recorder.prepare()
    return recorder


def write(recorder, start, stop, gap=None, layout=LAYOUT):
    times = pylsl.local_clock() + np.arange(stop - start) / layout.sfreq
    recorder.write(Block(layout, SAMPLES[:, start:stop], times, times[-1], gap))


def stored(header):
    raw = mne.io.read_raw_brainvision(header, verbose="error")
    return raw.get_data(picks=["C3", "Cz", "C4"]) * 1e6


@pytest.fixture
def header(tmp_path):
    recorder = start(tmp_path / "записи [1]")
    write(recorder, 0, 3000)
    write(recorder, 3000, 6000, gap=1.5)
    for marker in MARKERS:
        recorder.mark(*marker)
    recorder.close()
    return recorder.headers[0]


def test_mne_and_mne_bids_open_it(header):
    np.testing.assert_allclose(stored(header), SAMPLES[[0, 2, 3]], rtol=1e-6)
    path = mne_bids.get_bids_path_from_fname(header)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert raw.info["sfreq"] == pytest.approx(300)
    assert raw.get_channel_types() == ["eeg", "misc", "eeg", "eeg"]
    found = [(round(a["onset"] * 300), a["description"]) for a in raw.annotations]
    assert found == sorted([*MARKERS, (3000, "BAD_ACQ_SKIP")])


def test_our_reader_gets_samples_markers_and_gaps_back(header):
    recording = read_recording(header, ReadOptions())
    np.testing.assert_array_equal(recording.samples, SAMPLES[[0, 2, 3]])
    assert [(m.sample, m.text) for m in recording.markers if "BAD" not in m.text] == MARKERS
    assert recording.gaps == ((3000, pytest.approx(1.5, abs=1e-3)),)


def test_a_short_loss_is_marked_and_not_stored_even_across_blocks_and_runs(tmp_path):
    received = np.ones(6000, bool)
    received[[500, *range(998, 1003), *range(2999, 3002), 4000]] = False
    live, recorder = np.where(received, SAMPLES, np.nan), start(tmp_path)
    for first in range(0, 6000, 1000):
        if first == 3000:
            for sample in (499, 1000, 2000):
                recorder.mark(sample, f"at {sample}")
            recorder.end_run()
        part, times = slice(first, first + 1000), np.arange(1000) / 300
        recorder.write(Block(LAYOUT, live[:, part], times, 0.0, None, received[part]))
    recorder.mark(5000, "at 5000")
    recorder.close()
    one, two = map(read_recording, recorder.headers)
    np.testing.assert_array_equal(
        np.hstack([one.samples, two.samples]), SAMPLES[[0, 2, 3]][:, received]
    )
    assert [(sample, round(s * 300, 2)) for sample, s in one.gaps + two.gaps] == [
        (500, 1),
        (997, 5),
        (998, 1),
    ]
    for recording, sent in ((one, [499, 1003, 2000]), (two, [5000])):
        marked = [marker.sample for marker in recording.markers]
        np.testing.assert_array_equal(recording.samples[0, marked], SAMPLES[0, sent])


def test_formulas_stay_text_and_read_back_the_same(tmp_path):
    texts, recorder = ["=1+1", "'=1+1", "@A1", "-x", "-1", '"=1"'], start(tmp_path)
    write(recorder, 0, 3000, layout=StreamLayout(("E1", "=2+2", "=1+1", "E4"), (0, 2, 3), 300.0))
    for sample, text in enumerate(texts):
        recorder.mark(100 * sample, text)
    recorder.close()
    for table in tmp_path.rglob("*.tsv"):
        with table.open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter="\t") for cell in row]
        assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] in ([], ["-1"])
    recording = read_recording(recorder.headers[0])
    assert [marker.text for marker in recording.markers] == texts
    assert recording.channels == ("E1", "=1+1", "E4")


@pytest.mark.parametrize("source", ["files", "bids"])
def test_training_needs_no_settings_for_it(header, source):
    data = getattr(mi_deep.data, source)(path=header.parents[3])
    assert data.classes == ("right", "left")
    assert tuple(data.signal["window"]) == (0.25, 1.0)


def test_no_recording_is_overwritten_and_a_new_layout_starts_a_new_run(header):
    before = header.with_suffix(".eeg").read_bytes()
    recorder = start(header.parents[3])
    write(recorder, 0, 1000)
    recorder.end_run()
    write(recorder, 1000, 2500)
    write(recorder, 2500, 3000, layout=StreamLayout(LAYOUT.channels, LAYOUT.eeg, 500.0))
    recorder.close()
    assert [re.search(r"run-(\d+)", path.name)[1] for path in recorder.headers] == [
        "02",
        "03",
        "04",
    ]
    np.testing.assert_allclose(
        np.hstack([*map(stored, recorder.headers)]), SAMPLES[[0, 2, 3], :3000], rtol=1e-6
    )
    assert header.with_suffix(".eeg").read_bytes() == before


@pytest.fixture
def disk(monkeypatch, tmp_path):
    """Under ``tmp_path / "small"``, appending takes ``disk["room"]`` more bytes and then fails."""
    state, real_open = {"room": 10_001}, Path.open

    def limited_open(path, mode="r", *args, **kwargs):
        file = real_open(path, mode, *args, **kwargs)
        if mode == "ab" and path.is_relative_to(tmp_path / "small"):

            def limited_write(content):
                if not state["room"]:
                    raise OSError(errno.ENOSPC, "No space left on device")
                count = type(file).write(file, content[: state["room"]])
                state["room"] -= count
                return count

            file.write = limited_write
        return file

    monkeypatch.setattr(Path, "open", limited_open)
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    return state


def test_a_full_disk_loses_nothing_once_there_is_room(tmp_path, disk):
    recorder = start(tmp_path / "small", status := Status())
    write(recorder, 0, 3000)
    wait_for(lambda: "No space left" in status.notices[-1].text)
    wait_for(lambda: status_view(status, False)["diskRefuses"])
    write(recorder, 3000, 6000)
    disk["room"] = 10**9
    wait_for(lambda: "nothing was lost" in status.notices[-1].text and not status.disk_refuses)
    assert recorder.end_run()[1].wait(PATIENCE)
    np.testing.assert_allclose(stored(recorder.headers[0]), SAMPLES[[0, 2, 3]], rtol=1e-6)
    recorder.close()


def test_a_disk_that_stays_full_sends_the_recording_elsewhere(tmp_path, disk):
    recorder = start(tmp_path / "small")
    write(recorder, 0, 6000)
    with pytest.raises(MiDeepError, match=r"No space left.*whole recording is in .*rescued"):
        recorder.close()
    (rescued,) = tmp_path.glob("mi-deep-rescued-*/*.vhdr")
    np.testing.assert_allclose(stored(rescued), SAMPLES[[0, 2, 3]], rtol=1e-6)


@pytest.mark.parametrize("subject", ["../01", "Иванов", "a_b", ""])
def test_a_subject_that_is_no_bids_label_is_refused(tmp_path, subject):
    with pytest.raises(MiDeepError, match="subject=01"):
        Destination(tmp_path, subject, "task")
