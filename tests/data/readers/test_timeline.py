import numpy as np
import pytest

from mi_deep.data.readers.timestamps import timeline


def test_a_counter_tells_short_losses_and_the_stamps_add_its_whole_turns():
    index = np.delete(np.arange(9000), [*range(1000, 1003), *range(4000, 4600)])
    arrivals = (index // 10 + 1) / 25 + np.random.default_rng(0).uniform(0, 0.02, 900)[index // 10]
    found = timeline(arrivals, None, index % 256)
    assert found.sfreq == 250
    assert found.gaps == {1000: pytest.approx(3 / 250), 3997: pytest.approx(2.4, abs=0.01)}
    assert timeline(None, 250, index).gaps == {1000: 3 / 250, 3997: 2.4}


def test_only_a_wrong_rate_is_advised_against():
    lossy = np.flatnonzero(np.random.default_rng(0).random(5000) > 0.2) / 250
    assert timeline(lossy, 250).notes == []
    assert "sfreq=125" in timeline(np.arange(5000) / 125, 250).notes[0]
    assert "no usual rate" in timeline(np.arange(5000) / 225.2, None).notes[1]


@pytest.mark.parametrize(("sfreq", "tick"), [(125, 1 / 64), (1000, 0.01), (500, 2**-9), (250, 2)])
def test_a_coarse_clock_or_a_long_burst_is_no_loss(sfreq, tick):
    index = np.arange(60 * sfreq)
    since = index / sfreq % tick
    found = timeline(index / sfreq - since * (0.995 if tick > 1 else 1), None)
    assert (found.sfreq, found.gaps) == (sfreq, {})


def test_losses_that_jitter_hides_are_still_told():
    random = np.random.default_rng(0)
    stamps = (np.arange(20_000) / 500 + random.normal(0, 2e-4, 20_000))[random.random(20_000) > 0.1]
    assert "of the samples seem lost" in timeline(stamps, 500).notes[0]


@pytest.mark.parametrize(("lowest", "span"), [(0, 10_000), (-32_768, 65_536)])
def test_a_long_counter_that_wraps_once(lowest, span):
    assert timeline(None, 250, lowest + np.arange(-500.0, 500) % span).gaps == {}
