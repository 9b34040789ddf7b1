from dataclasses import replace

import numpy as np
import pytest
from evaluation_support import (
    CHANNELS,
    SFREQ,
    changed,
    planted,
    relabelled,
    shuffled,
    small,
    trials_of,
)

from mi_deep.data.recording import Gap
from mi_deep.data.sources.memory import from_arrays
from mi_deep.data.sources.physionet import physionet
from mi_deep.evaluation.audit.checks import audit
from mi_deep.evaluation.audit.probes import explained_by_time
from mi_deep.evaluation.outcome import assess
from mi_deep.evaluation.protocol import choose_protocol, make_folds
from mi_deep.evaluation.recut import unfiltered
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings

BROAD = {"band": (0.5, 35), "window": (0.0, 2.0)}
GAZE = np.array([-0.4, 0.4, -1, 1, -0.3, 0.3, -0.1, 0, 0.1, 0, 0])[:, None]
BLINK = np.array([1, 1, 0.5, 0.5, 0.3, 0.3, 0.15, 0.15, 0.15, 0.05, 0.05])[:, None]


def audited(data, model="tangent", protocol="runs", steps=50, **signal):
    trials = trials_of(data, **signal)
    training = FitSettings(choose_recipe({"pretrain": {"epochs": 1, "min_steps": steps}}))
    folds = make_folds(trials, choose_protocol(protocol), 0)[1] if model else []
    outcomes = [
        assess(fit(trials[f.train], choose_model(model), training), trials, f) for f in folds
    ]
    return audit(trials, trials, unfiltered(trials), outcomes)


def warned(checks):
    return [name for name, check in checks.items() if check["status"] == "warning"]


