import csv
import io
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.errors import MiDeepError
from mi_deep.files import csv_text, inert, text_of, write_atomically


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(MiDeepError, match="No space left"):
        write_atomically(tmp_path / "file", "new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_text_is_never_a_formula():
    rows = list(csv.reader(io.StringIO(csv_text(["a"], [["=1+1"], ["-1"], [-0.5], ['x,"y"']]))))
    assert rows == [["a"], ["'=1+1"], ["-1"], ["-0.5"], ['x,"y"']]


@given(st.text("'=+-@1a"))
def test_an_inert_cell_reads_back_the_same(text):
    assert not inert(text).startswith(("=", "@"))
    assert text_of(inert(text)) == text
