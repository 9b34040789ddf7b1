import numpy as np
import pytest
from scipy.signal import firwin, resample_poly, upfirdn

from mi_deep.dsp.resampling import Resampler, rate_ratio

RATES = [(250, 160), (125, 160), (1000, 250), (128, 160), (512, 125)]


@pytest.mark.parametrize(("source", "target"), RATES)
def test_agrees_with_scipy_and_shifts_nothing_in_time(source, target):
    seconds = np.arange(4 * source) / source
    samples = np.array([np.sin(2 * np.pi * hz * seconds + hz) for hz in (3, 11, 27)])
    ours = Resampler(rate_ratio(source, target)).process(samples)
    expected = resample_poly(samples, target, source, axis=1)[:, : ours.shape[1]]
    assert ours.shape[1] >= 4 * target - 10
    np.testing.assert_allclose(ours[:, 30:-30], expected[:, 30:-30], atol=5e-3)


def test_what_would_alias_into_the_motor_band_is_removed():
    tone = np.sin(2 * np.pi * 150 * np.arange(4000) / 1000)[None]
    assert np.abs(Resampler(rate_ratio(1000, 160)).process(tone)[:, 30:]).max() < 2e-3


@pytest.mark.parametrize(("source", "target"), RATES)
def test_each_output_appears_with_the_input_that_completes_it(source, target):
    resampler = Resampler(rate_ratio(source, target))
    arrivals = [i for i in range(200) for _ in resampler.process(np.ones((1, 1))).T]
    assert len(arrivals) > 30
    assert arrivals == [resampler.newest_input(k) for k in range(len(arrivals))]


@pytest.mark.parametrize(("source", "target"), [*RATES, (249.3, 160), (20_000, 125)])
def test_equals_scipys_polyphase_filter(source, target):
    ratio = rate_ratio(source, target)
    up, down = ratio.as_integer_ratio()
    delay = -(-6 * max(up, down) // down)
    taps = firwin(2 * delay * down + 1, 1 / max(up, down), window=("kaiser", 6.0))
    for phase in range(up):
        taps[phase::up] /= taps[phase::up].sum()
    samples = np.random.default_rng(0).normal(size=(2, round(2 * source)))
    samples[:, 0] = 0
    ours = Resampler(ratio).process(samples)
    expected = upfirdn(taps, samples, up, down)[:, delay : delay + ours.shape[1]]
    np.testing.assert_allclose(ours, expected, atol=1e-12)
