import numpy as np
import pytest
from scipy import signal as sps

from mi_deep.dsp.filter_design import butterworth, minimum_phase, notch, windowed_sinc

BANDS = [
    (8, 30, "bandpass"),
    (0.1, 1, "bandpass"),
    (0.5, 60, "bandpass"),
    (1, None, "highpass"),
    (None, 40, "lowpass"),
]


@pytest.mark.parametrize("order", [4, 8])
@pytest.mark.parametrize("sfreq", [125, 160, 2048])
@pytest.mark.parametrize(("low", "high", "kind"), BANDS)
def test_butterworth_responds_as_scipys(low, high, kind, sfreq, order):
    edges = [low, high] if low and high else low or high
    frequencies = np.geomspace(0.01, sfreq / 2, 200)
    ours, expected = (
        sps.sosfreqz(sections, frequencies, fs=sfreq)[1]
        for sections in (
            butterworth(order, low, high, sfreq),
            sps.butter(order, edges, kind, fs=sfreq, output="sos"),
        )
    )
    np.testing.assert_allclose(ours, expected, atol=1e-7)


def test_notch_equals_scipys():
    np.testing.assert_allclose(notch(60, 4, 125)[0], np.concatenate(sps.iirnotch(60, 15, 125)))


@pytest.mark.parametrize(("low", "high", "kind"), BANDS)
def test_taps_equal_scipys(low, high, kind):
    expected = sps.firwin(265, [edge for edge in (low, high) if edge], pass_zero=kind, fs=160)
    np.testing.assert_allclose(windowed_sinc(np.hamming(265), low, high, 160), expected, atol=1e-14)
    np.testing.assert_allclose(
        minimum_phase(expected), sps.minimum_phase(expected, half=False), atol=1e-6
    )
