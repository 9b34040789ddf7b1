import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.dsp.counters import SampleCounter
from mi_deep.dsp.timing import judge, nominal_rate, rate_advice, rough_period

RATES = st.sampled_from([125, 250, 256, 500])
SEEDS = st.integers(0, 99)


def delivered(index, sfreq, burst, seed, jitter=0.004, spacing=0.0):
    """Stamps of packets of ``burst``, ``spacing`` apart within each and the last on arrival."""
    delays = np.random.default_rng(seed).uniform(0, jitter, index[-1] + 1)[index // burst]
    to_go = burst - 1 - index % burst
    return (index + to_go) / sfreq + delays - to_go * spacing


@given(RATES, st.integers(1, 2999), st.integers(1, 400))
def test_exact_stamps_show_even_one_lost_sample(sfreq, at, lost):
    timing = judge(np.delete(np.arange(3000 + lost), range(at, at + lost)) / sfreq)
    assert timing.gaps == {at: pytest.approx(lost / sfreq)}
    assert timing.period == pytest.approx(1 / sfreq)


@given(RATES, st.integers(1, 120), SEEDS, st.sampled_from([0, 0.2, 1]))
def test_bursts_and_jitter_are_no_gap_but_a_loss_among_them_is(sfreq, burst, seed, spacing):
    index = np.arange(12_000 // burst * burst)
    times = delivered(index, sfreq, burst, seed, spacing=spacing / sfreq)
    timing = judge(times)
    assert (timing.gaps, nominal_rate(1 / timing.period)) == ({}, sfreq)
    assert np.abs(timing.times - index / sfreq).max() < 0.005
    times[50 * burst :] += 0.6
    assert judge(times).gaps == {50 * burst: pytest.approx(0.6, abs=0.005)}


@given(RATES, SEEDS, st.floats(0.01, 0.3), st.sampled_from([0, 1]))
def test_many_lost_packets_are_not_taken_for_a_slower_rate(sfreq, seed, share, spacing):
    burst = round(0.05 * sfreq)
    index = np.flatnonzero(np.repeat(np.random.default_rng(seed).random(800) > share, burst))
    timing = judge(delivered(index, sfreq, burst, seed, spacing=spacing / sfreq))
    assert nominal_rate(1 / timing.period) == sfreq
    assert list(timing.gaps) == (np.flatnonzero(np.diff(index) > 1) + 1).tolist()
    lost = np.ptp(index) + 1 - len(index)
    assert sum(timing.gaps.values()) == pytest.approx(lost / sfreq, rel=0.03)


@pytest.mark.parametrize("every", [10, 25, 375])
def test_a_steady_loss_in_exact_stamps_is_loss(every):
    index = np.flatnonzero(np.arange(7500) % every != 7)
    timing = judge(index / 250)
    assert (len(timing.gaps), 1 / timing.period) == (7500 // every, pytest.approx(250))


@pytest.mark.parametrize("jitter", [0, 0.004])
@pytest.mark.parametrize("true", [125, 200, 244, 500])
def test_chunks_dated_back_at_a_wrong_rate_give_the_true_one(true, jitter):
    timing = judge(delivered(np.arange(6000), true, 8, 0, jitter, spacing=1 / 250))
    assert (timing.gaps, 1 / timing.period) == ({}, pytest.approx(true, rel=1e-3))
    assert f"sfreq={true}" in rate_advice(1 / timing.period, 250)
    assert rate_advice(1 / timing.period, true) is None


@given(SEEDS, st.floats(0.05, 0.5), st.floats(0.1, 3))
def test_samples_that_catch_up_were_late_and_keep_their_time(seed, late, lasting):
    true = np.arange(6000) / 125
    delay = np.interp(true % 16, [2.999, 3, 3 + lasting, 4 + lasting], [0, late, late, 0])
    timing = judge(true + delay + np.random.default_rng(seed).uniform(0, 0.003, len(true)))
    assert (timing.gaps, nominal_rate(1 / timing.period)) == ({}, 125)
    assert np.abs(timing.times - true).max() < 0.012


@pytest.mark.parametrize("stall", [5, 200, 900])
def test_one_stall_among_exact_stamps_is_no_loss(stall):
    index = np.arange(5500)
    timing = judge(np.where((index > 2000) & (index < 2000 + stall), 2000 + stall, index) / 250)
    assert not timing.gaps
    np.testing.assert_allclose(timing.times, index / 250, atol=0.001)


@pytest.mark.parametrize("sfreq", [128, 256, 300, 512, 1024])
def test_stamps_rounded_to_milliseconds(sfreq):
    timing = judge((np.delete(np.arange(9000), range(4000, 4010)) / sfreq).round(3))
    assert nominal_rate(1 / timing.period) == sfreq
    assert timing.gaps == {4000: pytest.approx(10 / sfreq, abs=0.001)}


def test_a_clock_that_restarts_still_gives_rising_times():
    timing = judge(np.tile(np.arange(500) / 250, 3))
    assert timing.gaps == {500: 0, 1000: 0}
    np.testing.assert_allclose(timing.times, np.arange(1500) / 250, atol=1e-9)


def test_a_wandering_clock_is_followed():
    steady = np.arange(30_000) / 100
    timing = judge(wandering := steady + 0.2 * np.sin(steady / 30))
    assert not timing.gaps
    assert np.abs(timing.times - wandering).max() < 0.005


@given(
    st.sampled_from([(1, 1, 256), (2, 1, 256), (1, 1, 128), (1, 2, 100), (1, 12, 65536)]),
    st.integers(1, 999),
    st.integers(1, 90),
)
def test_a_counter_tells_each_loss_wherever_it_wraps(kind, at, lost):
    step, packet, modulus = kind
    values = np.repeat(np.delete(np.arange(1200), range(at, at + lost)) * step % modulus, packet)
    skipped = SampleCounter.of(values).skipped(values)
    assert {i + 1: skipped[i] for i in np.flatnonzero(skipped)} == {at * packet: lost * packet}


def test_a_counter_that_starts_again_and_columns_that_do_not_count():
    values = np.r_[1:3000, 1:500]
    assert np.flatnonzero(np.isnan(SampleCounter.of(values).skipped(values))).tolist() == [2998]
    for other in (np.zeros(500), np.random.default_rng(0).integers(0, 9, 500), values / 250):
        assert SampleCounter.of(other) is None


@given(st.lists(st.sampled_from([0, 1e-9, 0.004, -0.004, 0.008, 0.5, -0.1, -3, 100]), min_size=2))
def test_any_stamps_that_advance_are_judged(steps):
    if rough_period(times := np.cumsum(steps)) > 0:
        timing = judge(times)
        assert timing.period > 0
        assert (np.diff(timing.times) >= 0).all()
