"""A clear simulated person, and playing their runs through a stream."""

from functools import cache

import numpy as np

from mi_deep import Decoder
from mi_deep.data.recording import Marker, Recording

CHANNELS, SFREQ = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"), 80
_SOURCES = {"right": (0, 2, 5), "left": (1, 4, 6), "feet": (3, 7), "rest": ()}


def recording_of(labels, seed=0, depth=0.45, pause=(4.0, 6.0), seconds=4.0):
    """Imagery leaves ``depth`` of a rhythm's amplitude over its limb. Pauses are irregular."""
    random = np.random.default_rng(seed)
    starts = 6 + np.cumsum([0, *(seconds + random.uniform(*pause, len(labels)))])
    onsets = np.round(starts * SFREQ).astype(int)
    spectrum = np.fft.rfft(random.normal(size=(len(CHANNELS) + 4, onsets[-1])))
    hertz = np.fft.rfftfreq(onsets[-1], 1 / SFREQ)
    sources = np.fft.irfft(spectrum * (1 / (1 + hertz) + 0.3 * (abs(hertz - 11) < 3)), onsets[-1])
    sources *= 10 / sources.std()
    for onset, label in zip(onsets, labels, strict=False):
        sources[list(_SOURCES[label]), onset : onset + round(seconds * SFREQ)] *= depth
    common = np.random.default_rng(0).normal(0.6, 0.3, (len(CHANNELS), 4)) @ sources[-4:]
    samples = (sources[: len(CHANNELS)] + common).astype(np.float32)
    return Recording(samples, SFREQ, CHANNELS, tuple(map(Marker, onsets.tolist(), labels)))


def mixed(n, classes=("left", "right"), seed=0):
    return np.random.default_rng(seed).permutation(np.resize(classes, n)).tolist()


@cache
def motor(name="motor", classes=None):
    return Decoder.load(name, channels=CHANNELS, sfreq=SFREQ, classes=classes)


def played(decoder, recording, cuts=(), cued=True, **options):
    """The stream after the recording, its predictions, and its scored cues."""
    stream = decoder.stream(recording.channels, recording.sfreq, **{"step": None} | options)
    for sample, label in recording.markers if cued else ():
        stream.cue(sample, label)
    chunks = np.split(recording.samples, sorted(cuts), axis=1)
    predictions = [prediction for chunk in chunks for prediction in stream.push(chunk)]
    return stream, predictions, stream.scored_cues()


def accuracy(cues):
    return np.mean([cue.prediction.label == cue.label for cue in cues])
