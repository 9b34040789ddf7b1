import os
import pickle
import shutil
import socket
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from recording_files import Eeg, write_gdf
from scipy.io import savemat

from mi_deep.data import moabb, physionet, splits
from mi_deep.data.sources import moabb_subject
from mi_deep.data.sources.moabb_loading import dataset_object
from mi_deep.data.sources.moabb_quirks import is_executed
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.audit.checks import _recording_time
from mi_deep.presets import load_preset
from mi_deep.workflows.base import overlap_warnings

# MOABB asks MNE for a montage by a name that is being retired, and imports any Optuna it finds.
MOABB_WARNINGS = ("ignore:Montage name:FutureWarning", "ignore::DeprecationWarning")
FAKE = {"n_subjects": 2, "n_events": 6, "duration": 30}
pytestmark = pytest.mark.filterwarnings(*MOABB_WARNINGS)


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path):
    def refuse(*arguments, **keywords):
        pytest.fail("MOABB went to the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))


def test_the_fake_data_set(tmp_path):
    dataset = moabb("FakeDataset", subjects=[2], days=[1], options=FAKE)
    assert [(run.subject, run.day, run.run) for run in dataset.runs] == [
        ("2", "1", "0"),
        ("2", "1", "1"),
    ]
    assert (dataset.classes, dataset.simulated) == (("fake1", "fake2", "fake3"), True)
    moabb("FakeDataset", subjects=[1], options=FAKE)  # so that subject 2 is loaded again
    run = pickle.loads(pickle.dumps(dataset.runs[0]))
    assert run.identity[0].startswith(run.read().digest())
    assert run.read().marker_counts() == {"fake1": 2, "fake2": 2, "fake3": 2}
    assert run.read().samples.std() == pytest.approx(20, rel=0.05)


def test_markers_are_at_the_cue_where_the_trigger_comes_earlier(monkeypatch):
    from moabb.datasets import fake

    class Delayed(fake.FakeDataset):
        def _create_process_pipeline(self):
            self.interval = [2, 3]
            return super()._create_process_pipeline()

    monkeypatch.setattr(fake, "FakeDataset", Delayed)
    run = moabb("FakeDataset", subjects=[1], options=FAKE | {"seed": 5}).runs[0]
    raw = Delayed(**FAKE, seed=5).get_data([1])[1]["0"]["0"]
    triggers = np.flatnonzero(raw.get_data()[-1])
    assert [marker.sample for marker in run.read().markers] == (triggers + 256).tolist()


def test_a_filled_cache_gives_the_trials_of_the_files(real_data, tmp_path):
    cache = tmp_path / "mne_data"
    shutil.copytree(
        real_data / "eegmmidb/S001", cache / "MNE-eegbci-data/files/eegmmidb/1.0.0/S001"
    )
    before = dict(os.environ)
    dataset = moabb("PhysionetMI", ["left_hand", "right_hand"], path=cache, subjects=[1])
    assert dict(os.environ) == before
    trials = load_trials(dataset, Signal())
    expected = load_trials(physionet(real_data / "eegmmidb", (1,), (4, 8, 12)), Signal())
    assert trials.labels.tolist() == expected.labels.tolist()
    np.testing.assert_allclose(trials.windows(), expected.windows(), atol=1e-3)
    assert dataset.signal == {"window": (0.5, 3.0)}
    for digest, words in ((expected.digests[0], "1 of these 3"), ("other", "runs of subject 1")):
        base = SimpleNamespace(
            sources=[SimpleNamespace(dataset="physionet", subject="1", digest=digest)]
        )
        assert words in overlap_warnings(base, trials)[0]
    assert [run.run for run in moabb("PhysionetMI", path=cache, subjects=[1]).runs] == [*"031425"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"name": "Cho2071"}, "Did you mean Cho2017"),
        ({"name": "BNCI2014_008"}, "p300"),
        ({"name": "FakeDataset", "events": ["fake1", "feet"]}, "Choose from: fake1"),
        (load_preset("data", "bci_iv_2a") | {"subjects": [10]}, "only 1, 2, 3, 4, 5, 6, 7, 8, 9"),
        (load_preset("data", "bci_iv_2b") | {"events": ["feet", "a"]}, "left_hand, right_hand"),
    ],
)
def test_mistakes_are_named_before_any_download(arguments, cause):
    with pytest.raises(MiDeepError, match=cause):
        moabb(**{key: value for key, value in arguments.items() if key != "_target_"})


def cho_file(path, seed, trials=10, rate=64):
    """Each class's trials of 7 s end to end, with the cue 2 s into each."""
    random, event = np.random.default_rng(seed), np.zeros(trials * 7 * rate)
    event[2 * rate :: 7 * rate] = 1
    left, right = random.normal(0, 15, (2, 68, len(event))).astype(np.float32)
    fields = {"imagery_left": left, "imagery_right": right, "imagery_event": event, "srate": rate}
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"eeg": fields})


def cho_path(folder, subject):
    inside = "MNE-gigadb-data/gigadb-datasets/live/pub/10.5524/100001_101000/100295/mat_data"
    return folder / inside / f"s{subject:02}.mat"


