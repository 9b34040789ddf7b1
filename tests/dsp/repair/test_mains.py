import numpy as np
import pytest
from faulty_eeg import NAMES, design_of, eeg, hum, play
from scipy.signal import welch


def spectrum(played, start, sfreq):
    return welch(np.array([step.samples for step in played.between(start)]), sfreq, nperseg=sfreq)[
        1
    ].mean(axis=0)


@pytest.mark.parametrize("hz", [49.9, 60.1])
@pytest.mark.parametrize(("sfreq", "rate"), [(125, 125), (128, 128), (250, 160), (125, 160)])
def test_hum_that_begins_mid_run_is_found_and_removed(hz, sfreq, rate):
    clean, design = eeg(20, sfreq=sfreq), design_of(sfreq=rate)
    humming = clean + hum(clean.shape, hz, 2000, sfreq) * (np.arange(20 * sfreq) > 6.3 * sfreq)
    played, expected = (play(x, sfreq=sfreq, design=design) for x in (humming, clean))
    assert played.signal.mains == round(hz)
    assert [m for m in played.markers if "mains" in m] == [f"mains/{hz:.0f}"]
    assert not any(step.fault or step.rebuilt for step in played.between(13))
    ours, theirs = spectrum(played, 13, rate), spectrum(expected, 13, rate)
    np.testing.assert_allclose(ours[:, 9:29], theirs[:, 9:29], rtol=0.1)
    assert ours[:, 40:].sum() < 2e-3 * ours.sum()


def test_hum_on_one_electrode_is_removed_from_a_broadband_signal():
    samples = eeg(15)
    samples[2] += hum(samples.shape, 50, 500)[0]
    played = play(samples, design=design_of(band=(1, None)))
    assert spectrum(played, 8, 125)[2, 50] < 1


def test_a_harmonic_that_folds_into_the_band_is_removed():
    clean = eeg()
    humming = clean + hum(clean.shape, 50.02, 1000) + hum(clean.shape, 100.04, 30)
    assert spectrum(play(humming, repair=False), 24, 125)[:, 25].mean() > 50
    played = play(humming)
    assert spectrum(played, 24, 125)[:, 25].mean() < spectrum(play(clean), 24, 125)[:, 25].mean()
    assert not any(step.fault or step.rebuilt for step in played.between(24))


def test_a_rhythm_where_a_harmonic_would_fold_is_kept():
    samples = eeg(sfreq=160)
    humming = samples + hum(samples.shape, 50, 1000, 160) + hum(samples.shape, 10.2, 20, 160)
    power = spectrum(play(humming, NAMES, 160), 24, 160)
    assert power[:, 10].mean() > 40
