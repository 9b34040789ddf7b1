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
