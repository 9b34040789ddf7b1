"""A decoder that takes a moment to train, on simulated data."""

from functools import cache

from mi_deep.data import simulated
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.export import export_decoder
from mi_deep.training.fitting import fit
from mi_deep.training.learner import FitSettings

CHANNELS = ("C3", "Cz", "C4")


def small_data(runs=(1,), **settings):
    return simulated((1,), runs=runs, **{"channels": CHANNELS, "trials": 6, **settings})


@cache
def small_fit(**signal):
    trials = load_trials(small_data(), Signal(**{"window": (0.5, 1.5), **signal}))
    return fit(trials, choose_model("tangent"), FitSettings(choose_recipe("quick")))


def small_decoder(**signal):
    return export_decoder(small_fit(**signal))[1]
