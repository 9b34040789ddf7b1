"""What every file in configs/model must do. A new one is picked up by itself."""

from dataclasses import replace
from functools import cache

import numpy as np
import onnx
import pytest

from mi_deep import models
from mi_deep.data import simulated
from mi_deep.data.trials import load_trials
from mi_deep.presets import load_preset, preset_names
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fine_tune, fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.storage import load_fitted, save_fitted

every_model = pytest.mark.parametrize("name", preset_names("model"))

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")
FULL = FitSettings(choose_recipe({"batch_size": 32, "pretrain": {"epochs": 30, "min_steps": 0}}))
BRIEF = FitSettings(choose_recipe("quick"), trainer={"max_epochs": 2})


def trials_for(name, classes=("left", "right"), runs=(1, 2, 3, 4, 5, 6), align=True):
    return shared_trials(choose_signal({"align": align}, choose_model(name).signal), classes, runs)


@cache  # most models want the same signal
def shared_trials(signal, classes, runs):
    data = simulated(subjects=(1,), runs=runs, classes=classes, channels=CHANNELS, sfreq=100)
    return load_trials(data, signal)


def probabilities(fitted, trials):
    """From the exported file, after checking them against the fitted model's."""
    windows = trials.windows()
    exported = export_decoder(fitted)[1].classify(windows)
    direct = fitted.learner.predict_proba(fitted.spatial(windows))
    np.testing.assert_allclose(exported, direct, atol=1e-4, equal_nan=False)
    np.testing.assert_allclose(exported.sum(axis=1), 1, atol=1e-5)
    return exported


def held_out_accuracy(name, trials, training):
    test = trials.table["run"] >= 4
    fitted = fit(trials[~test], choose_model(name), training, commands=False)
    return np.mean(probabilities(fitted, trials[test]).argmax(axis=1) == trials.labels[test])


@every_model
def test_learns_simulated_imagery(name):
    # Guessing reaches 70% of these 60 trials about once in 750 tries.
    assert held_out_accuracy(name, trials_for(name), FULL) >= 0.7


@every_model
def test_stays_at_chance_on_shuffled_labels(name):
    trials = trials_for(name)
    shuffled = trials.with_labels(np.random.default_rng(0).permutation(trials.labels))
    assert 0.3 < held_out_accuracy(name, shuffled, FULL) < 0.7


@every_model
@pytest.mark.parametrize("align", [True, False])
def test_survives_a_flat_channel_and_an_average_reference(name, align):
    trials = trials_for(name, runs=(1,), align=align)
    samples = trials.samples.copy()
    samples[:, 1:] -= samples[:, 1:].mean(axis=1, keepdims=True)
    samples[:, 0] = 0
    deficient = replace(trials, samples=samples)
    fitted = fit(deficient, choose_model(name), BRIEF)
    assert np.ptp(probabilities(fitted, deficient), axis=0).min() > 0
    probabilities(fitted, replace(trials, samples=0 * samples))


@every_model
def test_three_classes_are_stored_fine_tuned_and_exported(name, tmp_path):
    trials = trials_for(name, ("left", "right", "feet"), runs=(1, 2))
    first = trials.table["run"] == 0
    fitted = fit(trials[first], choose_model(name), BRIEF)
    before = probabilities(fitted, trials)
    save_fitted(fitted, tmp_path)
    base = load_fitted(tmp_path)
    tuned = fine_tune(base, trials[~first], BRIEF)

    np.testing.assert_allclose(probabilities(base, trials), before, atol=1e-6)
    assert probabilities(tuned, trials).shape == (len(trials), 3)
    assert not np.allclose(probabilities(tuned, trials), before)
    graph = onnx.load_from_string(export_decoder(tuned)[0])
    onnx.checker.check_model(graph)
    assert {node.domain for node in graph.graph.node} == {""}


def test_every_public_network_has_a_config():
    configured = {load_preset("model", name)["_target_"] for name in preset_names("model")}
    networks = [getattr(models, name) for name in models.__all__]
    assert {f"{network.__module__}.{network.__name__}" for network in networks} <= configured
