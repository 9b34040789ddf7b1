import inspect
import json
import pickle
from itertools import product

import mne_bids
import numpy as np
import pytest
from recording_files import as_raw, simulated, write_brainvision, write_csv, write_edf

from mi_deep.data import bids, files, moabb
from mi_deep.data.splits import run_folds
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.presets import load_preset
from mi_deep.settings import from_mapping

EVENTS = {"left": 1, "right": 2}
WORDS = ("left", "right")


@pytest.fixture
def lab(tmp_path):
    for seed, name in enumerate(["sub-01_run-0", "sub-01_run-1", "sub-02_run-0", "sub-02_run-1"]):
        write_edf(tmp_path / f"{name}.edf", simulated(seed))
    return tmp_path


def test_choosing_subjects_and_executed_runs(lab):
    dataset = files(lab, EVENTS, subjects=[2], executed_runs=[0])
    assert [(r.subject, r.run, r.executed) for r in dataset.runs] == [
        ("02", "0", True),
        ("02", "1", False),
    ]
    assert pickle.loads(pickle.dumps(dataset)).runs[0].read().sfreq == 125


def test_a_bad_file_stops_the_run_unless_skipped(lab, caplog):
    (lab / "sub-01_run-0.edf").write_bytes(b"")
    with pytest.raises(MiDeepError, match=r"sub-01_run-0\.edf: it is empty"):
        load_trials(files(lab, EVENTS), Signal())
    assert len(load_trials(files(lab, EVENTS, skip_bad=True), Signal())) == 24
    assert "sub-01_run-0.edf" in caplog.text


def test_without_events_the_markers_and_the_override_are_shown(lab):
    with pytest.raises(MiDeepError, match=r"1 \(16\), 2 \(16\).*data.events=\{class1:1,class2:2\}"):
        files(lab)


def test_a_label_column_names_the_classes(tmp_path):
    eeg = simulated(labels=("левая", "правая"))
    write_csv(tmp_path / "a.csv", eeg.but(markers=[(0, "start"), *eeg.markers]))
    assert files(tmp_path).classes == ("левая", "правая")


def test_errors_spell_overrides_as_a_data_set_takes_them(lab):
    with pytest.raises(MiDeepError, match=r" data\.channels= gives 1 names.* signal\.channels="):
        files(lab, EVENTS, channels=["C3"]).runs[0].read()


def test_the_cache_notices_every_file_and_option(tmp_path):
    path = write_brainvision(tmp_path / "a.vhdr", simulated())

    def loaded(**options):
        return load_trials(files(path, EVENTS, **options), Signal())

    first = loaded()
    np.testing.assert_allclose(loaded(unit="mV").windows(), 1000 * first.windows(), atol=0.1)
    samples = path.with_suffix(".eeg")
    (2 * np.fromfile(samples, "<f4")).tofile(samples)
    np.testing.assert_allclose(loaded().windows(), 2 * first.windows(), atol=1e-4)
    for last in ("2", "2\n20,1"):
        (tmp_path / "a_events.csv").write_text(f"onset,label\n1,1\n9,{last}\n", encoding="utf-8")
        assert len(loaded()) == 1 + len(last.split())


@pytest.mark.parametrize("source", [files, bids])
def test_our_own_recordings_bring_their_classes_and_window(source, tmp_path):
    eeg = simulated(labels=("right", "left", "executed/left", "announce/left"))
    path = write_brainvision(tmp_path / "sub-01/eeg/sub-01_task-arm_run-01_eeg.vhdr", eeg)
    session = {"MiDeep": {"version": 1, "classes": ["right", "left"], "window": [0, 2]}}
    path.with_suffix(".json").write_text(json.dumps(session), encoding="utf-8")
    dataset = source(tmp_path)
    assert (dataset.classes, dataset.signal) == (("right", "left"), {"window": (0, 2)})
    assert load_trials(dataset, Signal()).table["executed"].tolist() == [False, False, True] * 2


def test_a_tree_written_by_mne_bids(tmp_path):
    eeg = simulated(labels=WORDS)
    for subject, session, task in (("01", "a", "mi"), ("01", "b", "mi"), ("02", "a", "other")):
        raw = as_raw(eeg).set_channel_types({"Pz": "eog"})
        target = mne_bids.BIDSPath(subject, session, task, datatype="eeg", root=tmp_path)
        mne_bids.write_raw_bids(
            raw, target, event_id=EVENTS, format="BrainVision", allow_preload=True, verbose="error"
        )
    dataset = bids(tmp_path, task="mi")
    assert [(run.subject, run.day) for run in dataset.runs] == [("01", "a"), ("01", "b")]
    assert dataset.classes == files(tmp_path).classes == WORDS
    recording = dataset.runs[0].read()
    assert (recording.channels, list(recording.markers)) == (eeg.channels[:3], eeg.markers)
    by_value = bids(tmp_path, marker_column="value").runs[0].read()
    assert by_value.marker_counts() == {"1": 4, "2": 4}
    with pytest.raises(MiDeepError, match="data=files"):
        bids(tmp_path / "sub-01" / "ses-a" / "eeg")


