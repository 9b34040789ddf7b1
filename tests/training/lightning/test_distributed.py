import csv
import json
import multiprocessing

import joblib
import numpy as np
import psutil
import pytest
import torch
from training_support import DATA_OVERRIDES, FailIn, RecordSockets, small_fit, small_trials

from mi_deep import Decoder
from mi_deep.cli.main import main
from mi_deep.errors import MiDeepError
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.fitting import fine_tune, fit
from mi_deep.training.learner import FitSettings
from mi_deep.training.lightning import checkpoints


def read_log(file):
    with file.open(encoding="utf-8") as opened:
        return [{k: float(v) for k, v in row.items()} for row in csv.DictReader(opened)]


def test_two_processes_train_stop_early_and_fine_tune_from_the_command_line(tmp_path, capfd):
    common = [*DATA_OVERRIDES, "trainer.devices=2", "recipe.batch_size=16", "report=false"]
    stopping = ["recipe.pretrain={patience:3,schedule:constant,lr:0.03}", "trainer.max_epochs=90"]
    base, tuned = tmp_path / "base", tmp_path / "tuned"
    assert main(["train", *common, *stopping, f"out={base}"]) == 0
    assert main(["finetune", *common, f"base={base}", "score=false", f"out={tuned}"]) == 0
    assert capfd.readouterr().out.count("Wrote") == 2
    assert sorted(tmp_path.rglob("*.onnx")) == [base / "decoder.onnx", tuned / "decoder.onnx"]

    losses = [row["val_loss"] for row in read_log(base / "logs/pretrain/metrics.csv")]
    assert len(losses) == np.argmin(losses) + 4 < 90
    assert (
        len(read_log(tuned / "logs/finetune/metrics.csv")) == choose_recipe("quick").finetune.epochs
    )
    with (base / "predictions.csv").open(encoding="utf-8") as file:
        hits = [row["label"] == row["prediction"] for row in csv.DictReader(file)]
    metrics = json.loads((base / "metrics.json").read_text(encoding="utf-8"))
    assert (metrics["n_trials"], metrics["accuracy"]) == (40, pytest.approx(np.mean(hits)))
    trials = small_trials()
    decided = Decoder.load(tuned).classify(trials.windows()).argmax(axis=1)
    assert np.mean(decided == trials.labels) > 0.75


def test_two_processes_follow_the_same_path_as_one():
    """With nothing random and batch-norm frozen, half batches add up to the whole one."""
    plain = {"mirror": False, "polarity": False, "jitter": 0}
    recipe = choose_recipe({**plain, "batch_size": 20, "finetune": {"epochs": 4, "splice": False}})
    model = choose_model({"preset": "eegnet", "dropout": 0})
    base = fit(small_trials(), model, FitSettings(recipe, trainer={"max_epochs": 3}))
    one, two = (
        fine_tune(base, small_trials(), FitSettings(recipe, trainer={"devices": n})).learner
        for n in (1, 2)
    )
    for stage, curves in one.curves.items():
        for name, values in curves.items():
            assert two.curves[stage][name] == pytest.approx(values, abs=1e-4)
    torch.testing.assert_close(
        two.network.state_dict(), one.network.state_dict(), atol=1e-4, rtol=0
    )
    assert one.curves["finetune"]["train_loss"][-1] < one.curves["head"]["train_loss"][0]


def test_a_failing_process_is_reported_and_the_fit_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_CHECKPOINTS", 0)
    with pytest.raises(MiDeepError, match="A training process failed"):
        small_fit(checkpoints=tmp_path, devices=2, callbacks=[FailIn(2)])
    assert not [child for child in multiprocessing.active_children() if "Loky" not in child.name]
    resumed = small_fit(checkpoints=tmp_path, devices=2, callbacks=[FailIn(1)])
    np.testing.assert_equal(resumed.state(), small_fit(devices=2).state())


@pytest.mark.skipif(psutil.WINDOWS, reason="Windows names its loopback interface otherwise")
def test_the_processes_use_loopback_only(tmp_path):
    small_fit(devices=2, max_epochs=1, callbacks=[RecordSockets(tmp_path)])
    addresses = [file.read_text(encoding="utf-8").split() for file in tmp_path.iterdir()]
    assert len(addresses) == 2
    assert all(used and set(used) <= {"127.0.0.1", "::1"} for used in addresses)


def test_one_of_joblibs_workers_can_start_processes_too():
    before = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(joblib.parallel.DEFAULT_BACKEND, force=True)  # as in a worker
    try:
        assert small_fit(devices=2, max_epochs=1).curves["pretrain"]["train_loss"]
    finally:
        multiprocessing.set_start_method(before, force=True)
