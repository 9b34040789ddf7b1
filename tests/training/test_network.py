import json

import numpy as np
import pytest
import torch
from omegaconf import OmegaConf

from mi_deep.data import simulated
from mi_deep.data.splits import validation_split
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fitting import fine_tune, fit, usable_trials
from mi_deep.training.learner import FitSettings

EEGNET = choose_model("eegnet")
SHORT = {"pretrain": {"epochs": 3, "min_steps": 0}, "finetune": {"epochs": 3, "min_steps": 0}}


def trials_of(*subjects, **settings):
    settings = {"channels": ("C3", "Cz", "C4", "CP3", "CP4"), "sfreq": 100, **settings}
    return load_trials(simulated(subjects, runs=(1,), **settings), Signal(sfreq=100))


def training(seed=0, **changes):
    return FitSettings(choose_recipe(SHORT | changes), seed)


def changed(before, after):
    old, new = before.learner.state(), after.learner.state()
    return {name for name in old if not np.array_equal(old[name], new[name])}


@pytest.fixture(scope="module")
def base():
    return fit(trials_of(1, 2), EEGNET, training())


def test_a_hydra_applications_trainer_settings_are_stored_as_plain_values():
    given = OmegaConf.create({"max_epochs": 2, "min_epochs": "${max_epochs}"})
    stored = json.dumps(FitSettings(choose_recipe("quick"), trainer=given).trainer)
    assert json.loads(stored) == {"max_epochs": 2, "min_epochs": 2}


def test_the_seed_alone_decides_the_result(base):
    torch.manual_seed(123)
    callers_state = torch.get_rng_state()
    assert not changed(base, fit(trials_of(1, 2), EEGNET, training()))
    assert changed(base, fit(trials_of(1, 2), EEGNET, training(seed=1)))
    assert torch.equal(torch.get_rng_state(), callers_state)


def test_the_seed_alone_decides_a_move_to_another_montage(base):
    trials = trials_of(3, channels=("C3", "C4", "P3", "P4"))
    torch.manual_seed(1)
    first, callers_state = fine_tune(base, trials, training()), torch.manual_seed(2).get_state()
    assert not changed(first, fine_tune(base, trials, training()))
    assert torch.equal(torch.get_rng_state(), callers_state)


def test_the_first_stage_trains_the_last_layer_alone(base):
    tuned = fine_tune(base, trials_of(3), training(finetune={"epochs": 0}))
    assert changed(base, tuned) == {"head.weight", "head.bias"}


def test_fine_tuning_moves_every_weight_but_no_batch_norm_statistic(base):
    tuned = fine_tune(base, trials_of(3), training())
    assert changed(base, tuned) == {name for name, _ in base.learner.network.named_parameters()}


def test_mirror_images_teach_a_pool_but_not_one_person(base):
    assert changed(base, fit(trials_of(1, 2), EEGNET, training(mirror=False)))
    tuned = fine_tune(base, trials_of(3), training())
    assert not changed(tuned, fine_tune(base, trials_of(3), training(mirror=False)))
    mirrored = training(finetune=SHORT["finetune"] | {"mirror": True})
    assert changed(tuned, fine_tune(base, trials_of(3), mirrored))


@pytest.mark.parametrize(("name", "rate"), [("eegnet", 0.003), ("hemisphere", 0.0006)])
def test_a_large_network_is_fine_tuned_more_gently(name, rate):
    pretrained = fit(trials_of(1), choose_model(name), training())
    one_step = training(head={"epochs": 0}, finetune={"epochs": 1, "average": False})
    tuned = fine_tune(pretrained, trials_of(3), one_step)
    moved = tuned.learner.state()["head.bias"] - pretrained.learner.state()["head.bias"]
    assert np.abs(moved) == pytest.approx(rate, rel=0.01)  # Adam's first step is its rate


def test_averaging_ends_on_the_mean_of_the_epochs(base):
    def weights(epochs, average):
        stages = {"head": {"epochs": 0}, "finetune": {"epochs": epochs, "average": average}}
        return fine_tune(base, trials_of(3), training(**stages)).learner.state()["head.weight"]

    each = [weights(epochs, False) for epochs in range(3)]
    np.testing.assert_allclose(weights(2, True), np.mean(each, axis=0), atol=1e-6)


def test_early_stopping_ends_on_the_best_epoch():
    trials = trials_of(1)
    trials = trials.with_labels(np.random.default_rng(0).permutation(trials.labels))
    stage = {"epochs": 200, "lr": 0.02, "schedule": "constant", "patience": 4}
    fitted = fit(trials, EEGNET, training(pretrain=stage))
    losses = fitted.learner.curves["pretrain"]["val_loss"]
    assert len(losses) == np.argmin(losses) + 5 < 200
    held = trials[validation_split(trials, 0.2)[1]]
    p = fitted.learner.predict_proba(fitted.spatial(held.windows()))
    assert -np.log(p[np.arange(len(p)), held.labels]).mean() == pytest.approx(min(losses), abs=1e-4)


def test_executed_trials_make_up_their_share_of_a_pool_and_none_of_a_person():
    trials = trials_of(1, 2, trials=20)
    trials.table["executed"][::2] = True
    published = FitSettings(choose_recipe("published"))
    assert usable_trials(trials, published).table["executed"].mean() == 0.2
    assert not usable_trials(trials[trials.subjects == "1"], published).table["executed"].any()


def test_classes_are_matched_to_the_base_by_meaning(base):
    plain = fine_tune(base, trials_of(3), training())
    renamed = trials_of(3).with_class_order([1, 0])
    assert renamed.classes == ("right", "left")
    assert not changed(plain, fine_tune(base, renamed, training()))


def test_another_montage_rate_and_class_set_are_mapped_and_said(base):
    other = {"channels": ("C3", "C4", "P3", "P4"), "sfreq": 125, "classes": ("a", "b", "rest")}
    trials = trials_of(3, **other)
    tuned = fine_tune(base, trials, training())
    assert tuned.learner.predict_proba(tuned.spatial(trials.windows())).shape == (len(trials), 3)
    said = " ".join(tuned.adaptation)
    assert "in common: C3, C4" in said
    assert "a, b, rest replace left, right" in said
    assert "last layer is new" in said
