import threading
import time

import numpy as np
from recording_files import simulated, write_edf

from mi_deep.data import files, loading
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.workflows import reading_ahead


def test_the_job_finds_its_runs_in_the_cache(tmp_path, monkeypatch):
    for run in (1, 2):
        write_edf(tmp_path / f"eeg/run-{run}.edf", simulated(seed=run))
    data = files(tmp_path / "eeg", ["1", "2"])
    monkeypatch.setenv("MI_DEEP_CACHE", "off")
    alone = load_trials(data, Signal())

    monkeypatch.setenv("MI_DEEP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(reading_ahead, "_FEWEST_RUNS", 2)
    monkeypatch.setattr(reading_ahead, "_has_spare_core", lambda: True)
    monkeypatch.setattr(loading, "cut_run", None)  # in this process only
    threads, patience = set(threading.enumerate()), time.monotonic() + 120
    with reading_ahead.reading_ahead(data, Signal()):
        (supervisor,) = set(threading.enumerate()) - threads
        while len(list(tmp_path.glob("cache/*.trials"))) < 4 and time.monotonic() < patience:
            time.sleep(0.05)
        np.testing.assert_array_equal(load_trials(data, Signal()).windows(), alone.windows())
    supervisor.join(60)
    assert not supervisor.is_alive()
