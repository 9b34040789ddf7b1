import numpy as np
import pytest
from recording_files import as_epochs, csv_text, simulated, write_csv, write_edf, write_openbci

from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.errors import MiDeepError

EEG = simulated(trials=4, labels=("левая", "правая"))
CLEAN = csv_text(EEG, marker=EEG.marks())
EVENTS = "onset,duration,trial_type\n" + "".join(
    f"{onset},4.0,{text}\n" for onset, text in zip(EEG.onsets, EEG.texts, strict=True)
)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def with_header(text, change):
    header, rest = text.split("\n", 1)
    return f"{change(header)}\n{rest}"


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1251": lambda text: text.encode("cp1251"),
    "decimal commas": lambda text: european(text).encode(),
    "tabs and decimal commas": lambda text: european(text).replace(";", "\t").encode(),
    "quoted decimal commas": lambda text: "".join(
        '"' + line.replace(";", '","') + '"\n' for line in european(text).splitlines()
    ).encode(),
    "title": lambda text: f"Опыт 12, день 3\n\n{text}".encode(),
    "padded title": lambda text: f"sep=;\nОпыт 12;;;;;\n;;;;;\n{european(text)}".encode(),
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n", 3).encode() + b"\n\n",
    "stray byte": lambda text: b"# caf\xe9\n" + text.encode(),
    "upper case": lambda text: with_header(text, str.upper).encode(),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "all at once": lambda text: f"Опыт\n{european(text)}".replace("\n", "\r\n").encode("cp1251"),
}


def read_text(tmp_path, text, **options):
    (tmp_path / "a.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    return read_recording(tmp_path / "a.csv", ReadOptions(**options))


def assert_is(recording, eeg):
    assert (recording.sfreq, recording.channels) == (eeg.sfreq, eeg.channels)
    assert (list(recording.markers), recording.gaps) == (eeg.markers, ())
    np.testing.assert_allclose(recording.samples, eeg.samples, atol=0.005)


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_saved_another_way_is_the_same_recording(way, tmp_path):
    assert_is(read_text(tmp_path, SAVED_AS[way](CLEAN)), EEG)


@pytest.mark.parametrize("way", SAVED_AS)
def test_an_events_file_saved_another_way_gives_the_same_markers(way, tmp_path):
    (tmp_path / "a_events.csv").write_bytes(SAVED_AS[way](EVENTS))
    assert_is(read_recording(write_edf(tmp_path / "a.edf", EEG.but(markers=[(5, "old")]))), EEG)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace(".", ","), "both separate values and mark decimals"),
        (european(CLEAN) + "22;1.234;1;1;1;\n", r"line 2752 has '1\.234' in column C3.*ambiguous"),
        (CLEAN + "22,1,oops,1,1,\n", "line 2752 has 'oops' in column Cz"),
        (csv_text(EEG, time=False), "sfreq="),
        (csv_text(EEG, time=False, Time=range(2750)), "sfreq="),
        (csv_text(EEG, marker=EEG.marks(), label=EEG.marks(held=500)), "marker_column=marker"),
        (EVENTS, "events_file="),
    ],
    ids=range(7),
)
def test_an_ambiguous_table_names_the_cause(text, cause, tmp_path):
    with pytest.raises(MiDeepError, match=rf"a\.csv: .*{cause}"):
        read_text(tmp_path, text)


def test_a_label_on_every_sample_marks_where_it_begins(tmp_path):
    assert_is(read_text(tmp_path, csv_text(EEG, Label=EEG.marks(held=500))), EEG)


