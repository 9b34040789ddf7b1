import numpy as np
import pytest
import torch
from scipy.signal import correlate

from mi_deep.models.logpower import LogPowerNet


@pytest.mark.parametrize(("n_times", "n_parts"), [(300, 3), (60, 1), (257, 3)])
def test_features_are_the_log_power_of_the_filtered_parts(n_times, n_parts):
    network = LogPowerNet(5, 2, n_times, 100, n_filters=2, depth=1).eval()
    network.norm = network.head = torch.nn.Identity()
    x = np.random.default_rng(0).normal(size=(5, n_times)).astype(np.float32)
    spatial, temporal = (
        w.detach().numpy() for w in (network.filters.spatial, network.filters.temporal)
    )
    spatial = spatial / np.maximum(1, np.linalg.norm(spatial, axis=1, keepdims=True))
    filtered = np.array(
        [correlate(s, k, "same") for s, k in zip(spatial @ x, temporal, strict=True)]
    )
    parts = np.split(filtered[:, : n_times - n_times % n_parts], n_parts, axis=1)
    expected = np.log([(part**2).mean(axis=1) for part in parts]).ravel()
    np.testing.assert_allclose(network(torch.from_numpy(x[None])).detach()[0], expected, atol=1e-3)
