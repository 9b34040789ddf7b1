import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import fractional_matrix_power

from mi_deep.dsp.electrodes import mirror_order
from mi_deep.dsp.spatial import (
    covariances,
    interpolation_matrix,
    reference_matrix,
    robust_mean,
    whitener,
)

CROSS = ["C3", "FC3", "C5", "C1", "CP3", "C4", "FC4", "C6", "C2", "CP4"]


@given(seed=st.integers(0, 1000), size=st.integers(2, 12))
def test_whitener_is_the_inverse_square_root(seed, size):
    covariance = np.cov(np.random.default_rng(seed).normal(0, 10, (size, 200)))
    expected = fractional_matrix_power(covariance, -0.5)
    np.testing.assert_allclose(whitener(covariance), expected, atol=1e-4)


def test_a_flat_channel_gets_no_gain():
    samples = np.random.default_rng(0).normal(size=(4, 500)) * [[1], [0], [1], [1]]
    assert np.abs(whitener(np.cov(samples))[:, 1]).max() < 1e-9
    assert not whitener(np.zeros((3, 3))).any()


def test_one_artefact_does_not_set_the_alignment():
    windows = np.random.default_rng(0).normal(size=(30, 4, 400))
    windows[0, 0] *= 300
    assert robust_mean(covariances(windows))[0, 0] < 1.5


def test_average_reference_equals_mne():
    samples = np.random.default_rng(0).normal(size=(len(CROSS), 50))
    raw = mne.io.RawArray(samples.copy(), mne.create_info(CROSS, 100, "eeg"), verbose="error")
    expected = raw.set_eeg_reference("average", verbose="error").get_data()
    np.testing.assert_allclose(reference_matrix("average", CROSS) @ samples, expected, atol=1e-12)


def test_laplacian_subtracts_the_four_neighbours_on_both_sides_alike():
    matrix = reference_matrix("laplacian", CROSS)
    assert matrix[0] == pytest.approx([1, -0.25, -0.25, -0.25, -0.25, 0, 0, 0, 0, 0], abs=0.03)
    mirror = mirror_order(CROSS)
    np.testing.assert_allclose(matrix[mirror][:, mirror], matrix, atol=1e-9)


def test_interpolation_keeps_a_present_electrode_and_averages_for_a_missing_one():
    weights = interpolation_matrix(["C3", "C1"], ["C3", "Cz", "C4", "O1"])
    assert weights[0] == pytest.approx([1, 0, 0, 0], abs=1e-6)
    assert weights[1, 0] == pytest.approx(weights[1, 1])
    assert weights[1, :2].sum() > 0.8
