"""Markers as recorders and labs write them."""

import edfio
import mne
import numpy as np
import pytest
from recording_files import (
    as_epochs,
    as_raw,
    csv_text,
    simulated,
    write_edf,
    write_gdf,
    write_xdf,
    xdf_stream,
)
from scipy.io import loadmat, savemat

from mi_deep.data import files
from mi_deep.data.catalogue import describe
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

EEG = simulated()
BARE = EEG.but(markers=[])
EVENTS = {"left": 1, "right": 2}


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def rows(header, line):
    cues = zip(EEG.onsets, EEG.markers, strict=True)
    return "\n".join(
        [header, *(line.format(t=t, n=n + 1, x=x, unix=1.7e9 + t) for t, (n, x) in cues)]
    )


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        ("a_events.csv", "latency,type", "{t},{x}"),
        ("a_events.csv", "latency,type", "{n},{x}"),
        ("a_events.csv", "Latency (s),type", "{t},{x}"),
        ("a_events.tsv", "onset\tduration\ttrial_type\tvalue", "{t}\t0\tstimulus\t{x}"),
        ("a_events.tsv", "onset\tduration\ttrial_type\thand", "{t}\t0\tcue\t{x}"),
        (
            "a_intervalMarker.csv",
            "latency,duration,type,marker_value,key,timestamp,marker_id",
            "{t},0,{x},7,-1,{unix},{n}",
        ),
    ],
)
def test_an_events_file_beside_the_recording(name, header, line, tmp_path):
    written(tmp_path / name, rows(header, line))
    write_edf(tmp_path / "a.edf", BARE)
    (run,) = files(tmp_path, EVENTS).runs
    assert list(run.read().markers) == EEG.markers


def test_a_column_that_tells_more_is_pointed_out(tmp_path):
    text = rows("onset,trial_type,value", "{t},stimulus,{x}") + "\n3,response,9\n9,response,9"
    written(tmp_path / "a_events.csv", text)
    assert "marker_column=value" in " ".join(
        read_recording(write_edf(tmp_path / "a.edf", BARE)).notes
    )


def test_a_run_of_one_class_keeps_its_name(tmp_path):
    written(tmp_path / "a_events.csv", rows("onset,trial_type,value", "{t},feet,{x}"))
    assert read_recording(write_edf(tmp_path / "a.edf", BARE)).marker_counts() == {"feet": 8}


def test_openvibe_joins_the_events_of_one_sample(tmp_path):
    marks = [f"786:{x}" if x == "1" else x for x in EEG.marks()]
    path = written(tmp_path / "a.csv", csv_text(EEG, **{"Event Id": marks}))
    assert read_recording(path).marker_counts() == {"1": 4, "2": 4, "786": 4}


def test_emotivs_columns(tmp_path):
    index, marks = np.arange(5250), EEG.marks()
    columns = {"EEG.Counter": index % 125, "EEG.RawCq": index % 7, "EEG.MarkerHardware": 0 * index}
    columns |= {"MarkerIndex": [x and "5" for x in marks], "MarkerType": [x and "1" for x in marks]}
    eeg = EEG.but(channels=[f"EEG.{name}" for name in EEG.channels])
    text = csv_text(eeg, **columns, MarkerValueInt=marks)
    recording = read_recording(written(tmp_path / "a.md.csv", f"title:a, version:2.1\n{text}"))
    assert (recording.channels, list(recording.markers)) == (EEG.channels, EEG.markers)


@pytest.mark.parametrize("name", ["a.bdf", "a.csv"])
def test_trigger_bits_that_switch_a_sample_apart_give_one_cue(name, tmp_path):
    line = np.zeros(5250, int)
    line[100:110] = 1
    line[500:512] = [1, *[3] * 10, 2]
    line[900:912] = [4, 5, *[7] * 10]
    line[[1300, 1301]] = 1, 3  # two true pulses of one sample each
    if name == "a.csv":
        written(tmp_path / name, csv_text(BARE, trigger=line))
    else:
        limits = {"physical_range": (-(2**23), 2**23 - 1)}
        write_edf(
            tmp_path / name,
            BARE,
            extra=[edfio.BdfSignal(1.0 * line, 125, label="Status", **limits)],
        )
    expected = ((100, "1"), (500, "3"), (900, "7"), (1300, "1"), (1301, "3"))
    assert read_recording(tmp_path / name).markers == expected


def test_the_columns_of_an_xdf_marker_stream(tmp_path):
    values = [("cue", text, f"block{index // 4}") for index, text in enumerate(EEG.texts)]
    stream = xdf_stream(
        "task", "Markers", 0, 5000 + np.array(EEG.onsets), values, ["kind", "hand", "block"]
    )
    path = write_xdf(tmp_path / "a.xdf", BARE, others=[stream])
    assert list(read_recording(path).markers) == EEG.markers
    for column in ("3", "block"):
        counts = read_recording(path, ReadOptions(marker_column=column)).marker_counts()
        assert counts == {"block0": 4, "block1": 4}


@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf", "a.set", "a_events.csv"])
def test_trials_in_a_bad_span_are_left_out_as_mne_does(name, tmp_path):
    raw = as_raw(EEG)
    raw.annotations.append([4.0, 20.0], [3.0, 0.5], "BAD_movement")  # the second is in a pause
    if name.endswith("csv"):
        lines = (f"{a['onset']},{a['duration']},{a['description']}\n" for a in raw.annotations)
        written(tmp_path / name, "".join(["onset,duration,label\n", *lines]))
        write_edf(tmp_path / "a.edf", BARE)
    else:
        (raw.save if name.endswith("fif") else raw.export)(tmp_path / name, verbose="error")
    epochs = mne.Epochs(raw, tmin=0.5, tmax=3.49, baseline=None, preload=True, verbose="error")
    trials = load_trials(files(tmp_path, EVENTS), Signal())
    assert len(epochs) == 6
    np.testing.assert_allclose(trials.table["onset"], epochs.events[:, 0] / 125)
    assert len(load_trials(files(tmp_path, EVENTS, keep_marked=True), Signal())) == 8


