import os
import pickle
import shutil
import socket

import numpy as np
import pytest

from mi_deep.data import moabb, physionet
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.presets import load_preset

FAKE = {"n_subjects": 2, "n_events": 6, "duration": 30}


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


# MOABB asks MNE for a montage by a name that is being retired.
@pytest.mark.filterwarnings("ignore:Montage name 'standard_1005':FutureWarning")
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