def blinking(data):
    blinks = 150 * BLINK * np.tile(np.hanning(SFREQ // 2), 3)
    return planted(data, lambda label: blinks * (label == "left"), start=0.3)


def gazing(data):
    glance = 60 * GAZE * np.hanning(2 * SFREQ)
    return planted(data, lambda label: glance * (1 if label == "right" else -1))


def renamed(data, names):
    return changed(data, lambda recording, run: replace(recording, channels=tuple(names)))


@pytest.mark.parametrize(
    "signal", [{}, BROAD | {"channels": "all"}, {"band": (2, None), "accumulate": 2, "trim": 0.1}]
)
def test_clean_data_raise_no_warning(signal):
    checks = audited(small((1, 2, 3)), **signal)
    assert [check["status"] for check in checks.values()] == ["ok"] * 3
    assert not checks["eyes"]["carry_the_class"]


def test_many_people_raise_no_more_false_alarms():
    data = small(tuple(range(1, 13)), runs=(1, 2))
    assert [warned(audited(shuffled(data, seed), model=None)) for seed in range(4)] == [[]] * 4


@pytest.mark.parametrize(("plant", "model"), [(gazing, "eegnet"), (blinking, "tangent")])
def test_a_decoder_that_leans_on_the_eyes_is_flagged(plant, model):
    checks = audited(plant(shuffled(small())), model, **BROAD)
    assert warned(checks) == ["eyes"]
    assert checks["eyes"]["decoder_leans"]
    assert "leans on the eyes" in checks["eyes"]["finding"]


@pytest.mark.parametrize("plant", [gazing, blinking])
def test_eyes_that_the_decoder_cannot_see_are_stated_and_not_warned_of(plant):
    checks = audited(plant(small()))
    assert warned(checks) == []
    assert checks["eyes"]["accuracy"] > 0.9
    assert checks["eyes"]["carry_the_class"]


def test_a_band_that_lets_telling_eyes_in_is_warned_of_without_a_decoder():
    assert warned(audited(gazing(small()), model=None, **BROAD)) == ["eyes"]


def test_one_person_among_many_is_named():
    data = small(tuple(range(1, 13)), runs=(1, 2))
    one = gazing(data)
    runs = tuple(b if a.subject == "5" else a for a, b in zip(data.runs, one.runs, strict=True))
    assert "subject 5:" in audited(replace(data, runs=runs), model=None)["eyes"]["finding"]


def test_without_named_electrodes_slow_waves_are_the_suspect():
    names = [f"E{number}" for number in range(len(CHANNELS))]
    assert audited(renamed(small(), names))["eyes"]["status"] == "unchecked"
    eyes = audited(renamed(blinking(shuffled(small())), names), **BROAD)["eyes"]
    assert eyes["status"] == "warning"
    assert "leans on slow waves" in eyes["finding"]


def test_runs_with_different_extra_electrodes_are_audited_on_the_common_ones():
    def change(recording, run):
        extra = "AF7" if run.run == "1" else "AF8"
        return replace(recording, channels=(extra, *CHANNELS[1:]))

    assert audited(changed(small(), change))["eyes"]["channels"] == ["Fp2", "F7", "F8"]


def test_a_drift_under_blocked_classes_is_flagged():
    def drifting(recording, run):
        gain = np.ones_like(recording.samples)
        gain[CHANNELS.index("C3")] = np.linspace(1, 3, gain.shape[1])
        return replace(recording, samples=recording.samples * gain)

    checks = audited(changed(relabelled(small(runs=(1,), trials=32), sorted), drifting))
    assert "recording_time" in warned(checks)
    assert all(word in checks["recording_time"]["finding"] for word in ("drift", "time"))


@pytest.mark.parametrize(("streak", "slow"), [(1, False), (3, False), (10, True), (30, True)])
def test_only_long_streaks_follow_the_time(streak, slow):
    assert (explained_by_time(np.arange(60) // streak % 2)[0] > 0.5) == slow


def early_rhythm(label):
    return 40 * (label == "left") * np.eye(len(CHANNELS))[:, [6]] * np.sin(np.arange(SFREQ) * 0.8)


def test_a_class_that_shows_before_the_cue_is_flagged():
    checks = audited(planted(small(), early_rhythm, start=-1), model=None)
    assert warned(checks) == ["before_cue"]
    assert "before the cue" in checks["before_cue"]["finding"]


def test_the_last_trials_aftermath_is_not_taken_for_foreknowledge():
    def aftermath(recording, run):
        samples = recording.samples.copy()
        for (_, last), (cue, _) in zip(recording.markers, recording.markers[1:], strict=False):
            samples[:, cue - SFREQ : cue] += early_rhythm(last)
        return replace(recording, samples=samples)

    alternating = relabelled(small(), lambda labels: ["left", "right"] * (len(labels) // 2))
    check = audited(changed(alternating, aftermath), model=None)["before_cue"]
    assert check["accuracy"] > 0.85
    assert check["status"] == "ok"


def test_one_gap_just_after_a_cue_does_not_stop_that_check():
    def broken(recording, run):
        return replace(recording, gaps=(Gap(recording.markers[3].sample, 1.0),))

    assert warned(audited(changed(planted(small(), early_rhythm, -1), broken))) == ["before_cue"]


def test_ready_cut_trials_have_no_time_before_the_cue():
    trials = trials_of(small(), channels="all", band=(0.5, None), window=(0.0, 2.0))
    data = from_arrays(trials.windows(), trials.labels, sfreq=SFREQ, channels=CHANNELS, unit="uV")
    assert [check["status"] for check in audited(data).values()] == ["ok", "unchecked", "ok"]


@pytest.mark.parametrize(("band", "flagged"), [((0.5, 40), ["eyes"]), ((8, 30), [])])
def test_physionet_is_flagged_in_broadband_only(real_data, band, flagged):
    data = physionet(real_data / "eegmmidb", (1, 3, 7, 15), (4, 8, 12))
    protocol = {"preset": "subjects", "folds": 2}
    checks = audited(data, "eegnet", protocol, steps=80, band=band, window=(0.0, 3.0))
    assert warned(checks) == flagged
    assert checks["eyes"]["decoder_leans"] == bool(flagged)
    assert checks["eyes"]["accuracy"] > 0.85
