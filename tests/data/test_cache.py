import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mi_deep.data import cache
from mi_deep.data.cutting import TRIAL_FIELDS, Cut
from mi_deep.data.recording import Run


class Recorded:
    """A file, and the count of how often its trials had to be computed."""

    def __init__(self, file):
        self.file, self.computed = file, 0
        file.write_bytes(b"first")

    def cut(self, settings="motor"):
        run = Run(None, self.file.name, "1", identity=(self.file, "options"))
        return cache.cached_cut(run, settings, self.compute)

    def compute(self):
        self.computed += 1
        random = np.random.default_rng(list(self.file.read_bytes()))
        table = np.zeros(3, TRIAL_FIELDS)
        table["onset"] = 1, 2, 3
        samples = random.standard_normal((3, 2, 10), np.float32)
        return Cut(samples, table, {"лево": 3}, {}, {}, ["A guess."])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MI_DEEP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def recorded(tmp_path, folder):
    return Recorded(tmp_path / "a.edf")


def assert_same(one, other):
    np.testing.assert_array_equal(one.samples, other.samples, strict=True)
    np.testing.assert_array_equal(one.table, other.table, strict=True)
    assert vars(replace(one, samples=0, table=0)) == vars(replace(other, samples=0, table=0))


def test_a_renamed_file_is_found_again(recorded):
    first = recorded.cut()
    recorded.file = recorded.file.rename(recorded.file.with_name("b.edf"))
    assert_same(recorded.cut(), first)
    assert recorded.computed == 1


def test_other_settings_miss(recorded):
    recorded.cut(), recorded.cut("broadband")
    assert recorded.computed == 2


def test_other_content_misses_even_with_the_same_size_and_date(recorded):
    first, status = recorded.cut(), recorded.file.stat()
    recorded.file.write_bytes(b"other")
    os.utime(recorded.file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not np.array_equal(recorded.cut().samples, first.samples)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(place=st.floats(0, 1, exclude_max=True), truncate=st.booleans())
def test_a_damaged_entry_is_computed_and_stored_again(recorded, folder, place, truncate):
    first, (entry,) = recorded.cut(), folder.iterdir()
    content, before = bytearray(entry.read_bytes()), recorded.computed
    index = int(place * len(content))
    content[index] ^= 4
    entry.write_bytes(content[:index] if truncate else content)
    assert_same(recorded.cut(), first)
    assert_same(recorded.cut(), first)
    assert recorded.computed == before + 1


def test_racing_writers_readers_and_trimmers_all_get_the_right_trials(recorded, monkeypatch):
    monkeypatch.setattr(cache, "_LARGEST_CACHE", 0)

    def work(number):
        if number % 3 == 0:
            cache.trim_cache()
        return recorded.cut()

    with ThreadPoolExecutor(6) as workers:
        for cut in workers.map(work, range(120)):
            assert_same(cut, recorded.compute())


def test_trimming_drops_the_entry_used_longest_ago_and_nobodys_files(recorded, folder, monkeypatch):
    recorded.cut("old"), recorded.cut("used")
    for entry in folder.iterdir():
        os.utime(entry, (1, 1))
    monkeypatch.setattr(cache, "_LARGEST_CACHE", entry.stat().st_size)
    (folder / "my.trials").write_bytes(bytes(10_000))
    recorded.cut("used")
    cache.trim_cache()
    recorded.cut("used")
    assert recorded.computed == 2
    recorded.cut("old")
    assert recorded.computed == 3
    assert (folder / "my.trials").exists()


@pytest.mark.parametrize("unusable", ["off", "a.edf/under a file"])
def test_work_goes_on_without_a_cache(recorded, tmp_path, monkeypatch, unusable):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MI_DEEP_CACHE", unusable)
    assert_same(recorded.cut(), recorded.cut())
    cache.trim_cache()
    assert recorded.computed == 2
    assert list(tmp_path.iterdir()) == [recorded.file]
