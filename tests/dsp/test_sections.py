import numpy as np
import pytest
from scipy.signal import butter, sosfilt, sosfilt_zi

from mi_deep.dsp.sections import Sections


@pytest.mark.parametrize(
    ("edges", "kind", "sfreq"),
    [
        ([8, 30], "bandpass", 250),
        ([0.1, 1], "bandpass", 1000),
        (0.1, "highpass", 4096),
        (20, "lowpass", 125),
    ],
)
def test_it_equals_sosfilt_in_chunks_of_any_size(edges, kind, sfreq):
    design = butter(4, edges, kind, fs=sfreq, output="sos")
    samples = np.random.default_rng(0).normal(5000, 20, (3, 30_000))
    steady = sosfilt_zi(design)[:, None] * samples[:, :1]
    expected, _ = sosfilt(design, samples, zi=steady)
    sections = Sections(design)
    chunks = [sections.process(chunk) for chunk in np.split(samples, [1, 33, 97, 130], axis=1)]
    np.testing.assert_allclose(np.hstack(chunks), expected, rtol=0, atol=1e-4)
