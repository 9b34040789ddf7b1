import itertools
import re
import threading
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live_rig import PATIENCE, wait_for

from mi_deep.dsp.markers import MarkerMap
from mi_deep.errors import MiDeepError
from mi_deep.online.operator.controls import Controls
from mi_deep.online.status import CueResult, Status
from mi_deep.online.visit import presenter as presenter_module
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.online.visit.presenter import Presenter, Stopped
from mi_deep.presets import load_preset, preset_names
from mi_deep.settings import from_mapping


def paradigm(preset, **changes):
    return from_mapping(Paradigm, load_preset("paradigm", preset) | changes, "paradigm")


@pytest.mark.parametrize("name", preset_names("paradigm"))
@given(seed=st.integers(0, 1000), feedback=st.booleans())
def test_runs_are_balanced_and_have_no_long_streaks(name, seed, feedback):
    chosen = paradigm(name)
    blocks = chosen.blocks(feedback, np.random.default_rng(seed))
    counts = Counter(trial.marker for block in blocks for trial in block)
    wanted = chosen.feedback_trials if feedback else chosen.trials
    assert [counts[cue.name] for cue in chosen.classes] == [wanted] * len(chosen.classes)
    streaks = [len(list(same)) for _, same in itertools.groupby(block[0].cue for block in blocks)]
    assert max(streaks) <= (1 if chosen.order == "alternating" else 4)


class Stage:
    """A presenter on a clock that jumps, with a decoder that always says left."""

    def __init__(self, monkeypatch, chosen, unattended=True):
        self.now, self.marks, self.screens, self.status = 0.0, [], [], Status()
        self.ends = []
        self.controls = Controls(self.status)
        self.status.state, self.status.probabilities = "streaming", {"left": 0.8, "right": 0.2}
        monkeypatch.setattr(presenter_module, "pylsl", self)
        monkeypatch.setattr(presenter_module, "time", self)
        self.presenter = Presenter(
            chosen, self.status, self.controls, self.mark, self.ends.append, unattended, 0
        )

    def local_clock(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)
        if self.screens[-1:] != [self.status.screen]:
            self.screens.append(self.status.screen)

    def mark(self, time, text):
        self.marks.append((time, text))
        if "/" not in text:
            self.status.results.append(CueResult(time, text, "left_foot", {"left_foot": 1.0}))


def presented(monkeypatch, name, feedback=False):
    stage = Stage(monkeypatch, paradigm(name))
    stage.presenter.present("run", feedback)
    return stage


def test_feet_are_moved_to_a_beat_and_then_imagined_in_silence(monkeypatch):
    stage = presented(monkeypatch, "feet")
    times, texts = zip(*stage.marks[1:-1], strict=True)
    side = texts[0].removeprefix("announce/")
    assert texts[1:17] == (f"executed/{side}",) * 8 + (side,) * 8
    assert np.diff(times) == pytest.approx(1.6, abs=1e-4)
    assert {(s.detail, s.beat) for s in stage.screens if s.imagining} == {
        ("Move", True),
        ("Imagine", False),
    }


def test_feet_feedback_is_the_result_of_each_block(monkeypatch):
    screens = presented(monkeypatch, "feet", feedback=True).screens
    assert Counter(s.text for s in screens if s.detail == "recognised") == {
        "8 of 8": 4,
        "0 of 8": 4,
    }


def test_fingers_drop_the_trial_after_each_switch(monkeypatch):
    texts = [text for _, text in presented(monkeypatch, "fingers").marks]
    finger = texts[1].removeprefix("announce/")
    moved = f"executed/{finger}"
    assert texts[2:22] == [f"dropped/{moved}", *[moved] * 8, f"dropped/{finger}", *[finger] * 10]


def test_arm_is_announced_ahead_and_a_fifth_is_executed(monkeypatch):
    stage = presented(monkeypatch, "arm")
    times, texts = zip(*stage.marks, strict=True)
    assert np.diff(times[1:6]) == pytest.approx([10, 9.5, 9.5, 9.5], abs=1e-4)
    assert sum(text.startswith("executed/") for text in texts) == 60 / 5
    assert 10 * 60 <= times[-1] <= 15 * 60
    phases = [screen.detail.split()[-1] for screen in stage.screens if screen.imagining]
    assert phases[:5] == ["wait", "raise", "hold", "lower", "wait"]


def test_each_correct_half_second_is_rewarded(monkeypatch):
    stage = presented(monkeypatch, "rest_left_right", feedback=True)
    assert Counter(text for _, text in stage.marks)["vibrate/200"] == 10 * 9
    assert {s.reward for s in stage.screens if s.imagining in ("rest", "right")} == {0.0}


