"""Simulated EEG, the faults of a cheap headset, and playing both through ``FilteredSignal``."""

from functools import cache
from typing import NamedTuple

import numpy as np

from mi_deep.data.simulator import SimulatedBrain
from mi_deep.dsp.chain import Chain, ChainDesign
from mi_deep.dsp.filtered import FilteredSignal
from mi_deep.dsp.signal import Signal

NAMES = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
THREE = ("C3", "Cz", "C4")


@cache
def _eeg(seconds, names, sfreq, day):
    return SimulatedBrain(channels=names, sfreq=sfreq, day=day).next(round(seconds * sfreq))


def eeg(seconds=30, names=NAMES, sfreq=125, day=1):
    return _eeg(seconds, names, sfreq, day).astype(float)


def noise(shape, uv, seed=0):
    return np.random.default_rng(seed).normal(0, uv, shape)


def hum(shape, hz, uv, sfreq=125):
    """With its own amplitude and phase at each electrode."""
    size, phase = np.random.default_rng(1).uniform([0.3, 0], [1, 6], (shape[0], 2)).T[..., None]
    return uv * size * np.sin(2 * np.pi * hz * np.arange(shape[1]) / sfreq + phase)


def design_of(names=NAMES, sfreq=125, **settings):
    return ChainDesign.of(Signal(channels=names, sfreq=sfreq, **settings))


def calibration_of(samples, names=NAMES, sfreq=125, **settings):
    return np.cov(Chain(design_of(names, sfreq, **settings), names, sfreq).process(samples))


class Step(NamedTuple):
    second: float
    samples: np.ndarray
    rebuilt: tuple
    fault: str
    fit: bool


class Played(NamedTuple):
    steps: list
    events: list
    signal: FilteredSignal

    @property
    def markers(self):
        return [event.marker.removeprefix("repair/") for event in self.events]

    def between(self, start, stop=np.inf):
        steps = [step for step in self.steps if start <= step.second < stop]
        assert steps
        return steps

    def error_against(self, other, start):
        """The RMS difference of the windows from ``start`` on, as a share of the other's RMS."""
        ours, theirs = (np.array([s.samples for s in p.between(start)]) for p in (self, other))
        return (ours - theirs).std() / theirs.std()


def play(
    samples, names=NAMES, sfreq=125, *, design=None, cuts=(), step=1.0, commands=False, **options
):
    """The 2 s window at each ``step``, and with ``commands`` whether one could be sent."""
    design = design or design_of(names, sfreq)
    length, hop = round(2 * design.sfreq), round(step * design.sfreq)
    signal = FilteredSignal(design, names, sfreq, length, **{"repair": True, **options})
    steps, events, stop = [], [], length
    for index, chunk in enumerate(np.split(samples, sorted(cuts), axis=1)):
        for after_gap in signal.feed(chunk):
            stop = length if after_gap else stop
            while stop <= signal.stop:
                window, rebuilt, fault = signal.window(stop - length, stop)
                fit = commands and not fault and signal.fit_for_command(stop)
                second = (signal.sample_of(stop - 1) + 1) / sfreq
                steps.append(Step(second, window.copy(), rebuilt, fault, fit))
                stop += hop
        if index % 3 == 1:
            events += signal.repairs()
    return Played(steps, events + signal.repairs(), signal)
