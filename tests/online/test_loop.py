import numpy as np
import pylsl
import pytest
from live_rig import CHANNELS, PATIENCE, obvious_eeg, unique, wait_for

from mi_deep import Decoder
from mi_deep.online.decoding.decoding import DecodingSettings, Outputs
from mi_deep.online.loop import Loop
from mi_deep.online.status import Status
from mi_deep.online.streams.connection import StreamChoice
from mi_deep.online.streams.lsl import Finder, numeric_outlet
from mi_deep.online.streams.source import EegSource


def test_of_a_long_backlog_every_cue_is_scored_but_only_the_newest_window_is_published(quick_run):
    name, status, decoder = unique("eeg"), Status(), Decoder.load(quick_run)
    outlet = numeric_outlet(name, "EEG", CHANNELS, "uV", 250)
    source = EegSource(Finder(), StreamChoice(name, timeout=PATIENCE), status)
    loop = Loop(source, status, DecodingSettings(), Outputs(unique("out"), decoder.classes))
    loop.use(decoder, "quick")
    loop.connect()
    source.read(1)

    random, labels = np.random.default_rng(0), ["left", "right"] * 14
    samples = np.hstack(
        [obvious_eeg(i + np.arange(250) / 250, x, random) for i, x in enumerate(labels)]
    )
    now = pylsl.local_clock()
    outlet.push_chunk(samples.T, now)
    for second, label in enumerate(labels):
        loop.mark(now - (samples.shape[1] - 1) / 250 + second, label)
    wait_for(lambda: source._connection._inlet.samples_available() == samples.shape[1])
    loop.call(lambda: setattr(status, "stopping", True))
    loop.run()

    assert [result.prediction for result in status.results] == labels
    assert (status.n_predictions, status.n_commands) == (1, 0)
    newest = decoder.stream(CHANNELS).push(samples)[-1]
    assert list(status.probabilities.values()) == pytest.approx(newest.probabilities, abs=1e-5)
