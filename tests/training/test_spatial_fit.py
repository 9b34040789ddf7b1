import numpy as np
import pytest
from scipy.stats import kurtosis

from mi_deep.data import simulated
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import covariances
from mi_deep.errors import MiDeepError
from mi_deep.training.spatial_fit import align, fit_shared


def test_each_subjects_day_is_whitened_on_its_own():
    trials = load_trials(simulated((1, 2), days=(1, 2), runs=(1,), trials=5), Signal())
    examples, _ = align(trials, fit_shared(trials, 0))
    for session in range(4):
        mean = covariances(examples[trials.days == session].windows()).mean(axis=0)
        np.testing.assert_allclose(mean, np.eye(len(mean)), atol=0.01)


def test_one_person_goes_on_with_the_latest_day():
    trials = load_trials(simulated((1,), days=(1, 2), runs=(1,), trials=5), Signal())
    examples, spatial = align(trials, fit_shared(trials, 0))
    latest = trials.days == 1
    np.testing.assert_allclose(spatial(trials[latest].windows()), examples[latest].windows())


def test_zscore_gives_zero_mean_and_unit_spread():
    signal = Signal(band=(None, 30), zscore=True, align=False)
    trials = load_trials(simulated((1,), runs=(1,), trials=5), signal)
    windows = fit_shared(trials, 0)(trials.windows())
    np.testing.assert_allclose(windows.mean(axis=(0, 2)), 0, atol=1e-3)
    np.testing.assert_allclose(windows.std(axis=(0, 2)), 1, atol=1e-3)


def test_the_eye_projection_removes_blinks_from_new_data_and_keeps_the_rest():
    trials = load_trials(simulated((1,), runs=(1, 2)), Signal(band=(1, 40), remove_eyes=True))
    new = trials.table["run"] == 1
    before = trials[new].windows()
    after = fit_shared(trials[~new], 0)(before)
    fp1, c3 = trials.channels.index("Fp1"), trials.channels.index("C3")
    assert kurtosis(before[:, fp1], axis=None) > 0.8 > 0.3 > kurtosis(after[:, fp1], axis=None)
    assert np.corrcoef(before[:, c3].ravel(), after[:, c3].ravel())[0, 1] > 0.97


def test_the_eye_projection_needs_electrodes_near_the_eyes():
    data = simulated((1,), runs=(1,), trials=2, channels=("C3", "Cz", "C4"))
    with pytest.raises(MiDeepError, match="near the eyes"):
        fit_shared(load_trials(data, Signal(remove_eyes=True)), 0)