def test_epochs_that_eeglab_marks_for_rejection(tmp_path):
    as_epochs(EEG).export(path := tmp_path / "a.set")
    fields = {key: value for key, value in loadmat(path).items() if key[0] != "_"}
    savemat(path, fields | {"reject": {"rejmanual": [0, 1, 0, 0, 0, 0, 0, 0]}})
    assert load_trials(files(path, EVENTS), Signal()).labels.tolist() == [0, 0, 1, 0, 1, 0, 1]


def graz(path, cues):
    starts = [(sample - 60, "768") for sample, _ in EEG.markers]
    marked = [(sample, cue) for (sample, _), cue in zip(EEG.markers, cues, strict=True)]
    rejected = [(starts[index][0], "1023") for index in (2, 5)]
    return write_gdf(path, EEG.but(markers=sorted(starts + marked + rejected)))


def test_trials_that_graz_rejects(tmp_path):
    path = graz(tmp_path / "A01T.gdf", ["769", "770"] * 4)
    trials = load_trials(files(path, {"left": 769, "right": 770}), Signal())
    np.testing.assert_allclose(trials.table["onset"], np.delete(EEG.onsets, [2, 5]))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("labels.txt", "1\n2\n" * 4),
        ("labels.txt", "1.0 2.0 " * 4),
        ("A01E_labels.csv", "Class label\r\n" + "1\r\n2\r\n" * 4),
        ("A01E_labels.csv", "trial;label\n" + "".join(f"{n};{1 + n % 2}\n" for n in range(8))),
        ("A01E_labels.csv", "label,remarks\n" + "1,tired\n2,\n" * 4),
        ("A01E_labels.csv", "hand\n" + "1\n2\n" * 4),
        ("A01E_labels.csv", ",0\n" + "".join(f"{n},{1 + n % 2}\n" for n in range(8))),
        ("A01E_labels.csv", "".join(f"{n + 1}\t{1 + n % 2}\n" for n in range(8))),
        ("A01E.mat", None),
    ],
)
def test_unknown_cues_take_a_list_of_labels(name, text, tmp_path):
    path = graz(tmp_path / "A01E.gdf", ["783"] * 8)
    assert describe(path)["command"] is None
    written(tmp_path / name, text) if text else savemat(
        tmp_path / name, {"classlabel": [[1], [2]] * 4}
    )
    assert "{left:769,right:770}" in describe(tmp_path)["command"]
    for options in (ReadOptions(), ReadOptions(events_file=name)):
        assert [m for m in read_recording(path, options).markers if m.text in "12"] == EEG.markers


def test_a_list_that_could_go_with_two_markers_asks(tmp_path):
    markers = [
        (sample + late, text) for sample, _ in EEG.markers for late, text in ((0, "a"), (9, "b"))
    ]
    path = write_edf(tmp_path / "a.edf", EEG.but(markers=markers))
    written(tmp_path / "order.txt", "left hand\nrest\n" * 4)
    with pytest.raises(MiDeepError, match=r"order\.txt, there are 8 labels.*cue_marker="):
        read_recording(path, ReadOptions(events_file="order.txt"))
    recording = read_recording(path, ReadOptions(events_file="order.txt", cue_marker="b"))
    assert (EEG.markers[2][0] + 9, "left hand") in recording.markers


def test_stimuli_and_responses_are_not_offered_as_the_classes(tmp_path):
    path = write_edf(tmp_path / "a.edf", BARE)
    text = rows("onset\ttrial_type\tvalue", "{t}\tstimulus\t{x}\n{t}1\tresponse\t9")
    written(tmp_path / "a_events.tsv", text)
    assert "{class1:1,class2:2}" in describe(path)["command"]
    assert read_recording(path).marker_counts() == {"1": 4, "2": 4, "response": 8, "stimulus": 8}


def test_the_column_of_xdf_markers_that_takes_turns_is_chosen(tmp_path):
    cues = [(f"block{index // 4}", text) for index, text in enumerate(EEG.texts)]
    stream = xdf_stream("task", "Markers", 0, 5000 + np.array(EEG.onsets), cues)
    recording = read_recording(write_xdf(tmp_path / "a.xdf", BARE, others=[stream]))
    assert list(recording.markers) == EEG.markers


@pytest.mark.parametrize(("text", "count"), [("bad blink", 1), ("Bad-move", 1), ("badge", 0)])
def test_the_spellings_of_a_bad_span(text, count, tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG.but(markers=[(300, text)]))
    assert len(read_recording(path).bad_spans) == count


def test_a_table_of_labels_under_a_name_of_its_own(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG.but(markers=[(at, "go") for at, _ in EEG.markers]))
    written(tmp_path / "log.csv", "hand,mood\n" + "1,tired\n2,fine\n" * 4)
    with pytest.raises(MiDeepError, match="marker_column="):
        read_recording(path, ReadOptions(events_file="log.csv"))
    options = ReadOptions(events_file="log.csv", marker_column="hand")
    assert list(read_recording(path, options).markers) == EEG.markers
