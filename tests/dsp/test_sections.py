import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from mi_deep.dsp import sections


@pytest.mark.parametrize("has_kernel", [True, False])
def test_it_equals_sosfilt_to_the_bit(monkeypatch, has_kernel):
    if not has_kernel:
        monkeypatch.setattr(sections, "_kernel", None)
    design = butter(4, [8, 30], "bandpass", fs=250, output="sos")
    samples, state = np.random.default_rng(0).normal(size=(3, 100)), np.zeros((3, len(design), 2))
    chunks = [chunk.copy() for chunk in np.split(samples, [1, 40], axis=1)]
    for chunk in chunks:
        sections.filter_in_place(design, chunk, state)
    np.testing.assert_array_equal(np.hstack(chunks), sosfilt(design, samples))
