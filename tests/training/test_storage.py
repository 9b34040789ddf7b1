import json

import numpy as np
import pytest
from small_decoder import small_fit

from mi_deep.errors import MiDeepError
from mi_deep.presets import CHECKPOINTS
from mi_deep.training.export import export_decoder
from mi_deep.training.storage import find_run, load_fitted, save_fitted

SHIPPED = sorted(file.parent.name for file in CHECKPOINTS.glob("*/run.json"))


@pytest.fixture
def run(tmp_path):
    save_fitted(small_fit(), tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", ["run.json", "weights.npz"])
def test_a_truncated_file_is_explained(run, name):
    (run / name).write_bytes((run / name).read_bytes()[:200])
    with pytest.raises(MiDeepError, match="is damaged"):
        load_fitted(run)


def test_a_pickle_is_never_loaded(run):
    np.savez(run / "weights.npz", **{"model/x": np.array([{"a": 1}])})
    with pytest.raises(MiDeepError, match=r"damaged.*ValueError"):
        load_fitted(run)


def test_a_newer_format_is_refused(run):
    stored = json.loads((run / "run.json").read_text(encoding="utf-8"))
    (run / "run.json").write_text(json.dumps(stored | {"format_version": 2}), encoding="utf-8")
    with pytest.raises(MiDeepError, match="Upgrade"):
        load_fitted(run)


def test_an_export_that_differs_from_the_model_is_refused(run):
    fitted = load_fitted(run)
    exact = fitted.learner.predict_proba
    fitted.learner.predict_proba = lambda windows: exact(windows) + 2e-4
    with pytest.raises(MiDeepError, match="differs from the trained one"):
        export_decoder(fitted)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_checkpoint_is_what_its_card_says(name):
    fitted = load_fitted(find_run(name))
    decoder = export_decoder(fitted)[1]
    classes = ["hand", "rest"] if name == "motor-hand" else ["left", "right"]
    assert (decoder.classes, len(decoder.channels), decoder.sfreq) == (classes, 21, 160)
    assert {source.subject for source in fitted.sources} == {str(n) for n in range(1, 17)}
    assert f"`{name}`" in (CHECKPOINTS / "README.md").read_text(encoding="utf-8")


def test_the_shipped_checkpoints_are_small():
    assert "motor" in SHIPPED
    assert sum(file.stat().st_size for file in CHECKPOINTS.rglob("*")) < 5e6
