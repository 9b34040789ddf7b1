import pickle

import mne
import numpy as np
import pytest
from classical_support import NAMES, SFREQ, rhythms
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV

from mi_deep import Classifier, MiDeepError


def test_grid_search_with_named_classes_and_pickling():
    windows, labels = rhythms(60, 3)
    names = np.array(["rest", "left", "feet"])[labels]
    models = ["mdm", {"preset": "csp", "head": "logistic"}]
    best = GridSearchCV(Classifier(), {"model": models}, cv=2).fit(windows[:30], names[:30])
    restored = pickle.loads(pickle.dumps(best.best_estimator_))
    assert restored.score(windows[30:], names[30:]) > 0.9


def test_epochs_bring_their_rate_names_and_unit():
    windows, labels = rhythms(20, 2, strength=1)
    info = mne.create_info(list(NAMES), SFREQ, "eeg")
    epochs = mne.EpochsArray(windows * 1e-6, info, verbose="error")
    from_epochs = Classifier("svm", align=False).fit(epochs, labels)
    from_arrays = Classifier("svm", sfreq=SFREQ, ch_names=NAMES, align=False).fit(windows, labels)
    np.testing.assert_allclose(
        from_epochs.predict_proba(windows), from_arrays.predict_proba(epochs), atol=1e-3
    )


def test_a_stimulus_channel_cannot_give_the_label_away():
    labels = np.arange(80) % 2
    noise = np.random.default_rng(0).normal(0, 1e-5, (80, 4, 128))
    noise[:, 3] = 0
    noise[:, 3, 0] = 1 + labels
    info = mne.create_info(["C3", "Cz", "C4", "STI 014"], 128, ["eeg"] * 3 + ["stim"])
    epochs = mne.EpochsArray(noise, info, verbose="error")
    assert Classifier().fit(epochs[:40], labels[:40]).score(epochs[40:], labels[40:]) < 0.75
    with pytest.raises(MiDeepError, match="no EEG channel"):
        Classifier().fit(epochs.pick("stim"), labels)


def test_mistakes_are_named():
    windows, labels = rhythms(10, 2)
    with pytest.raises(NotFittedError):
        Classifier().predict(windows)
    with pytest.raises(MiDeepError, match="sfreq"):
        Classifier("fbcsp").fit(windows, labels)
    with pytest.raises(MiDeepError, match="trials, channels, times"):
        Classifier().fit(windows[:, 0], labels)
    with pytest.raises(MiDeepError, match="fitted on 6 channels"):
        Classifier().fit(windows, labels).predict(windows[:, :3])


@pytest.mark.filterwarnings("ignore:Creating a dataset without")  # MOABB's use of an old h5py call
def test_inside_a_moabb_evaluation(tmp_path, monkeypatch):
    """MOABB's fake recordings are noise, so a rhythm is added after each cue of one class."""
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    class Rhythmic(FakeDataset):
        def _generate_raw(self, *arguments, **options):
            raw = super()._generate_raw(*arguments, **options)
            wave = 5 * raw[0][0].std() * np.sin(2 * np.pi * 12 * raw.times)
            for cue, _, code in mne.find_events(raw, verbose="error"):
                if code == self.event_id["left_hand"]:
                    raw._data[0, cue : cue + 256] += wave[cue : cue + 256]
            return raw

    dataset = Rhythmic(["left_hand", "right_hand"], 2, 1, 1, n_events=30, seed=0)
    evaluation = CrossSessionEvaluation(
        paradigm=LeftRightImagery(), datasets=[dataset], hdf5_path=str(tmp_path), overwrite=True
    )
    network = Classifier("eegnet", sfreq=128, trainer={"max_epochs": 40})
    results = evaluation.process({"tangent": Classifier("tangent"), "eegnet": network})
    assert sorted(results["pipeline"]) == ["eegnet", "eegnet", "tangent", "tangent"]
    assert results["score"].min() > 0.9
