"""Small simulated data sets held in memory, and ways to tamper with them."""

from dataclasses import replace
from functools import cache

import numpy as np

from mi_deep.data import simulated
from mi_deep.data.recording import Marker
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal

SFREQ = 80
CHANNELS = ("Fp1", "Fp2", "F7", "F8", "FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4")
SHORT = {"window": [0.5, 2.0]}


@cache
def small(subjects=(1,), days=(1,), runs=(1, 2, 3), trials=8, **settings):
    settings = {"channels": CHANNELS, "sfreq": SFREQ, "seconds": 2.5} | settings
    data = simulated(subjects, days, runs, trials=trials, **settings)
    return changed(data, lambda recording, run: recording)


def changed(data, change):
    """``data`` with ``change(recording, run)`` in place of each recording."""

    def held(run):
        recording = change(run.read(), run)
        return replace(run, read=lambda: recording, identity=())

    return replace(data, runs=tuple(map(held, data.runs)))


def relabelled(data, order):
    """Each run's cues get the labels ``order(labels)``, which the signal knows nothing of."""

    def change(recording, run):
        samples, labels = zip(*recording.markers, strict=True)
        return replace(recording, markers=tuple(map(Marker, samples, map(str, order(labels)))))

    return changed(data, change)


def shuffled(data, seed=0):
    return relabelled(data, np.random.default_rng(seed).permutation)


def planted(data, wave, start=0.0):
    """Adds ``wave(label)``, (channels, times), at ``start`` seconds from each cue."""

    def change(recording, run):
        samples = recording.samples.copy()
        for cue, label in recording.markers:
            first, added = cue + round(start * SFREQ), wave(label)
            samples[:, first : first + added.shape[1]] += added
        return replace(recording, samples=samples)

    return changed(data, change)


def trials_of(data, **signal):
    return load_trials(data, Signal(**{"window": (0.5, 2.0)} | signal), quiet=True)
