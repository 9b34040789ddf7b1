import subprocess
import sys
import time

import numpy as np
import pytest
import torch
from lightning.pytorch import Callback
from training_support import DATA_OVERRIDES, small_fit

from mi_deep.cli.main import main
from mi_deep.training.lightning import checkpoints

PLATEAU = {"schedule": "plateau", "plateau_patience": 0, "patience": 4, "lr": 0.3}


@pytest.fixture
def every_epoch(monkeypatch):
    monkeypatch.setattr(checkpoints, "SECONDS_BETWEEN_CHECKPOINTS", 0)


class Epochs(Callback):
    def __init__(self, stop_in=None):
        self.seen, self._stop_in = [], stop_in

    def on_train_batch_end(self, trainer, *_):
        if trainer.current_epoch == self._stop_in:
            raise KeyboardInterrupt

    def on_train_epoch_start(self, trainer, module):
        self.seen.append(trainer.current_epoch)


def interrupted(folder, stage, epoch):
    with pytest.raises(KeyboardInterrupt):
        small_fit(stage, folder / "logs", folder, max_epochs=9, callbacks=[Epochs(epoch)])


@pytest.mark.parametrize(("stage", "epoch"), [({}, 1), ({}, 8), (PLATEAU, 2), (PLATEAU, 4)])
def test_a_resumed_fit_equals_an_unbroken_one(tmp_path, every_epoch, stage, epoch):
    unbroken, epochs = small_fit(stage, tmp_path / "unbroken", max_epochs=9), Epochs()
    interrupted(tmp_path, stage, epoch)
    assert torch.load(tmp_path / "pretrain/latest.ckpt", weights_only=True)["state_dict"]
    resumed = small_fit(stage, tmp_path / "logs", tmp_path, max_epochs=9, callbacks=[epochs])
    assert epochs.seen[0] == epoch
    np.testing.assert_equal(resumed.state(), unbroken.state())
    assert resumed.curves == unbroken.curves
    logs = {file.read_bytes() for file in tmp_path.glob("*/pretrain/metrics.csv")}
    assert len(logs) == 1


@pytest.mark.parametrize("damage", [lambda b: b[:-99], lambda b: b[:200] + b"????" + b[204:]])
def test_a_damaged_checkpoint_is_passed_over(tmp_path, every_epoch, caplog, damage):
    interrupted(tmp_path, {}, 2)
    file = tmp_path / "pretrain/latest.ckpt"
    file.write_bytes(damage(file.read_bytes()))
    again = small_fit(checkpoints=tmp_path, max_epochs=9)
    assert "is damaged" in caplog.text
    np.testing.assert_equal(again.state(), small_fit(max_epochs=9).state())


def test_a_killed_command_resumes_to_the_same_decoder(tmp_path, capsys):
    command = ["train", *DATA_OVERRIDES, "trainer.max_epochs=120", "score=false", "report=false"]
    killed, unbroken = tmp_path / "убит [1]", tmp_path / "unbroken"
    eager = (
        "import sys; from mi_deep.cli.main import main\n"
        "from mi_deep.training.lightning import checkpoints\n"
        "checkpoints.SECONDS_BETWEEN_CHECKPOINTS = 0; main(sys.argv[1:])"
    )
    with subprocess.Popen([sys.executable, "-c", eager, *command, f"out={killed}"]) as process:
        while process.poll() is None and not any(killed.rglob("latest.ckpt")):
            time.sleep(0.02)
        process.kill()
    assert not (killed / "metrics.json").exists()

    assert main([*command, f"out={killed}"]) == 0
    assert "Resuming from" in capsys.readouterr().err
    assert main([*command, f"out={unbroken}"]) == 0
    for name in ("decoder.onnx", "logs/pretrain/metrics.csv"):
        assert (killed / name).read_bytes() == (unbroken / name).read_bytes()
    assert {file.name for file in killed.iterdir()} == {file.name for file in unbroken.iterdir()}
