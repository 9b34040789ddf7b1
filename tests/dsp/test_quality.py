import numpy as np
import pytest

from mi_deep.dsp.quality import judge_channels

SFREQ = 250


def eeg(seconds, channels=1):
    return np.random.default_rng(0).normal(0, 15, (channels, seconds * SFREQ))


def test_each_fault_is_named():
    samples = eeg(3, 7)
    time = np.arange(samples.shape[1]) / SFREQ
    samples[1] += 60_000 + 400 * np.sin(2 * np.pi * 50 * time) + 300 * time
    samples[2] = 12.5
    samples[3] = 187_500
    samples[4] = np.clip(samples[4] * 20, -150, 150)
    samples[5] *= 30
    samples[6, ::50] = np.nan
    states = [quality.state for quality in judge_channels(samples, SFREQ)]
    assert states == ["good", "good", "flat", "railed", "railed", "noisy", "non-finite"]


def test_level_is_the_rms_within_the_band():
    time = np.arange(2 * SFREQ) / SFREQ
    samples = 20 * np.sqrt(2) * np.sin(2 * np.pi * 12 * time) + 500 * np.sin(2 * np.pi * time)
    assert judge_channels(samples[None], SFREQ)[0].level_uv == pytest.approx(20, rel=0.01)


def test_one_artefact_does_not_condemn_an_electrode():
    samples = eeg(20)
    samples[0, 1000:1300] *= 100
    samples[0, 3000] = np.inf
    assert judge_channels(samples, SFREQ)[0].state == "good"


@pytest.mark.parametrize("n_times", [0, 1, 2])
def test_a_signal_too_short_to_vary_is_not_good(n_times):
    assert [q.state for q in judge_channels(np.ones((2, n_times)), SFREQ)] == ["flat", "flat"]
