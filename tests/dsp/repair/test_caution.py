import numpy as np
import pytest
from faulty_eeg import NAMES, THREE, calibration_of, eeg, hum, noise, play

NOT_EEG = {
    "flat": lambda x: 0 * x,
    "railed": lambda x: 0 * x + 187_500,
    "hum alone": lambda x: hum(x.shape, 50, 5000) + noise(x.shape, 2),
    "faint noise": lambda x: noise(x.shape, 5),
    "noise": lambda x: noise(x.shape, 25),
    "brown noise": lambda x: noise(x.shape, 10).cumsum(axis=1),
    "noise on top": lambda x: x + noise(x.shape, 40),
    "the same noise": lambda x: noise(x.shape[1], 30) + noise(x.shape, 1, seed=1),
    "the same noise on top": lambda x: x + noise(x.shape[1], 70),
}


@pytest.mark.parametrize("names", [NAMES, THREE])
@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("kind", NOT_EEG)
def test_no_command_comes_from_what_was_never_eeg(kind, calibrated, names):
    calibration = calibration_of(eeg(30, names), names) if calibrated else None
    samples = NOT_EEG[kind](eeg(30, names))[:, :1750]
    played = play(samples, names, calibration=calibration, step=0.5, commands=True)
    assert not any(step.fit for step in played.steps)
    assert played.steps[-1].fault or not played.signal.is_eeg(played.signal.stop)
    assert {"stopped", "unlike-eeg"} & set(played.markers)


@pytest.mark.parametrize("names", [NAMES, THREE])
@pytest.mark.parametrize("kind", NOT_EEG)
def test_commands_end_with_the_eeg_and_return_with_it(kind, names):
    samples = eeg(45, names)
    samples[:, 1260:3500] = NOT_EEG[kind](samples[:, 1260:3500])
    played = play(samples, names, step=0.4, commands=True)
    assert any(step.fit for step in played.between(3, 10))
    assert not any(step.fit for step in played.between(10.3, 28))
    assert np.mean([step.fit for step in played.between(38)]) > 0.8


def test_a_decoder_that_was_calibrated_on_unrelated_channels_still_commands():
    samples = noise((3, 2500), 10)
    played = play(samples, THREE, calibration=calibration_of(samples, THREE), commands=True)
    assert all(step.fit for step in played.between(3))


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize("start", [620, 630, 640])
def test_no_command_follows_close_on_a_brief_fault(start, repair):
    samples = eeg(6)
    samples[3:, start : start + 45] = samples[3:, start : start + 1]
    played = play(samples, step=0.04, commands=True, repair=repair, noise_uv=300)
    assert not any(step.fit for step in played.between((start + 6) / 125, (start + 75) / 125))
