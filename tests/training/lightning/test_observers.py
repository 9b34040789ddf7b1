import csv

import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.loggers import Logger
from training_support import DATA, DATA_OVERRIDES, small_fit

import mi_deep
from mi_deep.cli.main import main
from mi_deep.data import simulated

RESTLESS = {"schedule": "constant", "lr": 0.3}


class Rows(Logger):
    name, version = "rows", 0

    def __init__(self):
        self.rows = []

    def log_hyperparams(self, *_):
        pass

    def log_metrics(self, metrics, step=None):
        self.rows.append(metrics)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # between MLflow and SQLAlchemy
def test_the_groups_reach_mlflow_and_lightnings_callbacks(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "")  # so that what MLflow notes there is undone
    monkeypatch.delenv("MLFLOW_TRACKING_URI")
    mlflow = pytest.importorskip("mlflow", reason="the mlflow extra is not installed")
    monkeypatch.chdir(tmp_path)
    words = ["logger=[csv,mlflow]", "callbacks=[early_stopping,model_checkpoint,lr_monitor]"]
    words += ["callbacks.early_stopping.patience=2", "recipe.pretrain={schedule:constant,lr:0.3}"]
    assert main(["train", *DATA_OVERRIDES, *words, "report=false", "out=run"]) == 0

    with (tmp_path / "run/logs/pretrain/metrics.csv").open(encoding="utf-8") as file:
        losses = [float(row["val_loss"]) for row in csv.DictReader(file) if row["val_loss"]]
    assert len(losses) == np.argmin(losses) + 3
    (kept,) = tmp_path.rglob("*.ckpt")
    assert kept.parent == tmp_path / "run/logs/pretrain/checkpoints"
    assert torch.load(kept, weights_only=True)["epoch"] == np.argmin(losses)
    store = mlflow.MlflowClient("sqlite:///mlflow.db")
    (run,) = store.search_runs([store.get_experiment_by_name("mi-deep").experiment_id])
    logged = [m.value for m in store.get_metric_history(run.info.run_id, "val_loss")]
    assert logged == pytest.approx(losses)
    assert (run.info.run_name, run.info.status) == ("run/logs/pretrain", "FINISHED")
    assert run.data.params["recipe/pretrain/lr"] == "0.3"
    assert run.data.metrics["lr-AdamW"] == 0.3


def test_objects_from_python_see_the_final_fit_alone(tmp_path):
    logger, best = Rows(), ModelCheckpoint(tmp_path / "best", monitor="val_accuracy", mode="max")
    trainer = {"max_epochs": 3, "logger": logger, "callbacks": [best]}
    result = mi_deep.train(simulated(**DATA), trainer=trainer, report=False, out=tmp_path / "run")
    assert result.metrics["n_trials"] == 40
    assert [row["epoch"] for row in logger.rows] == [0, 1, 2]
    assert best.best_model_score == max(row["val_accuracy"] for row in logger.rows)
    assert list(map(str, (tmp_path / "best").iterdir())) == [best.best_model_path]


def test_one_early_stopping_object_starts_afresh_in_each_fit():
    settings = {"max_epochs": 50, "callbacks": [EarlyStopping("val_loss", patience=2)]}
    first, second = (small_fit(RESTLESS, **settings).curves["pretrain"] for _ in range(2))
    assert first == second
    assert len(first["val_loss"]) == np.argmin(first["val_loss"]) + 3


def test_a_classifier_feeds_its_logger():
    logger, random = Rows(), np.random.default_rng(0)
    classifier = mi_deep.Classifier(
        "eegnet", sfreq=100, trainer={"max_epochs": 2, "logger": logger}
    )
    classifier.fit(random.normal(size=(8, 3, 100)), np.arange(8) % 2)
    assert [row["epoch"] for row in logger.rows] == [0, 1]