def test_a_self_paced_trial_waits_for_the_key_and_shows_its_result(monkeypatch):
    stage = Stage(monkeypatch, replace(paradigm("arm"), feedback_trials=1), unattended=False)
    (
        thread := threading.Thread(target=stage.presenter.present, args=("run", True), daemon=True)
    ).start()
    for done in range(4):
        wait_for(lambda: stage.status.screen.waits_for == "key")
        assert len(stage.status.results) == done
        waiting = stage.status.screen
        stage.controls.act("go")
        wait_for(lambda waiting=waiting: stage.status.screen is not waiting)
    thread.join(PATIENCE)
    assert [screen.bars for screen in stage.screens].count({"left_foot": 1.0}) == 4


@pytest.mark.parametrize("feedback", [False, True], ids=["announced", "awaiting the key"])
@pytest.mark.parametrize(("field", "value"), [("paused", True), ("state", "lost")])
def test_no_cue_follows_a_pause_or_a_loss_just_before_it(monkeypatch, feedback, field, value):
    stage = Stage(monkeypatch, paradigm("arm"), unattended=False)
    status, sleep = stage.status, stage.sleep

    def interrupt(seconds):
        sleep(seconds)
        if status.screen.text.startswith("Next"):
            setattr(status, field, value)
        status.stopping = stage.now > 60

    stage.sleep = interrupt
    with pytest.raises(Stopped):
        stage.presenter.present("run", feedback)
    assert stage.marks[-1][1] == "run/pause"
    assert not any(screen.imagining for screen in stage.screens)


def test_one_press_starts_a_run_though_the_last_one_ended_paused(monkeypatch):
    stage = Stage(monkeypatch, paradigm("left_right"))
    stage.controls.act("pause")
    stage.status.show(stage.presenter.screens.ready())
    stage.controls.act("go")
    assert (stage.status.paused, stage.controls.requests.get_nowait()) == (False, "go")


@pytest.mark.parametrize("name", preset_names("paradigm"))
@pytest.mark.parametrize("feedback", [False, True])
def test_the_fixation_point_stays_and_every_word_comes_from_the_file(monkeypatch, name, feedback):
    english = paradigm(name, trials=1, feedback_trials=1)
    translated = replace(
        english,
        texts=dict.fromkeys(english.texts, "щ {cue} {0}"),
        classes=tuple(replace(cue, text="ж") for cue in english.classes),
        phases=tuple(replace(phase, text="ю") for phase in english.phases),
    )
    stage = Stage(monkeypatch, translated)
    stage.presenter.present("run", feedback)
    assert all(screen.fixation for screen in stage.screens[:-1])
    briefing = stage.presenter.screens.instructions(feedback)
    words = [briefing.text, *briefing.instructions, *(text for _, text in briefing.legend)]
    words += [screen.text + screen.detail for screen in stage.screens]
    assert not re.search("[a-zA-Z]", "".join(words).replace("{cue}", ""))


def test_calibration_and_feedback_differ_only_in_what_fills_the_ring(monkeypatch):
    def cues(feedback):
        screens = presented(monkeypatch, "hand", feedback).screens
        return {
            (s.text, s.detail, s.symbol, s.tone, s.seconds, s.ring) for s in screens if s.imagining
        }

    shown = {("Close your hand", "Imagine", "●", True, 4.0), ("Relax", "", "○", True, 4.0)}
    assert cues(False) == {(*cue, "time") for cue in shown}
    assert cues(True) == {(*cue, "evidence") for cue in shown}


@pytest.mark.parametrize("name", preset_names("paradigm"))
def test_practice_shows_every_cue_and_marks_none_as_a_trial(monkeypatch, name):
    stage = Stage(monkeypatch, chosen := paradigm(name))
    stage.presenter.practise(feedback=True)
    names = [cue.name for cue in chosen.classes]
    assert {screen.imagining for screen in stage.screens} - {None} == set(names)
    markers = MarkerMap({name: [name] for name in names})
    assert not any(markers.label(text) or markers.executed_label(text) for _, text in stage.marks)


@pytest.mark.parametrize(
    "change",
    [
        {"window": [0.5, 4.5]},
        {"trials": 0},
        {"rest": [2, 1]},
        {"phases": []},
        {"texts": {"thank": "Danke"}},
        {"texts": {"rest": False}},
        {"classes": [{"name": "a/b"}, {"name": "c"}]},
    ],
)
def test_a_bad_setting_is_named(change):
    with pytest.raises(MiDeepError, match=f"paradigm.{next(iter(change))}"):
        paradigm("left_right", **change)
