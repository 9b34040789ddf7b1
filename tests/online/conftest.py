from functools import partial

import numpy as np
import pytest
from live_rig import CHANNELS, WINDOW, obvious_eeg

import mi_deep
from mi_deep.data.recording import Dataset, Marker, Recording, Run


def obvious_run(seed):
    random = np.random.default_rng(seed)
    labels = ["left", "right"] * 12
    parts = [obvious_eeg(i + np.arange(250) / 250, x, random) for i, x in enumerate(labels)]
    markers = tuple(Marker(250 * i, label) for i, label in enumerate(labels))
    return Recording(np.concatenate(parts, axis=1).astype(np.float32), 250.0, CHANNELS, markers)


@pytest.fixture(scope="session")
def quick_run(tmp_path_factory):
    """A run folder whose decoder needs only 0.6 s of the test headset's signal."""
    runs = (Run(partial(obvious_run, 1), "obvious", "1"),)
    data = Dataset("obvious", runs, {"left": ("left",), "right": ("right",)}, simulated=True)
    out = tmp_path_factory.mktemp("quick") / "run"
    return mi_deep.train(
        data, model="tangent", signal={"window": WINDOW}, score=False, report=False, out=out
    ).folder
