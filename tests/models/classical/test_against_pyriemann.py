"""The exported graphs against pyRiemann's own pipelines, on simulated and real recordings."""

import mne
import numpy as np
import pytest
from classical_support import build, run_graph
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from mi_deep.data import read_recording, simulated
from mi_deep.graphs.covariance import geodesic, riemannian_mean

# The reference pipeline spells its penalty the way that every supported scikit-learn takes.
pytestmark = pytest.mark.filterwarnings("ignore:'C' was deprecated:FutureWarning")


@pytest.fixture(scope="module", params=["simulated", "recorded"])
def runs(request):
    """Left and right fist are classes 0 and 1, both fists and feet 2 and 3."""

    def recording(run):
        if request.param == "recorded":
            folder = request.getfixturevalue("real_data") / "eegmmidb" / "S001"
            return read_recording(folder / f"S001R{run:02d}.edf"), ("T1", "T2")
        classes = ("hands", "feet") if run % 4 == 2 else ("left", "right")
        return simulated(1, runs=run, classes=classes, trials=8).runs[0].read(), classes

    def trials(run):
        read, cues = recording(run)
        signal = mne.filter.filter_data(read.samples[:21].astype(float), 160, 8, 30, verbose=False)
        markers = [(sample, cues.index(text)) for sample, text in read.markers if text in cues]
        windows = np.array([signal[:, cue + 80 : cue + 560] for cue, _ in markers], np.float32)
        return windows, np.array([label for _, label in markers]) + 2 * (run % 4 == 2)

    return {run: trials(run) for run in (4, 8, 12, 6, 10, 14)}


def reference(name, n_trials):
    steps = {
        "mdm": [MDM()],
        "fgmdm": [FgMDM()],
        "tangent": [TangentSpace(), LogisticRegression(C=60 / n_trials, class_weight="balanced")],
        "csp": [CSP(6), LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")],
    }
    return make_pipeline(Covariances("scm"), Shrinkage(0.001), *steps[name])


@pytest.mark.parametrize(
    ("name", "n_classes", "tolerance"),
    [
        ("mdm", 2, 1e-3),
        ("mdm", 4, 1e-3),
        ("tangent", 2, 5e-3),  # where scikit-learn's solver stops
        ("tangent", 4, 5e-3),
        ("fgmdm", 2, 1e-3),
        ("fgmdm", 4, 5e-3),  # the curvature that distances in the tangent space leave out
        ("csp", 2, 1e-3),
    ],
)
def test_same_predictions_as_pyriemann(runs, name, n_classes, tolerance):
    def joined(numbers):
        return map(np.concatenate, zip(*(runs[number] for number in numbers), strict=True))

    windows, labels = joined([4, 8, 6, 10][:n_classes])
    unseen, _ = joined([12, 14])
    model = build(name, windows, n_classes, sfreq=160.0)
    model.fit([windows], labels)
    ours = run_graph(model.to_onnx(), unseen)
    theirs = reference(name, len(labels)).fit(windows.astype(float), labels)
    np.testing.assert_allclose(ours, theirs.predict_proba(unseen.astype(float)), atol=tolerance)
    np.testing.assert_array_equal(ours.argmax(axis=1), theirs.predict(unseen.astype(float)))


@pytest.mark.filterwarnings("ignore:Convergence not reached")
@pytest.mark.parametrize("decades", [0.1, 3])
def test_same_mean_and_geodesic_as_pyriemann(decades):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(20, 6, 9)) * 10 ** rng.uniform(0, decades, (20, 6, 1))
    matrices = samples @ samples.mT
    np.testing.assert_allclose(riemannian_mean(matrices), mean_riemann(matrices, tol=1e-4), 1e-6)
    start, end = matrices[:10], matrices[10:]
    np.testing.assert_allclose(geodesic(start, end, 0.3), geodesic_riemann(start, end, 0.3), 1e-6)