def test_sidecars_are_inherited_from_the_root(tmp_path):
    path = write_edf(tmp_path / "sub-01/eeg/sub-01_task-mi_eeg.edf", simulated(), unit="")
    for task, unit in (("mi", "Microv"), ("other", "V")):
        rows = f"Name\tType\tUnits\nC3\tEEG\t{unit}\nCZ\tEEG\t{unit}\nC4\tEEG\t{unit}\nPz\tEMG\tV\n"
        (tmp_path / f"task-{task}_channels.tsv").write_text(rows, encoding="utf-16")
    recording = files(path, EVENTS).runs[0].read()
    assert (recording.channels, recording.unit.guessed) == (("C3", "Cz", "C4"), False)


def test_a_real_bids_tree_is_the_same_as_plain_files(real_data):
    events = {"grasp": "OVTK_GDF_Right", "rest": "OVTK_GDF_Tongue"}
    choice = {"subjects": [2], "runs": [0, 1], "executed_runs": [0]}
    one, other = (
        load_trials(source(real_data / "ds003810", events, **choice), Signal())
        for source in (bids, files)
    )
    np.testing.assert_array_equal(one.windows(), other.windows())
    assert (~one.table["executed"]).sum() == 40
    assert 10 < np.abs(one.windows()).max() < 100


@pytest.mark.parametrize(
    ("preset", "source"),
    [
        ("files", files),
        ("bids", bids),
        ("moabb", moabb),
        ("bci_iv_2a", moabb),
        ("bci_iv_2b", moabb),
    ],
)
def test_a_preset_lists_exactly_its_sources_settings(preset, source):
    assert set(load_preset("data", preset)) - {"_target_"} == set(
        inspect.signature(source).parameters
    )


@pytest.mark.parametrize(
    ("preset", "montage", "sfreq"),
    [
        ("neorec", "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 T3 T4 Fz Cz Pz A2", 250),
        ("smartbci", "Fp1 Fp2 F7 F3 Fz F4 F8 T3 C3 C4 T4 T5 P3 Pz P4 T6 O1 O2", 250),
        ("neuroplay", "Fp1 Fp2 C3 C4 P3 P4 O1 O2", 125),
    ],
)
def test_a_headsets_preset_agrees_with_the_automatic_choice(preset, montage, sfreq):
    signal = from_mapping(Signal, load_preset("signal", preset), "signal")
    fixed, automatic = (s.resolved(montage.split(), sfreq) for s in (signal, Signal()))
    assert (set(fixed.channels), fixed.sfreq) == (set(automatic.channels), sfreq)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("{label}_{run}.csv", {}),
        ("{label}/{run}.csv", {}),
        ("{run}-{label}ward.csv", {"layout": "run-classward"}),
    ],
)
def test_one_class_for_each_file_or_folder(name, settings, tmp_path):
    for seed, (label, run) in enumerate(product(WORDS, (1, 2, 3))):
        write_csv(tmp_path / name.format(label=label, run=run), simulated(seed, 2).but(markers=[]))
    trials = load_trials(files(tmp_path, **settings), Signal())
    assert (trials.class_counts(), len(set(trials.subjects))) == ({"left": 9, "right": 9}, 1)
    for fold in run_folds(trials, np.arange(18)):
        assert np.bincount(trials.labels[fold.test]).tolist() == [3, 3]


def test_a_class_in_the_path_goes_to_the_cues_only_when_asked(tmp_path):
    for seed, label in enumerate(WORDS):
        write_edf(tmp_path / f"{label}.edf", simulated(seed, 4, labels=("go",)))
    assert files(tmp_path, WORDS).runs[0].read().marker_counts() == {"go": 4}
    trials = load_trials(files(tmp_path, cue_marker="go"), Signal())
    assert trials.table["onset"][trials.labels == 0].tolist() == simulated(0, 4).onsets


def test_the_commonest_montage_and_rate_decide(tmp_path):
    odd = simulated(9, sfreq=100).but(channels=("C3", "C4", "P3", "P4"))
    for number, eeg in enumerate([odd, simulated(1), simulated(2)]):
        write_edf(tmp_path / f"take{number}.edf", eeg)
    trials = load_trials(files(tmp_path, EVENTS, skip_bad=True), Signal())
    assert (len(trials), trials.channels, trials.sfreq) == (16, ("C3", "Cz", "C4", "Pz"), 125)
    with pytest.raises(MiDeepError, match=r"take0\.edf: Missing channels Cz, Pz.*skip_bad"):
        load_trials(files(tmp_path, EVENTS), Signal())
