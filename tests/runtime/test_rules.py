"""The free and the cued rule, on a simulated person."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, poisson
from stream_support import SFREQ, mixed, motor, played, recording_of

from mi_deep import CommandRule, Decoder, MiDeepError
from mi_deep.data.recording import Dataset, Run
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.runtime.command_score import CommandScore, Tally
from mi_deep.runtime.intent import NO_COMMAND, Spells
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import command_notes, fit
from mi_deep.training.learner import FitSettings

RUN = recording_of(mixed(20), seed=1)
FREE, CUED = CommandRule(mode="free"), CommandRule(mode="cued")


@cache
def fitted(classes=("left", "right"), **recording):
    calibration = recording_of(mixed(30, classes), **recording)
    data = Dataset("memory", (Run(lambda: calibration, "run", "1"),), {c: (c,) for c in classes})
    return fit(
        load_trials(data, Signal()), choose_model("csp"), FitSettings(choose_recipe("quick"))
    )


def personal(**options):
    return export_decoder(fitted(**options))[1]


def sent(decoder, recording, rule, **options):
    return played(decoder, recording, commands=rule, **options)[0].commands()


def tally(commands, recording):
    score = CommandScore(4.5)
    for sample, label in recording.markers:
        score.cue(sample / SFREQ, label)
    for sample, label in commands:
        score.command(sample / SFREQ, label)
    return score.tally(recording.samples.shape[1] / SFREQ)


@pytest.mark.parametrize("kind", ["calibrated", "shipped", "learning"])
def test_free_answers_imagery_at_irregular_times_and_keeps_quiet_between(kind):
    decoder, learns = personal() if kind == "calibrated" else motor(), kind == "learning"
    runs = [RUN, *(recording_of(mixed(20), seed=seed) for seed in (2, 3))]
    tallies = (tally(sent(decoder, run, FREE, cued=learns, learn=learns), run) for run in runs)
    found = sum(tallies, Tally())
    assert found.right >= {"calibrated": 54, "shipped": 15, "learning": 30}[kind]
    assert found.wrong <= 1
    assert found.false_per_minute <= 2


@pytest.mark.parametrize("decoder", [personal, motor])
def test_a_long_rest_keeps_to_each_budget(decoder):
    rest = recording_of(["rest"] * 30, seed=2)
    minutes = rest.samples.shape[1] / SFREQ / 60
    stream = decoder().stream(step=None)
    lists = {b: stream.add_rule(CommandRule(false_per_minute=b)) for b in (0.5, 2)}
    threshold = decoder().stream(step=0.4, commands=CommandRule(threshold=0.6))
    for each in (stream, threshold):
        each.push(rest.samples)
    for budget, commands in lists.items():
        assert len(commands) <= poisson.ppf(0.95, budget * minutes)
    assert len(threshold.commands()) > 3 * minutes


def test_held_imagery_gives_one_command_unless_repeats_are_asked_for():
    held = recording_of(["left"], seed=3, seconds=12, depth=0.3)
    start = held.markers[0].sample
    once, repeated = (
        [c.label for c in sent(personal(), held, rule, cued=False) if c.sample > start]
        for rule in (FREE, replace(FREE, repeat=True))
    )
    assert once == ["left"]
    assert repeated.count("left") == len(repeated) >= 4


def test_a_minute_of_held_imagery_is_not_taken_for_drift():
    spells = Spells(2, 1)
    noise = np.random.default_rng(0).normal(0, 0.3, 300)
    intents = np.repeat([-1, 1, -1, 1], [20, 240, 20, 20]) + noise
    sent = [spells.step(intent, np.array([-1.5, 1.5]), 0.3)[0] for intent in intents]
    assert (np.flatnonzero(np.array(sent) == 1) // 20).tolist() == [1, 14]


def test_a_slow_rise_of_the_resting_level_sends_nothing():
    spells = Spells(1, 1)
    sent = [spells.step(intent, np.zeros(1), 0.4)[0] for intent in np.linspace(-1, 1, 1200)]
    assert set(sent) == {NO_COMMAND}


def test_intent_rises_with_imagery():
    steps = played(personal(), RUN, step=0.5)[1]
    cues = np.array([sample for sample, _ in RUN.markers])
    ages = np.array([(p.sample - cues[cues <= p.sample].max(initial=-1e9)) / SFREQ for p in steps])
    intents = np.array([p.intent for p in steps])
    assert intents[(ages > 2) & (ages < 4)].mean() > 0.6 > 0.4 > intents[ages > 6.5].mean()


def test_cued_sends_once_a_cue_from_signal_after_it_and_never_knows_its_class():
    commands = sent(personal(), RUN, CUED)
    cues = np.array([sample for sample, _ in RUN.markers])
    answered = np.searchsorted(cues, [command.sample for command in commands]) - 1
    delays = (np.array([command.sample + 1 for command in commands]) - cues[answered]) / SFREQ
    assert len(set(answered)) == len(commands) >= tally(commands, RUN).right >= 16
    assert set(delays) <= {1.5, 2.5, 3.5}
    unlabelled = replace(RUN, markers=[(sample, None) for sample in cues.tolist()])
    assert sent(personal(), unlabelled, CUED) == commands
    assert sent(personal(), RUN, CUED, cued=False) == []


@pytest.mark.parametrize("error_rate", [0.1, 0.3])
def test_cued_keeps_to_its_error_rate_for_a_weak_person(error_rate):
    run = recording_of(mixed(80), seed=4, depth=0.87, pause=(0.5, 1))
    found = tally(sent(personal(depth=0.87), run, replace(CUED, error_rate=error_rate)), run)
    assert found.wrong <= binom.ppf(0.95, found.right + found.wrong, error_rate)
    assert found.unanswered > 0


@pytest.mark.parametrize("rule", [FREE, CUED, CommandRule(threshold=0.7)])
def test_nothing_is_sent_while_held(rule):
    stream = personal().stream(step=0.2, commands=rule)
    middle = RUN.markers[10].sample - SFREQ
    for held, first, last in ((True, 0, middle), (False, middle, RUN.samples.shape[1])):
        stream.hold(held)
        for sample, label in RUN.markers:
            if first <= sample < last:
                stream.cue(sample, label)
        stream.push(RUN.samples[:, first:last])
        assert bool(stream.commands()) != held


@pytest.mark.parametrize("rule", [FREE, CUED])
def test_rest_is_never_sent(rule):
    run = recording_of(mixed(16, ("right", "rest")), seed=5)
    assert {c.label for c in sent(personal(classes=("right", "rest")), run, rule)} == {"right"}


def test_the_threshold_rule_stays_where_the_others_cannot_or_should_not_work(caplog):
    released = Decoder.load(Path(__file__).parents[1] / "released" / "1" / "run")
    usual, restless = personal(), personal(pause=(0.1, 0.2))
    caplog.clear()
    assert CommandRule(threshold=0.8).resolved(usual).mode == "threshold"
    assert CommandRule().resolved(released, cued=True).mode == "threshold"
    assert not caplog.text
    assert (FREE.resolved(restless).mode, CUED.resolved(restless).mode) == ("threshold", "cued")
    assert "no rest" in caplog.text
    assert "of rest between" in command_notes(fitted(pause=(0.1, 0.2)))[0]


@pytest.mark.parametrize("wrong", [{"mode": "fast"}, {"error_rate": 0}, {"false_per_minute": 0}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(MiDeepError, match=f"commands.{next(iter(wrong))}"):
        CommandRule(**wrong)
