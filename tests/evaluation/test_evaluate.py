import csv
import json
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from evaluation_support import SFREQ, SHORT, changed, relabelled, small

from mi_deep import MiDeepError, evaluate, finetune, train
from mi_deep.cli.main import main
from mi_deep.data import simulated
from mi_deep.evaluation import arms, holdout

QUICK = {"model": "tangent", "signal": SHORT, "report": False}
TRANSFER = {"preset": "transfer", "sizes": []}


@pytest.fixture(autouse=True)
def _runs_go_to_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return train(small((2, 3)), **QUICK, score=False, out=tmp_path_factory.mktemp("b") / "pool")


def predictions(result):
    with (result.folder / "predictions.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("accumulate", [1, 3])
@pytest.mark.parametrize("realign", [False, True])
def test_scores_are_those_of_a_trained_decoder_on_a_stream(realign, accumulate):
    data = small(days=(1, 2), runs=(1,), trials=16)
    settings = QUICK | {"signal": SHORT | {"accumulate": accumulate}}
    result = evaluate(data, protocol="days", realign=realign, **settings)
    decoder = train(replace(data, runs=data.runs[:1]), score=False, **settings).decoder
    recording = data.runs[1].read()
    stream = decoder.stream(recording.channels, SFREQ, step=None, realign=realign)
    for sample, label in recording.markers:
        stream.cue(sample, label)
    stream.push(recording.samples)
    cues, rows = stream.scored_cues(), predictions(result)
    assert [float(row["onset"]) for row in rows] == [cue.sample / SFREQ for cue in cues]
    assert [float(row["p_left"]) for row in rows] == pytest.approx(
        [cue.prediction.probabilities[0] for cue in cues], abs=1e-4
    )
    assert result.metrics["accuracy"] == np.mean([c.label == c.prediction.label for c in cues])


def test_transfer_has_three_arms_and_a_curve():
    result = evaluate(small((1, 2, 3)), protocol=TRANSFER | {"sizes": [2, 8, 32, 99]}, **QUICK)
    metrics = json.loads((result.folder / "metrics.json").read_text(encoding="utf-8"))
    assert metrics == result.metrics
    assert (list(metrics["subjects"]), metrics["n_trials"]) == (["1", "2", "3"], 144)
    assert list(metrics["arms"]) == ["pooled", "scratch", "finetuned"]
    assert metrics["accuracy"] == metrics["arms"]["finetuned"]["accuracy"] > 0.7
    for arm in metrics["arms"].values():
        assert [point["trials"] for point in arm["calibration_curve"]] == [8, 32]


def test_the_pooled_arm_reads_no_label_of_the_target(base):
    settings = {"protocol": TRANSFER | {"arms": ["pooled"]}, "base": base.folder, "report": False}
    true, mixed = (
        [row["p_left"] for row in predictions(evaluate(data, **settings))]
        for data in (small(), relabelled(small(), reversed))
    )
    assert true == mixed


def test_a_base_meets_a_rival_on_one_run_whatever_the_order_of_classes(base):
    data = replace(small(), events={"right": ("right",), "left": ("left",)})
    protocol = TRANSFER | {"one_run": True}
    metrics = evaluate(data, protocol=protocol, base=base.folder, model="csp", report=False).metrics
    assert {name: list(entry["arms"]) for name, entry in metrics["models"].items()} == {
        "pool": ["pooled", "scratch", "finetuned"],
        "csp": ["scratch"],
    }
    assert all(arm["accuracy"] > 0.7 for arm in metrics["arms"].values())
    assert metrics["arms"]["finetuned"]["calibration_curve"][0]["trials"] == 16
    assert metrics["warnings"] == []


def test_a_base_for_another_montage_has_no_pooled_arm(base):
    data = small(channels=("C3", "Cz", "C4"))
    metrics = evaluate(data, protocol=TRANSFER, base=base.folder, report=False).metrics
    assert list(metrics["arms"]) == ["scratch", "finetuned"]


def test_seen_recordings_are_warned_of(base):
    for result in (
        evaluate(small((2,)), base=base.folder, report=False),
        finetune(base.folder, small((2,)), report=False),
    ):
        assert "inflated" in result.metrics["warnings"][0]


def test_rejected_trials_are_tested_and_executed_ones_are_not():
    data = small()
    data = replace(data, runs=(replace(data.runs[0], executed=True), *data.runs[1:]))
    signal = SHORT | {"channels": "all", "reject": True, "reject_uv": [60, 999, 999]}
    rows = predictions(evaluate(data, **QUICK | {"signal": signal}))
    assert [row["run"] for row in rows] == ["2"] * 16 + ["3"] * 16


def test_runs_of_one_class_each_are_cut_into_blocks():
    classes = iter(["left", "right"])
    data = relabelled(small(runs=(1, 2)), lambda labels: [next(classes)] * len(labels))
    metrics = evaluate(data, **QUICK).metrics
    assert metrics["n_trials"] == 32
    assert "stretches" in metrics["method"]


def test_a_run_of_an_earlier_day_is_decoded_with_that_days_alignment():
    def louder(recording, run):
        gains = np.linspace(0.2, 5, len(recording.channels), dtype=np.float32)[:, None]
        return replace(recording, samples=recording.samples * gains ** (run.day == "2"))

    rows = predictions(evaluate(changed(small(days=(1, 2), runs=(1, 2)), louder), **QUICK))
    assert np.mean([row["label"] == row["prediction"] for row in rows if row["day"] == "1"]) > 0.75


@pytest.mark.parametrize(
    ("shape", "settings", "message"),
    [
        ({}, {"protocol": "subjects"}, "only subject 1"),
        ({}, {"protocol": "transfer"}, "base=motor"),
        ({}, {"protocol": "days"}, "two days"),
        ({"runs": (1,)}, {"protocol": {"one_run": True}}, "two runs"),
        ({"runs": (1,), "trials": 2}, {}, "Too few trials"),
        ({}, {"protocol": "run"}, "Did you mean runs"),
        ({}, {"protocol": {"preset": "days", "folds": 3}}, "folds"),
        ({}, {"protocol": TRANSFER | {"arms": ["tuned"]}}, "finetuned"),
        ({}, {"jobs": 0}, "jobs=0"),
        ({}, {"realign": True, "signal": {"align": False}}, "signal.align"),
    ],
)
def test_mistakes_are_explained_and_leave_nothing_behind(shape, settings, message, tmp_path):
    with pytest.raises(MiDeepError, match=message):
        evaluate(small(**shape), **QUICK | settings, out="run")
    assert not list(tmp_path.iterdir())


def test_the_number_of_jobs_changes_nothing():
    data = simulated((1, 2), runs=(1, 2), trials=6, sfreq=SFREQ)
    settings = QUICK | {"model": "eegnet", "trainer": {"max_epochs": 2}}
    protocol = TRANSFER | {"arms": ["finetuned"]}
    alone, together = (evaluate(data, protocol=protocol, jobs=n, **settings) for n in (1, 2))
    assert alone.metrics == together.metrics
    assert predictions(alone) == predictions(together)


def test_an_interrupted_evaluation_repeats_no_finished_fit(monkeypatch):
    settings = QUICK | {"protocol": TRANSFER | {"arms": ["scratch", "finetuned"]}}
    whole, fit, calls = evaluate(small((1, 2)), **settings), arms.fit, []

    def interrupted(*arguments, **options):
        calls.append(arguments)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return fit(*arguments, **options)

    monkeypatch.setattr(arms, "fit", interrupted)
    with pytest.raises(KeyboardInterrupt):
        evaluate(small((1, 2)), **settings, out="run")
    resumed = evaluate(small((1, 2)), **settings, out="run")
    assert len(calls) == 2 + 6 + 1  # pools, runs, and the fit that was cut short
    assert resumed.metrics == whole.metrics
    assert not list(resumed.folder.glob("unfinished*"))


@pytest.mark.parametrize(
    ("shape", "fits", "n_trials"),
    [
        ({"runs": (1,)}, 4, 16),
        ({}, 3, 48),
        ({"runs": tuple(range(1, 10)), "trials": 2}, 4, 36),
        ({"subjects": (1, 2, 3)}, 1, 48),
        ({"runs": (1,), "trials": 2}, 0, 0),
    ],
)
def test_training_is_scored_by_a_few_fits_and_always_gives_a_decoder(shape, fits, n_trials):
    result = train(small(**shape), **QUICK)
    assert result.decoder.classes == ["left", "right"]
    assert result.metrics["n_trials"] == n_trials
    assert fits == (len({row["fold"] for row in predictions(result)}) if n_trials else 0)


def test_learning_curves_survive_a_resume(monkeypatch):
    settings = {"signal": SHORT, "trainer": {"max_epochs": 2}, "out": "run"}
    with monkeypatch.context() as patch:
        patch.setattr(holdout, "assess", Mock(side_effect=KeyboardInterrupt))
        with pytest.raises(KeyboardInterrupt):
            train(small(runs=(1, 2)), **settings)
    folder = train(small(runs=(1, 2)), **settings).folder
    assert "Learning curves" in (folder / "report.html").read_text(encoding="utf-8")


def test_the_command_compares_a_list_of_models(capsys):
    common = ["evaluate", "data.subjects=1", "data.trials=5", "data.sfreq=80", "report=false"]
    assert main([*common, "model=[tangent,{preset:csp,head:svm},csp]"]) == 0
    shown = capsys.readouterr().out
    assert all(text in shown for text in ("csp #2", "csp #3", "McNemar", "simulated trials"))
    assert main([*common, "model=[tangent,csp]", "model.head=lda"]) == 1
    assert "{preset:csp,head:svm}" in capsys.readouterr().err
