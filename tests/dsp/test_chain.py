import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as sps

from mi_deep.dsp.chain import Chain, ChainDesign, finite_stretches
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

NAMES = ("C3", "Cz", "C4")


def chain(sfreq=160, source=NAMES, **settings):
    return Chain(ChainDesign.of(Signal(channels=NAMES, sfreq=160, **settings)), source, sfreq)


def gain(made, frequency, sfreq=160):
    wave = np.sin(2 * np.pi * frequency * np.arange(20 * sfreq) / sfreq)
    return made.process(np.tile(wave, (3, 1)))[0, -800:].std() * np.sqrt(2)


@given(
    sfreq=st.sampled_from([125, 128, 160, 250, 499.7, 1000]),
    kind=st.sampled_from(["iir", "fir"]),
    cuts=st.lists(st.integers(0, 900), max_size=30),
)
def test_chunk_sizes_never_change_the_output(sfreq, kind, cuts):
    samples = np.random.default_rng(0).normal(5000, 20, (3, 900))
    whole = chain(sfreq, filter=kind, notch=50).process(samples)
    chunked = chain(sfreq, filter=kind, notch=50)
    parts = [chunked.process(part) for part in np.split(samples, sorted(cuts), axis=1)]
    np.testing.assert_allclose(np.concatenate(parts, axis=1), whole, rtol=0, atol=1e-6)


def test_equals_a_causal_butterworth_from_scipy():
    samples = np.random.default_rng(0).normal(0, 20, (3, 2000))
    sections = sps.butter(4, [8, 30], "bandpass", fs=160, output="sos")
    expected = sps.sosfilt(sections, samples - samples[:, :1])
    np.testing.assert_allclose(chain().process(samples), expected, atol=1e-4)


@pytest.mark.parametrize("settings", [{}, {"sfreq": 250}, {"filter": "fir", "band": (2, None)}])
def test_a_huge_offset_leaves_no_trace(settings):
    assert np.abs(chain(**settings).process(np.full((3, 1000), 60_000.0))).max() < 1e-3


@pytest.mark.parametrize(
    ("settings", "passed", "stopped"),
    [
        ({"filter": "fir", "band": (2, None)}, 10, 0.3),
        ({"filter": "fir"}, 20, 45),
        ({"band": (0, 20)}, 5, 60),
        ({"band": (1, None), "notch": 50}, 30, 50),
    ],
)
def test_frequency_response(settings, passed, stopped):
    assert gain(chain(**settings), passed) == pytest.approx(1, abs=0.03)
    assert gain(chain(**settings), stopped) < 0.03


def test_channels_are_picked_by_name_in_any_spelling():
    samples = np.random.default_rng(0).normal(size=(4, 300))
    shuffled = chain(source=["EEG C4-REF", "counter", "c3..", "CZ"]).process(samples)
    np.testing.assert_array_equal(shuffled, chain().process(samples[[2, 3, 0]]))


def test_a_missing_channel_is_named():
    with pytest.raises(MiDeepError, match="Missing channel Cz"):
        chain(source=["C3", "C4", "Cz-Pz"])


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(MiDeepError, match="under 80 Hz"):
        chain(band=(8, 90))


def test_finite_stretches():
    samples = np.array([[np.nan, 1, 1, 1, 1, 1], [1, 1, 1, np.inf, 1, 1]])
    assert list(finite_stretches(samples)) == [(1, 3), (4, 6)]
