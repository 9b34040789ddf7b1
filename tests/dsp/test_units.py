import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.dsp.units import MICROVOLTS_PER, channel_rms, find_unit, unit_name
from mi_deep.errors import MiDeepError

NOISE = np.random.default_rng(0).normal(size=(4, 5000))
SECONDS = np.arange(5000) / 250


@pytest.mark.parametrize("text", ["uV", "µV", "μV", "microvolts", "Microv", "-6", "[мкВ]"])
def test_spellings_of_microvolts(text):
    assert unit_name(text) == "uV"


@given(
    st.sampled_from(["V", "mV", "uV"]),
    st.sampled_from([None, "", "V", "mV", "uV", "counts"]),
    st.floats(5, 150),
    st.floats(-60_000, 60_000),
)
def test_the_amplitude_decides_whatever_is_declared(true, declared, level, offset):
    unit = find_unit((level * NOISE + offset) / MICROVOLTS_PER[true], 250, declared)
    assert (unit.name, unit.guessed) == (true, declared != true)


def test_hum_an_artefact_and_dead_channels_do_not_decide():
    samples = 20 * NOISE + 4000 * np.sin(2 * np.pi * 50 * SECONDS)
    samples[0], samples[1, 7], samples[:, 2400:2500] = 0, np.nan, 1e6
    assert find_unit(samples * 1e-6, 250, None).name == "V"


def test_an_override_wins_and_must_be_a_unit():
    assert find_unit(20 * NOISE, 250, "uV", "millivolts").microvolts == 1000
    with pytest.raises(MiDeepError, match="Unknown unit"):
        find_unit(NOISE, 250, None, "ohm")


def test_rms_leaves_out_offset_drift_and_missing_samples():
    samples = np.tile(np.sqrt(2) * 10 * np.sin(2 * np.pi * 10 * SECONDS) + 5e4 + SECONDS, (2, 1))
    assert channel_rms(samples, 250) == pytest.approx([10, 10], rel=0.02)
    samples[1, 2000:2500] = np.nan
    assert channel_rms(samples, 250) == pytest.approx([10, 10], rel=0.02)
