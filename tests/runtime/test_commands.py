import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.errors import MiDeepError
from mi_deep.runtime.commands import Commander, CommandRule

CLASSES = ("left", "right")


def commands(rule, p_left, step=0.04):
    commander = Commander(CLASSES, rule)
    updates = ((i * step, np.array([p, 1 - p])) for i, p in enumerate(p_left))
    return [(round(t, 3), c) for t, p in updates if (c := commander.update(t, p))]


def test_a_held_class_repeats_after_the_refractory_and_dwell_times():
    rule = CommandRule(smoothing=0, threshold=0.7, dwell=0.4, refractory=1.0)
    assert commands(rule, [0.9] * 90) == [(0.4, "left"), (1.8, "left"), (3.2, "left")]


def test_a_dip_or_a_change_of_class_restarts_the_dwell():
    rule = CommandRule(smoothing=0, threshold=0.7, dwell=0.4)
    assert commands(rule, [0.9] * 9 + [0.6] + [0.9] * 9 + [0.1] * 11) == [(1.16, "right")]


@pytest.mark.parametrize("step", [0.01, 0.04, 0.1])
def test_smoothing_follows_time_and_not_the_step(step):
    rule = CommandRule(smoothing=0.5, threshold=0.9, dwell=0)
    (time, _), *_ = commands(rule, [1.0] * 200, step)
    assert 0 <= time - 0.5 * np.log(0.5 / 0.1) <= step


def test_a_non_finite_prediction_drops_the_evidence():
    rule = CommandRule(smoothing=0, dwell=0.4)
    assert commands(rule, [0.9] * 9 + [np.nan] + [0.9] * 11) == [(0.8, "left")]


@given(st.lists(st.sampled_from([0.0, 0.5, 1.0, np.nan]), max_size=300), st.floats(0, 2))
def test_commands_are_never_closer_than_the_refractory_time(p_left, refractory):
    rule = CommandRule(smoothing=0, dwell=0, refractory=refractory)
    assert (np.diff([time for time, _ in commands(rule, p_left)]) >= refractory - 1e-5).all()


@pytest.mark.parametrize("setting", [{"threshold": 70}, {"dwell": -1}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(MiDeepError, match=f"commands.{next(iter(setting))}"):
        CommandRule(**setting)
