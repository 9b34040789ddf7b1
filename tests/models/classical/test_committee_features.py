import numpy as np
import scipy.signal
from classical_support import NAMES, SFREQ, rhythms

from mi_deep.models.classical.bands import FourierBands
from mi_deep.models.classical.base import Dimensions
from mi_deep.models.classical.committee_features import CommitteeSpace

LAYOUT = Dimensions(len(NAMES), 2, 100, SFREQ, NAMES)
WINDOWS = rhythms(3, 2)[0].astype(float)


def test_area_and_length_of_c3_and_cz_in_half_overlapping_windows():
    def sliding(signal):
        views = np.lib.stride_tricks.sliding_window_view(signal[:, :2], 6, axis=2)
        return views[:, :, ::3].sum(axis=3).reshape(3, -1)

    space = CommitteeSpace(LAYOUT, ["area", "rectified_area", "length"], None, 0.06)
    expected = (
        sliding(WINDOWS) / SFREQ,
        sliding(abs(WINDOWS)) / SFREQ,
        sliding(abs(np.diff(WINDOWS))),
    )
    np.testing.assert_allclose(space.summarise(WINDOWS), np.hstack(expected), atol=1e-12)


def test_filter_bank_gives_the_periodogram_power_of_each_band():
    bands = [(4, 8), (8, 30)]
    hertz, power = scipy.signal.periodogram(WINDOWS, SFREQ, scaling="spectrum")
    expected = [power[..., (hertz >= low) & (hertz < high)].sum(axis=2) for low, high in bands]
    matrices = FourierBands(LAYOUT, bands).covariances(WINDOWS + 500, shrinkage=0)
    np.testing.assert_allclose(np.einsum("nbcc->bnc", matrices), expected, rtol=1e-5)
