"""Every feature space and head, through onnxruntime and through a stored state."""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
from classical_support import build, fusable_products, rhythms, run_graph
from sklearn.neighbors import NearestCentroid

from mi_deep.errors import MiDeepError
from mi_deep.models.classical.heads import HEADS

ALL_FEATURES = ["area", "rectified_area", "length", "band_power", "tangent"]
CASES = [
    *((name, {"head": head}) for name in ("tangent", "csp") for head in HEADS),
    *((name, {}) for name in ("mdm", "fgmdm", "fbcsp", "pca", "ica")),
    ("svm", {"features": ALL_FEATURES}),
]


def flat_channel(windows):
    return windows * (np.arange(windows.shape[1]) != 4)[:, None].astype(np.float32)


def average_reference(windows):
    return windows - windows.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(("n_classes", "damage"), [(2, flat_channel), (3, average_reference)])
@pytest.mark.parametrize(("name", "options"), CASES, ids=str)
def test_learns_calibrates_from_its_state_and_exports(name, options, n_classes, damage):
    windows, labels = rhythms(150, n_classes)
    windows = damage(windows)
    fitted = build(name, windows, n_classes, **options)
    fitted.fit([windows[:25], windows[25:60]], labels[:60])
    unseen = windows[90:]
    assert np.mean(fitted.predict_proba(unseen).argmax(axis=1) == labels[90:]) > 0.7

    file = io.BytesIO()
    np.savez(file, **fitted.state())
    model = build(name, windows, n_classes, **options)
    model.load_state(dict(np.load(io.BytesIO(file.getvalue()), allow_pickle=False)))
    np.testing.assert_allclose(model.predict_proba(unseen), fitted.predict_proba(unseen))
    model.calibrate([windows[60:90]], labels[60:90])

    graph = model.to_onnx()
    onnx.checker.check_model(graph, full_check=True)
    assert {node.domain for node in graph.graph.node} == {""}
    assert not fusable_products(graph)
    odd = np.concatenate([unseen, 0 * unseen[:1], 1e3 * unseen[:1], rhythms(2, 2, seed=1)[0]])
    np.testing.assert_allclose(
        run_graph(graph, odd), model.predict_proba(odd), atol=1e-5, equal_nan=False
    )


@pytest.mark.parametrize("name", ["tangent", "mdm", "csp", "fbcsp"])
def test_features_are_centred_and_tell_the_classes_apart(name):
    windows, labels = rhythms(80, 2)
    model = build(name, windows, 2)
    model.fit([windows[:40]], labels[:40])
    graph = model.to_onnx()
    assert [output.name for output in graph.graph.output] == ["probabilities", "features"]
    features = run_graph(graph, windows, "features")
    assert features.dtype == np.float32
    assert np.linalg.norm(features[:40].mean(axis=0)) < 0.05 * np.linalg.norm(features[0])
    reader = NearestCentroid().fit(features[:40], labels[:40])
    assert reader.score(features[40:], labels[40:]) > 0.9


@pytest.mark.parametrize("name", ["tangent", "mdm"])
def test_graph_is_right_for_64_ill_conditioned_channels(name):
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(rng.normal(size=(64, 64)))[0] * np.geomspace(1e-3, 1e3, 64)
    windows = (mixing @ rng.normal(size=(12, 64, 40))).astype(np.float32)
    model = build(name, windows, 2, shrinkage=1e-5)
    model.fit([windows[:8]], np.arange(8) % 2)
    unlike_training = np.concatenate([windows[8:], windows[8:, ::-1]])
    np.testing.assert_allclose(
        run_graph(model.to_onnx(), unlike_training), model.predict_proba(unlike_training), atol=1e-5
    )


def test_foreign_or_newer_state_is_refused():
    windows, labels = rhythms(20, 2)
    model = build("tangent", windows, 2)
    model.fit([windows], labels)
    state = model.state()
    for other in (build("tangent", windows, 2, head="knn"), build("tangent", windows[:, :4], 2)):
        with pytest.raises(MiDeepError, match="do not fit"):
            other.load_state(state)
    with pytest.raises(MiDeepError, match="newer"):
        model.load_state(state | {"version": np.array(99)})


def test_fitting_loads_no_torch_and_only_a_head_loads_scikit_learn():
    code = """
import sys
from classical_support import build, rhythms
import mi_deep.models.classical.fbcsp, mi_deep.models.classical.ica
windows, labels = rhythms(10, 2)
for name in ("mdm", "csp", "tangent"):
    model = build(name, windows, 2)
    model.fit([windows], labels)
    model.calibrate([windows], labels)
    model.to_onnx()
    assert ("sklearn" in sys.modules) == (name != "mdm")
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, cwd=Path(__file__).parents[2])
