import gc
import pickle
import tracemalloc

import numpy as np
import pytest

from mi_deep.data import pool
from mi_deep.data.sources.simulated import simulated
from mi_deep.data.trials import load_trials
from mi_deep.errors import MiDeepError
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings

PARTS = [np.random.default_rng(n).standard_normal((n, 4, 500), np.float32) for n in (1, 0, 5, 3)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MI_DEEP_CACHE", str(tmp_path))
    monkeypatch.setattr(pool, "IN_MEMORY_BYTES", 10_000)
    return tmp_path


def gathered():
    trials = pool.Pool()
    rows = np.concatenate([trials.append(part) for part in PARTS])
    return trials.finish(), rows


def test_a_mapped_pool_holds_every_trial_in_its_row(folder):
    mapped, rows = gathered()
    assert isinstance(mapped, np.memmap)
    np.testing.assert_array_equal(mapped[rows], np.concatenate(PARTS))


def test_it_travels_to_other_processes_as_a_name(folder):
    mapped, _ = gathered()
    assert len(pickle.dumps(mapped)) < 1000
    for sent in (mapped, mapped[2:4, 1], mapped[[3, 1]]):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(sent)), sent)


def test_its_file_lasts_as_long_as_any_view(folder):
    view = gathered()[0][1:]
    gc.collect()
    assert len(list(folder.glob("*.pool"))) == 1
    del view
    gc.collect()
    assert list(folder.iterdir()) == []


def test_a_killed_jobs_pool_is_cleared_and_a_living_ones_is_not(folder):
    living, _ = gathered()
    abandoned = folder / f"{living.filename.stem}0.pool"
    abandoned.write_bytes(b"left behind")
    gathered()
    assert not abandoned.exists()
    assert living.filename.exists()


def test_no_room_is_explained(folder, monkeypatch):
    (folder / "file").touch()
    monkeypatch.setenv("MI_DEEP_CACHE", str(folder / "file"))
    with pytest.raises(MiDeepError, match="MI_DEEP_CACHE"):
        gathered()


def test_training_never_holds_the_pool_and_learns_the_same(folder, monkeypatch):
    data = simulated(subjects=tuple(range(1, 13)), runs=(1,), trials=8, channels=("C3", "Cz", "C4"))
    training = FitSettings(choose_recipe({"batch_size": 8}), trainer={"max_epochs": 1})

    def learn(trials):
        # Commands read one whole run at a time, and here a run is larger than all the trials.
        return fit(trials, choose_model("eegnet"), training, commands=False).learner.state()

    mapped = load_trials(data, choose_signal("motor"))
    monkeypatch.setattr(pool, "IN_MEMORY_BYTES", 2**30)
    held = load_trials(data, choose_signal("motor"))
    assert isinstance(mapped.samples, np.memmap)
    assert not isinstance(held.samples, np.memmap)
    expected = learn(held)
    tracemalloc.start()  # which sees numpy's arrays
    found, peak = learn(mapped), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mapped.samples.nbytes / 2
    np.testing.assert_equal(found, expected)
