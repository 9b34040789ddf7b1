import numpy as np
import pytest
from classical_support import NAMES, SFREQ, Batches, rhythms, run_graph

from mi_deep.errors import MiDeepError
from mi_deep.training.building import make_learner
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.learner import FitSettings, Shape


def committee(n_classes=2, **options):
    shape = Shape(len(NAMES), n_classes, 100, SFREQ, NAMES)
    return make_learner(choose_model({"preset": "committee", **options}), shape, seed=0)


def fitted(windows, labels, **options):
    learner = committee(labels.max() + 1, **options)
    learner.fit(Batches(windows, labels), FitSettings(choose_recipe("quick")))
    return learner


def test_open_committee_learns_reloads_and_exports():
    options = {"features": ["area", "band_power", "tangent"], "members": ["mlp", "svm"]}
    windows, labels = rhythms(120, 3)
    learner = fitted(windows[:60], labels[:60], **options)
    probabilities = learner.predict_proba(windows[60:])
    assert probabilities[np.arange(60), labels[60:]].mean() > 0.8
    loaded = committee(3, **options)
    loaded.load_state(learner.state())
    np.testing.assert_allclose(run_graph(loaded.to_onnx(), windows[60:]), probabilities, atol=1e-5)


def test_upper_level_does_not_trust_members_that_only_memorised():
    windows, labels = rhythms(60, 2, strength=0)
    losses = fitted(windows, labels, features=["area", "length"], window=0.04).curves
    assert losses["members"]["train_loss"][-1] < 0.35
    assert losses["upper"]["train_loss"][-1] > 0.5


def test_members_that_know_nothing_do_not_drown_the_one_that_does():
    windows, labels = rhythms(460, 2, strength=0.6)

    def accuracy(*features):
        learner = fitted(windows[:60], labels[:60], features=features, channels=["CP4"])
        return np.mean(learner.predict_proba(windows[60:]).argmax(axis=1) == labels[60:])

    alone = accuracy("band_power")
    assert alone > 0.75
    assert accuracy("area", "rectified_area", "length", "band_power") > alone - 0.02


def test_area_without_slow_waves_is_pointed_out(caplog):
    windows, labels = rhythms(10, 2)
    examples, training = Batches(windows, labels, (7, 30)), FitSettings(choose_recipe("quick"))
    committee(features=["area"], iterations=1).fit(examples, training)
    assert "signal.band starts at 7 Hz" in caplog.text


def test_training_stops_at_the_target_or_the_cap_and_repeats_exactly():
    windows, labels = rhythms(30, 2)
    options = {"features": ["band_power"], "iterations": 25}
    first, second, capped = (
        fitted(windows, labels, target_accuracy=target, **options) for target in (0.8, 0.8, 1)
    )
    assert len(first.curves["members"]["train_loss"]) < 25
    assert len(capped.curves["members"]["train_loss"]) == 25
    np.testing.assert_array_equal(first.predict_proba(windows), second.predict_proba(windows))


@pytest.mark.parametrize("option", [{"members": ["tree"]}, {"hidden": 0}, {"target_accuracy": 95}])
def test_bad_option_is_named(option):
    with pytest.raises(MiDeepError, match=f"model.{next(iter(option))}"):
        committee(**option)
