import csv
import signal

import numpy as np
import pytest
import torch
from lightning.pytorch import Callback
from lightning.pytorch.callbacks import LambdaCallback
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from training_support import small_fit

from mi_deep.errors import MiDeepError


def test_the_csv_log_has_a_row_for_each_epoch(tmp_path):
    curves = small_fit({"validation": 0.2}, logs=tmp_path / "лог [1]").curves["pretrain"]
    with (tmp_path / "лог [1]/pretrain/metrics.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["epoch"] for row in rows] == ["0", "1", "2", "3"]
    assert {name: [float(row[name]) for row in rows] for name in curves} == curves
    assert len(curves) == 4


def test_tensorboard_reads_the_curves(tmp_path):
    curves = small_fit(logs=tmp_path, logger="tensorboard").curves["pretrain"]
    events = EventAccumulator(str(tmp_path / "pretrain")).Reload().Scalars("train_loss")
    assert [event.value for event in events] == pytest.approx(curves["train_loss"])


def test_nothing_is_written_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_fit(logs=tmp_path, logger=False, enable_checkpointing=True)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_epoch": 3}, "Did you mean max_epochs"),
        ({"max_epochs": "many"}, "trainer.max_epochs must be a whole number"),
        ({"max_epochs": -1}, "0 or more"),
        ({"gradient_clip_val": "high"}, "trainer.gradient_clip_val must be"),
        ({"accelerator": "quantum"}, "trainer.accelerator=quantum"),
        ({"devices": 0}, "trainer.devices=0"),
        ({"precision": 7}, "trainer.precision=7"),
        ({"logger": "wandb"}, "Choose from: csv, mlflow, tensorboard"),
        ({"strategy": "quantum"}, "trainer.strategy=quantum"),
        ({"strategy": DDPStrategy(), "devices": 2}, "whole command again"),
        ({"num_nodes": 2}, "one machine"),
        ({"callbacks": [3]}, "Callback objects"),
        ({"callbacks": {"_target_": "torch.nn.ELU"}}, "no Lightning Callback"),
        ({"limit_train_batches": 0.01}, "trainer.limit_train_batches=0.01"),
    ],
)
def test_a_wrong_setting_gets_a_short_error(settings, message):
    with pytest.raises(MiDeepError, match=message) as raised:
        small_fit(**settings)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    "settings",
    [
        {"gradient_clip_val": 0.01},
        {"accumulate_grad_batches": 2},
        {"precision": "bf16-mixed", "gradient_clip_val": 1},
    ],
)
def test_settings_reach_lightning(settings):
    changed, plain = small_fit(**settings), small_fit()
    assert changed.curves != plain.curves
    assert changed.to_onnx().graph.node


def test_another_strategy_and_accelerator_pass_through():
    class Marked(SingleDeviceStrategy):
        pass

    seen = []
    watch = LambdaCallback(on_train_start=lambda trainer, _: seen.append(type(trainer.strategy)))
    small_fit(strategy=Marked(), callbacks=[watch])
    assert small_fit(accelerator="auto", callbacks=[watch]).curves["pretrain"]["train_loss"]
    assert seen == [Marked, SingleDeviceStrategy]


def test_double_precision_trains_and_still_exports():
    seen = set()
    watch = LambdaCallback(on_train_batch_end=lambda _, module, *rest: seen.add(module.dtype))
    assert small_fit(precision="64-true", callbacks=[watch]).to_onnx().graph.node
    assert seen == {torch.float64}


def test_early_stopping_ends_on_the_best_epoch():
    stage = {"patience": 2, "schedule": "constant", "lr": 0.3}
    stopped = small_fit(stage, max_epochs=50)
    losses = stopped.curves["pretrain"]["val_loss"]
    best = int(np.argmin(losses))
    assert len(losses) == best + 3 < 50
    np.testing.assert_equal(stopped.state(), small_fit(stage, max_epochs=best + 1).state())


def test_a_plateau_lowers_the_rate():
    rates = []

    class Watch(Callback):
        def on_train_epoch_start(self, trainer, module):
            rates.append(trainer.optimizers[0].param_groups[0]["lr"])

    stage = {"schedule": "plateau", "plateau_patience": 0, "plateau_factor": 0.5, "lr": 0.3}
    losses = small_fit(stage, max_epochs=10, callbacks=[Watch()]).curves["pretrain"]["val_loss"]
    setbacks = np.cumsum(losses > np.minimum.accumulate(losses))
    assert setbacks[-2] > 0
    assert rates[1:] == pytest.approx(0.3 * 0.5 ** setbacks[:-1])


def test_ctrl_c_interrupts_and_leaves_the_caller_as_it_was():
    class Press(Callback):
        def on_train_batch_end(self, *_):
            raise KeyboardInterrupt

    handler, random = signal.getsignal(signal.SIGINT), torch.get_rng_state()
    with pytest.raises(KeyboardInterrupt):
        small_fit(callbacks=[Press()])
    assert signal.getsignal(signal.SIGINT) == handler
    assert torch.equal(torch.get_rng_state(), random)


def test_only_a_long_fit_keeps_the_callers_threads():
    seen = []

    class Count(Callback):
        def on_train_start(self, trainer, module):
            seen.append(torch.get_num_threads())

    before = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        for epochs in (2, 100):
            small_fit(max_epochs=epochs, max_steps=1, callbacks=[Count()])
        assert [*seen, torch.get_num_threads()] == [1, 2, 2]
    finally:
        torch.set_num_threads(before)
