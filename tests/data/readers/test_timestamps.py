import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.data.readers.timestamps import follow, nominal_rate

RATES = st.sampled_from([125, 250, 256, 500])


@given(RATES, st.integers(1, 2999), st.integers(1, 400))
def test_exact_stamps_show_even_one_lost_sample(sfreq, at, lost):
    times = np.delete(np.arange(3000 + lost), range(at, at + lost)) / sfreq
    _, gaps, rate = follow(times)
    assert gaps == {at: pytest.approx(lost / sfreq)}
    assert rate == pytest.approx(sfreq)


@given(RATES, st.integers(1, 40), st.integers(0, 99))
def test_bursts_and_jitter_are_no_gap_but_a_loss_among_them_is(sfreq, burst, seed):
    index = np.arange(12_000)
    delays = np.random.default_rng(seed).uniform(0, 0.004, len(index))
    times = np.maximum.accumulate((index // burst + 1) * burst / sfreq + delays[index // burst])
    _, gaps, rate = follow(times)
    assert (gaps, nominal_rate(rate)) == ({}, sfreq)
    times[150 * burst :] += 0.6
    assert list(follow(times)[1]) == [150 * burst]


def test_a_clock_that_restarts_still_gives_rising_times():
    times, gaps, _ = follow(np.tile(np.arange(500) / 250, 3))
    assert gaps == {500: 0, 1000: 0}
    np.testing.assert_allclose(times, np.arange(1500) / 250, atol=1e-9)


def test_a_wandering_clock_is_followed():
    steady = np.arange(30_000) / 100
    wandering = steady + 0.2 * np.sin(steady / 30)
    times, gaps, _ = follow(wandering)
    assert not gaps
    assert np.abs(times - wandering).max() < 0.005
