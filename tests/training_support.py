"""A small fit for the tests of the trainer, and callbacks that its child processes can import."""

from functools import cache

import psutil
from lightning.pytorch import Callback

from mi_deep.data.sources.simulated import simulated
from mi_deep.data.trials import load_trials
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings

DATA = {"subjects": (1,), "runs": (1, 2), "trials": 10, "channels": ("C3", "Cz", "C4")}
DATA_OVERRIDES = [
    "data.subjects=[1]",
    "data.runs=[1,2]",
    "data.trials=10",
    "data.channels=[C3,Cz,C4]",
]


@cache
def small_trials():
    return load_trials(simulated(**DATA), choose_signal("motor"))


def small_fit(stage=None, logs=None, checkpoints=None, **trainer):
    recipe = choose_recipe({"batch_size": 16, "pretrain": stage or {}})
    training = FitSettings(recipe, 0, {"max_epochs": 4} | trainer, None, logs, checkpoints)
    return fit(small_trials(), choose_model("eegnet"), training).learner


class FailIn(Callback):
    def __init__(self, epoch):
        self._epoch = epoch

    def on_train_batch_end(self, trainer, *_):
        if trainer.current_epoch == self._epoch and trainer.global_rank == 1:
            raise OSError("the disk is gone")


class RecordSockets(Callback):
    def __init__(self, folder):
        self._folder = folder

    def on_train_batch_end(self, trainer, *_):
        sockets = psutil.Process().net_connections("inet")
        ends = [end.ip for socket in sockets for end in (socket.laddr, socket.raddr) if end]
        (self._folder / str(trainer.global_rank)).write_text(" ".join(ends), encoding="utf-8")
