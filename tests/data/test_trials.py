from dataclasses import replace

import numpy as np
import pytest

from mi_deep.data.recording import Dataset, Gap, Marker, Recording, Run
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

RATE = 100
UNFILTERED = Signal(channels="all", band=(None, None), window=(0, 1))
CUES = tuple(Marker(RATE * second, "ab"[second // 4 % 2]) for second in range(4, 36, 4))


def dataset(samples, markers=CUES, gaps=()):
    recording = Recording(samples.astype(np.float32), RATE, ("C3", "C4"), markers, gaps)
    return Dataset("test", (Run(lambda: recording, "run", "1"),), {"a": ("a",), "b": ("b",)})


def ramp():
    return np.tile(np.arange(40.0 * RATE), (2, 1))


def test_shifts_come_from_the_continuous_signal_and_stop_at_a_gap():
    trials = load_trials(dataset(ramp(), gaps=(Gap(780, 2.0),)), UNFILTERED)
    assert trials.windows()[:3, 0, 0].tolist() == [400, 800, 1200]
    assert trials.windows(-50)[:3, 0, 0].tolist() == [350, 780, 1150]
    assert trials.table["onset"][:2].tolist() == [4, 10]


def test_a_window_over_a_gap_or_nan_is_dropped_and_counted(caplog):
    samples = ramp()
    samples[1, 1250] = np.nan
    trials = load_trials(dataset(samples, gaps=(Gap(850, 0),)), replace(UNFILTERED, band=(8, 30)))
    assert trials.table["onset"].tolist() == [4, 16, 20, 24, 28, 32]
    assert np.isfinite(trials.samples).all()
    assert "Dropped 2 trials" in caplog.text


def test_trimming_shortens_both_edges():
    window = load_trials(dataset(ramp()), replace(UNFILTERED, trim=0.15)).windows()[0, 0]
    assert (window[0], window[-1]) == (415, 484)


def test_each_kind_of_artefact_is_rejected_for_its_own_reason():
    samples = np.random.default_rng(0).normal(3000, 3, (2, 40 * RATE))
    seconds = np.arange(RATE) / RATE
    samples[0, 800:900] += 150 * np.sin(2 * np.pi * 10 * seconds)
    samples[1, 1600:1700] += 50 * np.sin(2 * np.pi * 27 * seconds)
    samples[0, 3150:] += 90 * np.sin(2 * np.pi * 0.4 * np.arange(850) / RATE)
    trials = load_trials(
        dataset(samples), Signal(channels="all", window=(0, 2), reject=True, repair=False)
    )
    assert trials.table["onset"][~trials.table["clean"]].tolist() == [8, 16, 32]
    assert trials.rejected == {
        "amplitude over 100 µV": 1,
        "20-35 Hz waves over 35 µV": 1,
        "0-1 Hz waves over 50 µV": 1,
    }


def test_accumulation_averages_disjoint_groups_of_one_class():
    trials = load_trials(dataset(ramp()), replace(UNFILTERED, accumulate=2)).accumulated()
    assert trials.windows()[:, 0, 0].tolist() == [800, 1200, 2400, 2800]
    assert trials.labels.tolist() == [1, 0, 1, 0]


def test_executed_cues_are_marked():
    markers = (*CUES, Marker(3600, "executed/a"))
    executed = load_trials(dataset(ramp(), markers), UNFILTERED).table["executed"]
    assert executed.tolist() == [False] * len(CUES) + [True]


def test_a_marker_named_like_a_class_is_no_cue_beside_the_mapped_ones():
    markers = (Marker(400, "1"), Marker(800, "2"), Marker(1200, "rest"))
    data = replace(dataset(ramp(), markers), events={"grasp": ("1",), "rest": ("2",)})
    assert load_trials(data, UNFILTERED).table["onset"].tolist() == [4, 8]


def test_a_class_with_no_trials_lists_the_markers():
    with pytest.raises(MiDeepError, match=r"No trials of class 'b'.*T9 \(1\), a \(1\)"):
        load_trials(dataset(ramp(), (Marker(400, "a"), Marker(800, "T9"))), UNFILTERED)


def test_a_window_longer_than_the_recording_says_so():
    with pytest.raises(MiDeepError, match=r"Shorten signal\.window"):
        load_trials(dataset(ramp()), replace(UNFILTERED, window=(0, 50)))
