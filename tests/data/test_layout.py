from pathlib import Path

import pytest

from mi_deep.data.layout import find_recordings
from mi_deep.data.selection import chosen
from mi_deep.errors import MiDeepError


def tree(root, names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("name,age\n", encoding="utf-8")
    return root


@pytest.mark.parametrize(
    "expected",
    [
        {
            "sub-02/ses-a/eeg/sub-02_ses-a_task-mi_run-02_eeg.edf": "02 a 2",
            "sub-02/ses-a/eeg/sub-02_ses-a_task-mi_run-10_eeg.edf": "02 a 10",
        },
        {
            "mi/20170301_ABC_001/20170301_101500/data.edf": "ABC 20170301 1",
            "mi/20170301_ABC_001/20170301_113000/data.edf": "ABC 20170301 2",
            "mi/20170405_ABC_002/20170405_090000.edf": "ABC 20170405 1",
            "mi/20170302_XYZ_001/20170302_101500.edf": "XYZ 20170302 1",
        },
        {
            "anna/mon/a.edf": "anna mon 1",
            "anna/tue/a.edf": "anna tue 1",
            "Борис/a.edf": "Борис 1 1",
        },
        {"take2.edf": "lab 1 1", "take10.edf": "lab 1 2"},
        {"day2/a.edf": "lab 2 1", "day10/a.edf": "lab 10 1"},
        {"2024-03-01/a.edf": "lab 20240301 1", "2024-03-02/a.edf": "lab 20240302 1"},
        {"anna/run1/a.edf": "anna 1 1", "anna/run3/a.edf": "anna 1 3"},
        {"S002/S002R04.edf": "002 1 4", "S010R12.edf": "010 1 12"},
        {"A01T.gdf": "A01 T 1", "A01E.gdf": "A01 E 1"},
        {"Subject3_session2_run4.edf": "3 2 4", "P7_left.edf": "P7 1 1"},
    ],
)
def test_subject_day_and_run_in_order_of_time(expected, tmp_path):
    root = tree(tmp_path / "lab", expected)
    found = {
        e.path.relative_to(root).as_posix(): f"{e.subject} {e.day} {e.run}"
        for e in find_recordings(root)
    }
    assert found == expected
    for subject in {place.split()[0] for place in expected.values()}:
        own = [[p for p in x.values() if p.split()[0] == subject] for x in (found, expected)]
        assert own[0] == own[1]


def test_a_folder_inside_a_known_layout_keeps_its_names(tmp_path):
    tree(tmp_path, ["20170301_ABC_001/20170301_101500/data.edf"])
    (entry,) = find_recordings(tmp_path / "20170301_ABC_001" / "20170301_101500")
    assert (entry.subject, entry.day) == ("ABC", "20170301")


def test_what_is_no_recording_is_passed_over(tmp_path):
    others = ["README.txt", "people.csv", "a_events.tsv", "._a.edf", "derivatives/b.edf", "a.eeg"]
    assert [e.path.name for e in find_recordings(tree(tmp_path, ["a.EDF", *others]))] == ["a.EDF"]


def test_a_damaged_table_is_not_passed_over(tmp_path):
    (tmp_path / "b.csv").write_text("404 Not Found\n", encoding="utf-8")
    assert len(find_recordings(tree(tmp_path, ["a.edf"]))) == 2


def test_a_glob_below_a_folder_with_brackets(tmp_path):
    root = tree(tmp_path / "опыт [1]", ["anna/a.edf", "anna/a.bdf", "boris/b.edf"])
    assert [e.subject for e in find_recordings(root / "*" / "*.edf")] == ["anna", "boris"]
    for pattern, problem in (("*.xdf", "matches nothing"), ("carl", "does not exist")):
        with pytest.raises(MiDeepError, match=problem):
            find_recordings(root / pattern)


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        (2, ["02"]),
        (["sub-02", "ANNA"], ["02", "anna"]),
        ([7], ["P07"]),
        ("2024-03-01", ["20240301"]),
    ],
)
def test_choosing_by_any_spelling(wanted, expected):
    assert chosen(["02", "12", "P07", "anna", "20240301"], wanted, "subjects") == expected


def test_choosing_what_is_not_there_lists_what_is():
    with pytest.raises(MiDeepError, match=r"data\.subjects names 3, but there are only 02, 12"):
        chosen(["02", "12"], [2, 3], "subjects")


def test_a_path_on_an_absent_drive(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "is_dir", lambda _: False)
        with pytest.raises(MiDeepError, match="does not exist"):
            find_recordings(tmp_path / "eeg")


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        (
            None,
            {
                "2024-03-01--10-00_anna/a.edf": "anna 20240301 1",
                "2024-03-02--09-00_boris/a.edf": "boris 20240302 1",
            },
        ),
        (
            None,
            {
                "2024-03-01_morning/a.edf": "lab 20240301 1",
                "2024-03-02_evening/a.edf": "lab 20240302 1",
            },
        ),
        (None, {"001/a.edf": "lab 1 1", "002/a.edf": "lab 1 2", "003_raw.edf": "lab 1 3"}),
        (None, {"001/a.edf": "001 1 1", "002/a.edf": "002 1 1"}),
        (None, {"take1/a.edf": "lab 1 1", "take3/a.edf": "lab 1 3"}),
        (None, {"left/a.edf": "lab 1 1 left", "right/a.edf": "lab 1 2 right"}),
        ("run", {"001/a.edf": "lab 1 1", "007/a.edf": "lab 1 7"}),
        ("day/subject", {"mon/anna/a.edf": "anna mon 1", "tue/boris/a.edf": "boris tue 1"}),
        ("subject_class_run.edf", {"anna_open_hand_run2.edf": "anna 1 2 open_hand"}),
        ("{subject}/*-classrun", {"raw/sub-07/x-up12.edf": "07 1 12 up"}),
        ("subject/day", {"a.edf": "lab a 1"}),
        ("{subject}_day{day}_run{run}", {"anna_day3_run2.edf": "anna 3 2"}),
        ("day_subject", {"2024_03_01_anna/a.edf": "anna 2024_03_01 1"}),
        (
            None,
            {
                "baseline.edf": "lab 1 1",
                "miLeft1.edf": "lab 1 2 left",
                "miLeft2.edf": "lab 1 3 left",
                "miRight1.edf": "lab 1 4 right",
            },
        ),
    ],
)
def test_what_the_parts_of_a_path_mean(layout, expected, tmp_path):
    root = tree(tmp_path / "lab", expected)
    found = {
        e.path.relative_to(root).as_posix(): f"{e.subject} {e.day} {e.run} {e.label or ''}".strip()
        for e in find_recordings(root, layout=layout)
    }
    assert found == expected


@pytest.mark.parametrize(
    ("layout", "cause"), [("who/when", "must hold"), ("x_run", "a does not fit")]
)
def test_a_layout_that_cannot_apply_says_so(layout, cause, tmp_path):
    with pytest.raises(MiDeepError, match=cause):
        find_recordings(tree(tmp_path, ["a.edf"]), layout=layout)


def test_dates_that_begin_with_the_day_go_in_order_of_time(tmp_path):
    days = ["30.12.2023", "28.02.2024", "01.03.2024"]
    root = tree(tmp_path, [f"anna/{day}/a.edf" for day in days])
    assert [entry.day for entry in find_recordings(root)] == days