def test_zero_is_a_class_when_held_and_nothing_between_marks(tmp_path):
    held = read_text(tmp_path, csv_text(EEG, label=np.arange(2750) // 1000 % 2))
    assert held.markers == ((0, "0"), (1000, "1"), (2000, "0"))
    numbered = simulated(trials=4)
    marks = np.array(numbered.marks("0", held=3), float)
    assert_is(read_text(tmp_path, csv_text(numbered, trigger=marks)), numbered)


def test_a_trial_column_parts_neighbours_of_one_class(tmp_path):
    text = csv_text(EEG, trial=np.arange(2750) // 1000, label=["left"] * 2750)
    assert [sample for sample, _ in read_text(tmp_path, text).markers] == [0, 1000, 2000]


def test_epochs_in_a_table_are_marked_at_their_time_zero(tmp_path):
    epochs = as_epochs(EEG)
    recording = read_text(tmp_path, epochs.to_data_frame().to_csv())
    assert recording.channels == EEG.channels
    assert list(recording.markers) == [(125 + 626 * i, text) for i, text in enumerate(EEG.texts)]
    assert [gap.sample for gap in recording.gaps] == [626, 1252, 1878]


@pytest.mark.parametrize(
    "time",
    [
        {"Time (ms)": np.arange(2750) * 8},
        {"timestamps": 1.7e12 + np.arange(2750) * 8},
        {"t": (1.7e9 + np.arange(2750) / 125).round(2)},
        {"Time": np.datetime64("2024-01-01T23:59:50") + np.arange(2750) * np.timedelta64(8, "ms")},
        {"Time:125Hz": np.arange(2750) / 125},
    ],
    ids=lambda time: next(iter(time)),
)
def test_the_rate_comes_from_any_time_column(time, tmp_path):
    columns = {name: values.astype(str) for name, values in time.items()}
    assert_is(read_text(tmp_path, csv_text(EEG, False, **columns, marker=EEG.marks())), EEG)


def test_a_table_without_a_header_takes_its_names_from_the_options(tmp_path):
    numbered = simulated(trials=4)
    text = csv_text(numbered, time=False, marker=numbered.marks("0")).split("\n", 1)[1]
    assert_is(read_text(tmp_path, text, sfreq=125, channels=EEG.channels), numbered)


def test_units_in_the_header_and_other_columns(tmp_path):
    labelled = EEG.but(
        channels=[f"{name} (mV)" for name in EEG.channels], samples=EEG.samples / 1e3
    )
    text = csv_text(labelled, sample=range(2750), AccX=EEG.samples[0], event=EEG.marks())
    recording = read_text(tmp_path, text)
    assert_is(recording, EEG)
    assert (recording.unit.name, recording.unit.guessed) == ("mV", False)


@pytest.mark.parametrize("units", ["s,uV,uV,uV,uV,", "-,-,-,-,-,"])
def test_a_row_of_units_under_the_header(units, tmp_path):
    recording = read_text(tmp_path, with_header(CLEAN, lambda names: f"{names}\n{units}"))
    assert_is(recording, EEG)
    assert recording.unit.guessed == ("uV" not in units)


def test_missing_rows_are_a_gap_and_missing_values_stay_missing(tmp_path):
    lines = CLEAN.splitlines()
    lines[11] = "#N/A,NaN,,1,1,"
    recording = read_text(tmp_path, "\n".join(lines[:1001] + lines[1051:]))
    assert recording.gaps == ((1000, pytest.approx(0.4)),)
    assert np.argwhere(np.isnan(recording.samples)).tolist() == [[0, 10], [1, 10]]


@pytest.mark.parametrize(
    "text",
    [
        "sample,label\n250,a\n",
        "Onset (ms);Marker\n2000;a\n",
        "type\tlatency\na\t251\n",
        "time,event\n00:00:02.0,a\n",
        "2.0 a\n",
        "onset\tduration\ttrial_type\tvalue\n2\tn/a\tn/a\ta\nn/a\t0\tb\t1\n",
    ],
)
def test_layouts_of_an_events_file(text, tmp_path):
    (tmp_path / "cues of a.txt").write_text(text, encoding="utf-8")
    options = ReadOptions(events_file="cues of *.txt")
    assert read_recording(write_edf(tmp_path / "a.edf", EEG), options).markers == ((250, "a"),)


@pytest.mark.parametrize("onset", [2.0, 1.7e9 + 2])
def test_events_count_from_the_start_or_on_the_recordings_clock(onset, tmp_path):
    (tmp_path / "events.csv").write_text(f"time,label\n{onset},a\n", encoding="utf-8")
    text = csv_text(EEG, time=False, timestamp=1.7e9 + np.arange(2750) / 125)
    assert read_text(tmp_path, text).markers == ((250, "a"),)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset,label\n2000,a\n7000,b\n", "onset_ms or sample"),
        ("onset,label\n2,5,a\n", "line 2 has 3 values for 2 columns"),
        ("", "it is empty"),
        ("onset_ms;label\n750;a\n6,500;b\n", "'6,500' in column onset_ms is ambiguous"),
        ("when,what\n2,a\n", "gives the time"),
    ],
)
def test_an_ambiguous_events_file_names_itself_and_the_cause(text, cause, tmp_path):
    (tmp_path / "a_events.csv").write_text(text, encoding="utf-8")
    with pytest.raises(MiDeepError, match=rf"a\.csv: in a_events\.csv, .*{cause}"):
        read_recording(write_csv(tmp_path / "a.csv", EEG))


def test_openbci_repeated_stamps_are_no_gap_but_lost_packets_are(tmp_path):
    path = write_openbci(
        tmp_path / "a.txt", simulated(), lost=[*range(510, 514), *range(2000, 2256)]
    )
    recording = read_recording(path)
    assert recording.sfreq == 125
    assert recording.gaps[0] == (510, 4 / 125)
    assert recording.gaps[1:] == ((pytest.approx(1996, abs=30), pytest.approx(2.05, abs=0.25)),)
    assert "channels=" in recording.notes[0]


def test_openbci_layouts_without_column_names(tmp_path):
    rows = [[index % 256, *row, *row] for index, row in enumerate(EEG.samples.T.tolist())]
    old = "".join(", ".join(map(str, [*row, 0.0, 0.0, 0.0])) + "\n" for row in rows)
    brainflow = "".join("\t".join(map(str, [*row, *[0.0] * 15])) + "\n" for row in rows)
    for name, text in (
        ("old.txt", "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n" + old),
        ("BrainFlow-RAW_0.csv", brainflow),
    ):
        (tmp_path / name).write_text(text, encoding="utf-8")
        recording = read_recording(tmp_path / name)
        assert (recording.sfreq, recording.gaps) == (250, ())
        np.testing.assert_allclose(recording.samples, np.tile(EEG.samples, (2, 1)), atol=1e-4)
