"""The exported graphs against pyRiemann's own pipelines, on real recordings."""

import mne
import numpy as np
import pytest
from classical_support import build, run_graph
from pyriemann.classification import MDM, FgMDM
from pyriemann.estimation import Covariances, Shrinkage
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

# The reference pipeline spells its penalty the way that every supported scikit-learn takes.
pytestmark = pytest.mark.filterwarnings("ignore:'C' was deprecated:FutureWarning")


@pytest.fixture(scope="module")
def runs(real_data):
    """Subject 1: left and right fist are classes 0 and 1, both fists and feet 2 and 3."""

    def trials(run, first_class):
        path = real_data / "eegmmidb" / "S001" / f"S001R{run:02d}.edf"
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error").pick(range(21))
        signal = raw.filter(8, 30, verbose="error").get_data(units="uV").astype(np.float32)
        markers = {"T1": first_class, "T2": first_class + 1}
        events = mne.events_from_annotations(raw, markers, verbose="error")[0]
        return np.stack([signal[:, cue + 80 : cue + 560] for cue in events[:, 0]]), events[:, 2]

    return {run: trials(run, 2 * (run % 4 == 2)) for run in (4, 8, 12, 6, 10, 14)}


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
