"""Calibration and the checks on options and labels, which all classical models share."""

import numpy as np
import pytest
from classical_support import build, rhythms

from mi_deep.errors import MiDeepError
from mi_deep.models.classical.heads import HEADS


def accuracy(model, windows, labels):
    return np.mean(model.predict_proba(windows).argmax(axis=1) == labels)


def pooled(name, strength=3.0, **options):
    windows, labels = rhythms(200, 2, strength=strength)
    model = build(name, windows, 2, **options)
    model.fit([windows], labels)
    return model


@pytest.mark.parametrize(
    ("name", "options"), [("mdm", {}), *(("tangent", {"head": head}) for head in HEADS)], ids=str
)
def test_calibration_learns_a_person_unlike_the_pool(name, options):
    model = pooled(name, **options)
    windows, labels = rhythms(130, 2, seed=1, first_channel=3)
    assert accuracy(model, windows[30:], labels[30:]) < 0.75
    model.calibrate([windows[:30]], labels[:30])
    assert accuracy(model, windows[30:], labels[30:]) > 0.9
    model.calibrate([windows[:2]], labels[:2])
    assert accuracy(model, windows[30:], labels[30:]) > 0.9


@pytest.mark.parametrize("name", ["tangent", "mdm", "csp"])
def test_calibration_keeps_what_the_pool_taught(name):
    windows, labels = rhythms(306, 2, seed=1, strength=0.7)
    model, alone = pooled(name, strength=0.7), build(name, windows, 2)
    model.calibrate([windows[:6]], labels[:6])
    alone.fit([windows[:6]], labels[:6])
    unseen = windows[6:], labels[6:]
    assert accuracy(model, *unseen) > accuracy(alone, *unseen) + 0.03


def test_default_tangent_state_does_not_grow_with_the_trials():
    windows, labels = rhythms(10, 2)
    small = build("tangent", windows, 2)
    small.fit([windows], labels)
    sizes = [{key: a.shape for key, a in m.state().items()} for m in (small, pooled("tangent"))]
    assert sizes[0] == sizes[1]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("tangent", {"head": "logistik"}, "Did you mean logistic"),
        ("mdm", {"shrinkage": 0}, "model.shrinkage"),
        ("fgmdm", {"shrinkage": "auto"}, "model.shrinkage"),
        ("csp", {"components": 2.5}, "model.components"),
        ("fbcsp", {"bands": [8, 30]}, "pairs"),
        ("fbcsp", {"bands": [[60, 70]]}, "no frequency"),
        ("svm", {"features": ["aera"]}, "Did you mean area"),
        ("svm", {"features": []}, "model.features"),
        ("svm", {"window": 100}, "model.window"),
        ("svm", {"channels": ["Oz"]}, "Missing channel Oz"),
    ],
)
def test_bad_option_is_named(name, options, message):
    with pytest.raises(MiDeepError, match=message):
        build(name, rhythms(2, 2)[0], 2, **options)


def test_missing_class_is_refused():
    windows, labels = rhythms(10, 2)
    with pytest.raises(MiDeepError, match="have 5, 5, 0"):
        build("tangent", windows, 3).fit([windows], labels)
