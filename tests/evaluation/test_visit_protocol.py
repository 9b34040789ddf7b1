from dataclasses import replace

import numpy as np
import pytest
from evaluation_support import small
from stream_support import mixed, motor, played, recording_of

from mi_deep import MiDeepError, evaluate
from mi_deep.data.recording import Dataset, Run

VISIT = recording_of(mixed(10))
DATA = Dataset(
    "memory", (Run(lambda: VISIT, "run", "1"),), {"left": ("left",), "right": ("right",)}
)


def stored(result):
    file = result.folder / "predictions.csv"
    return np.loadtxt(file, delimiter=",", skiprows=1, usecols=(-2, -1), encoding="utf-8")


@pytest.mark.parametrize("labels", [True, False])
def test_it_gives_what_the_shipped_base_gives_live(labels, tmp_path):
    protocol = {"preset": "visit", "labels": labels}
    result = evaluate(DATA, base="motor", protocol=protocol, report=False, out=tmp_path)
    live = played(motor(), VISIT, learn=labels, repair=True)[2]
    np.testing.assert_allclose(
        stored(result), [c.prediction.probabilities for c in live], atol=1e-4
    )


def test_a_pool_never_holds_the_tested_person_and_the_report_draws_the_visit(tmp_path):
    data = small(subjects=(1, 2), runs=(1, 2), trials=3)
    settings = {"model": "tangent_seconds", "protocol": {"preset": "visit", "folds": 2}}
    result = evaluate(data, **settings, out=tmp_path / "whole")
    assert (
        result.metrics["n_trials"]
        == sum(p["n_trials"] for p in result.metrics["visit_curve"])
        == 24
    )
    assert result.metrics["pseudo_online"]["n_trials"] == 24
    assert "Accuracy through the visit" in (result.folder / "report.html").read_text("utf-8")
    without_later_run = replace(data, runs=data.runs[:1] + data.runs[2:])
    shorter = evaluate(without_later_run, **settings, report=False, out=tmp_path / "shorter")
    np.testing.assert_array_equal(stored(shorter)[:6], stored(result)[:6])


def test_a_network_for_other_electrodes_is_refused(tmp_path):
    with pytest.raises(MiDeepError, match="needs fine-tuning"):
        evaluate(DATA, base="motor-eegnet", protocol="visit", out=tmp_path)
