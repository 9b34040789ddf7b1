import numpy as np
import scipy.linalg
from classical_support import run_graph
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.graphs.covariance import covariances, whitened_log
from mi_deep.graphs.tracing import to_onnx


@given(
    n_chans=st.integers(1, 12),
    n_times=st.integers(3, 40),
    decades=st.floats(-6, 6),
    shrinkage=st.sampled_from([1e-5, 1e-3, 0.5]),
    whiten=st.booleans(),
)
def test_logarithm_in_the_graph_is_inverted_by_scipy(n_chans, n_times, decades, shrinkage, whiten):
    rng = np.random.default_rng(n_times)
    windows = (10**decades * rng.normal(size=(3, n_chans, n_times))).astype(np.float32)
    whitener = np.diag(np.geomspace(1, 30 if whiten else 1, n_chans))

    def logarithm(batch):
        matrices = covariances(batch, n_chans, n_times, shrinkage)
        return {
            "log": whitened_log(matrices, n_chans, shrinkage, whitener if whiten else None).reshape(
                -1, n_chans**2
            )
        }

    logs = run_graph(to_onnx(logarithm, n_chans, n_times), windows, "log")
    exact = whitener @ covariances(windows.astype(float), n_chans, n_times, shrinkage) @ whitener
    for log, matrix in zip(logs.astype(float), exact, strict=True):
        ratios = scipy.linalg.eigvalsh(scipy.linalg.expm(log.reshape(n_chans, -1)), matrix)
        np.testing.assert_allclose(ratios, 1, atol=1e-4)