def test_trials_stored_class_by_class_are_split_within_each_class(tmp_path):
    cho_file(cho_path(tmp_path, 1), 0)
    dataset = moabb("Cho2017", path=tmp_path, subjects=[1])
    trials = load_trials(dataset, Signal(**dataset.signal))
    assert trials.labels.tolist() == [0] * 10 + [1] * 10
    for fold in splits.block_folds(trials, np.arange(20), 5):
        assert np.bincount(trials.labels[fold.test]).tolist() == [2, 2]
        assert np.bincount(trials.labels[fold.train]).tolist() == [8, 8]
    assert splits.validation_split(trials, 0.2)[1].tolist() == [8, 9, 18, 19]
    assert _recording_time(trials)["status"] == "unchecked"


def test_a_subject_is_loaded_once_until_its_file_changes(tmp_path, monkeypatch):
    loads, fetch = [], moabb_subject.fetch
    monkeypatch.setattr(moabb_subject, "fetch", lambda *a: loads.append(a[1]) or fetch(*a))
    for subject in (1, 2):
        cho_file(cho_path(tmp_path, subject), subject, trials=2)

    def windows(**signal):
        return load_trials(
            moabb("Cho2017", path=tmp_path, subjects=[1, 2]), Signal(**signal)
        ).windows()

    first, _ = windows(), windows(band=(4, 20))
    assert loads == [1, 2]
    cho_file(cho_path(tmp_path, 2), 3, trials=3)
    assert (len(first), len(windows()), loads) == (8, 10, [1, 2, 2])


def test_what_moabbs_own_download_fetched_is_not_fetched_again(tmp_path):
    cho_file(tmp_path / "NEMAR/nm000245/sourcedata/mat_data/s01.mat", 0, trials=2)
    assert len(moabb("Cho2017", path=tmp_path, subjects=[1]).runs) == 1


def test_a_new_folder_is_made_for_the_download(tmp_path, monkeypatch):
    from moabb.datasets import download

    def retrieve(url, known_hash, fname, path, **_):
        cho_file(file := Path(path, fname), 0, trials=2)
        return str(file)

    monkeypatch.setattr(download, "retrieve", retrieve)
    moabb("Cho2017", path=tmp_path / "new" / "folder", subjects=[1])
    assert cho_path(tmp_path / "new" / "folder", 1).is_file()


def test_a_damaged_file_is_not_blamed_on_the_connection(tmp_path, monkeypatch):
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    cho_file(path := cho_path(tmp_path, 1), 0, trials=2)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(MiDeepError, match="damaged or incomplete"):
        moabb("Cho2017", path=tmp_path, subjects=[1])


def test_trials_of_three_seconds_stay_clear_of_the_padding(tmp_path, caplog):
    cells = np.empty((21, 3, 5), object)
    for seed, place in enumerate(np.ndindex(cells.shape)):
        cells[place] = np.random.default_rng(seed).normal(0, 30, 6144).astype(np.float32)
    (folder := tmp_path / "MNE-wairagkar2018-data").mkdir()
    savemat(folder / "Participant1.mat", {"Participant1": cells})
    dataset = moabb("Wairagkar2018", path=tmp_path, subjects=[1])
    assert (dataset.signal, dataset.sorted_by_class) == ({"window": (0.5, 3.0)}, True)
    assert len(load_trials(dataset, Signal(**dataset.signal))) == 15
    assert "All trials are executed" in caplog.text
    with pytest.raises(MiDeepError, match=r"spans -3 to 3\.1 s"):
        load_trials(dataset, Signal())


def test_an_executed_session_comes_first_and_is_never_tested(tmp_path):
    (folder := tmp_path / "MNE-upperlimb-data/zenodo/834976").mkdir(parents=True)
    names = [
        *(f"eeg-{n}" for n in range(61)),
        "eog-l",
        "eog-m",
        "eog-r",
        *(f"m{n}" for n in range(32)),
    ]
    for seed, (kind, run) in enumerate(product(("execution", "imagination"), range(1, 11))):
        samples = np.random.default_rng(seed).normal(0, 15, (96, 9 * 64))
        eeg = Eeg(samples, 64, names, [(64, "1536"), (320, "1542")])
        write_gdf(folder / f"motor{kind}_subject1_run{run}.gdf", eeg)
    runs = moabb("Ofner2017", ["right_elbow_flexion", "rest"], path=tmp_path, subjects=[1]).runs
    expected = [("0execution", True)] * 10 + [("1imagination", False)] * 10
    assert [(run.day, run.executed) for run in runs] == expected


@pytest.mark.parametrize(
    ("name", "options", "executed"),
    [
        ("PhysionetMI", {"executed": True}, [False, True]),
        ("GuttmannFlury2025_MI", {"executed": True}, [False, True]),
        ("Jeong2020", {"condition": "realMove"}, [True, True]),
        ("Jeong2020", {}, [False, False]),
        ("Chang2025", {"paradigm_type": "ME"}, [True, True]),
        ("Schirrmeister2017", {}, [True, True]),
    ],
)
def test_other_classes_real_movements_are_flagged(name, options, executed):
    source, runs = dataset_object(name, options), "03" if name == "PhysionetMI" else "01"
    assert [is_executed(source, "0", run) for run in runs] == executed
