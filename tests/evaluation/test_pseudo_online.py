import numpy as np
from evaluation_support import CHANNELS, SFREQ, planted, small, trials_of

from mi_deep.evaluation import pseudo_online as module
from mi_deep.evaluation.outcome import assess
from mi_deep.evaluation.protocol import choose_protocol, make_folds
from mi_deep.evaluation.pseudo_online import pseudo_online
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings


def outcomes_of(trials, protocol="runs"):
    model, training = choose_model("tangent"), FitSettings(choose_recipe("quick"))
    folds = make_folds(trials, choose_protocol(protocol), 0)[1]
    return [assess(fit(trials[fold.train], model, training), trials, fold) for fold in folds]


def test_accuracy_rises_when_the_signal_does():
    rhythm = 60 * np.sin(np.arange(round(1.5 * SFREQ)) * 0.9)
    rows = {"left": CHANNELS.index("C3"), "right": CHANNELS.index("C4")}
    data = planted(small(), lambda label: np.eye(len(CHANNELS))[:, [rows[label]]] * rhythm, 0.5)
    trials = trials_of(data, repair=False)
    found = pseudo_online(trials, outcomes_of(trials), realign=False)
    curve = dict(zip(found["times"], found["accuracy_over_time"], strict=True))
    assert (found["n_trials"], curve[2.0]) == (48, 1)
    assert curve[0.0] < 0.7
    assert found["threshold"]["first_command"]["right"] > 0.8
    assert found["rule"]["mode"] == "free"
    assert found["cued"][-1]["first_command"]["right"] > 0.8
    assert 0.5 < found["threshold"]["time_to_decision"] < 2


def test_no_played_window_touches_a_training_trial():
    trials = trials_of(small(runs=(1,), trials=16))
    for outcome in outcomes_of(trials):
        [(_, played)] = module._plays(trials, [outcome], realign=False, labels=True)
        times = (np.array(played.steps)[:, :1] + 1) / SFREQ
        learnt = trials.table["onset"][outcome.fold.train]
        assert len(times) > 100
        assert ((times <= learnt + 0.5) | (times - 1.5 >= learnt + 2)).all()


def test_random_splits_leave_no_stretch_to_play():
    trials = trials_of(small(runs=(1,), trials=16))
    outcomes = outcomes_of(trials, {"preset": "repeated", "repeats": 2})
    assert pseudo_online(trials, outcomes, realign=False) is None
