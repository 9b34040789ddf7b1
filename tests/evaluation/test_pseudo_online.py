from dataclasses import replace

import numpy as np
import pytest
from evaluation_support import CHANNELS, SFREQ, planted, small, trials_of

from mi_deep.evaluation import pseudo_online as module
from mi_deep.evaluation.outcome import assess
from mi_deep.evaluation.protocol import choose_protocol, make_folds
from mi_deep.evaluation.pseudo_online import Played, pseudo_online, summarise
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings


def outcomes_of(trials, protocol="runs"):
    model, training = choose_model("tangent"), FitSettings(choose_recipe("quick"))
    folds = make_folds(trials, choose_protocol(protocol), 0)[1]
    return [assess(fit(trials[fold.train], model, training), trials, fold) for fold in folds]


@pytest.fixture
def minute():
    """Cues at 10, 20, 30 and 40 s, each decoded right from 1 s on, and an executed one at 50 s."""
    times, cues = np.arange(1, 301) / 5, np.arange(10.0, 60, 10)
    labels, commands = np.array([0, 1, 0, 1, 0]), np.full(300, -1)
    for time, command in ((5, 0), (11, 0), (13, 1), (22, 1), (31, 1), (46, 1), (52, 1)):
        commands[5 * time - 1] = command
    decided = ((times - 1) // 10 - 1).astype(int) % 2
    return Played(cues, labels, cues < 50, times, decided, commands)


def test_figures_of_a_known_minute(minute):
    found = summarise([minute], ("left", "right"), stop=3)
    assert found["first_command"] == {"right": 0.5, "wrong": 0.25, "none": 0.25}
    assert found["time_to_decision"] == 1.5
    assert found["rest_minutes"] == pytest.approx(40 / 60)
    assert found["false_commands_per_minute"] == pytest.approx(3)
    assert found["accuracy_over_time"] == [float(time >= 1) for time in found["times"]]


def test_saying_rest_at_rest_is_no_false_command(minute):
    found = summarise([minute], ("grasp", "rest"), stop=3)
    assert found["false_commands_per_minute"] == pytest.approx(1.5)


def test_isolated_windows_give_no_score(minute):
    one_each = replace(minute, times=minute.cues + 3, decided=minute.labels, commands=minute.labels)
    assert summarise([one_each], ("left", "right"), stop=3) is None


def test_accuracy_rises_when_the_signal_does():
    rhythm = 60 * np.sin(np.arange(round(1.5 * SFREQ)) * 0.9)
    rows = {"left": CHANNELS.index("C3"), "right": CHANNELS.index("C4")}
    data = planted(small(), lambda label: np.eye(len(CHANNELS))[:, [rows[label]]] * rhythm, 0.5)
    trials = trials_of(data)
    found = pseudo_online(trials, outcomes_of(trials), realign=False)
    curve = dict(zip(found["times"], found["accuracy_over_time"], strict=True))
    assert (found["n_trials"], curve[2.0]) == (48, 1)
    assert curve[0.0] < 0.7
    assert found["first_command"]["right"] > 0.8
    assert 0.5 < found["time_to_decision"] < 2


def test_no_played_window_touches_a_training_trial():
    trials = trials_of(small(runs=(1,), trials=16))
    for outcome in outcomes_of(trials):
        times = module._play(trials, outcome, 0, realign=False).times[:, None]
        learnt = trials.table["onset"][outcome.fold.train]
        assert len(times) > 100
        assert ((times <= learnt + 0.5) | (times - 1.5 >= learnt + 2)).all()


def test_random_splits_leave_no_stretch_to_play():
    trials = trials_of(small(runs=(1,), trials=16))
    outcomes = outcomes_of(trials, {"preset": "repeated", "repeats": 2})
    assert pseudo_online(trials, outcomes, realign=False) is None
