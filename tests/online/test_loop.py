from contextlib import closing

import numpy as np
import pylsl
import pytest
from live_rig import CHANNELS, PATIENCE, Headset, Listener, Running, obvious_eeg, unique, wait_for

from mi_deep import Decoder
from mi_deep.data.simulator import SimulatedBrain
from mi_deep.online.decoding.decoding import Outputs
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.loop import Loop
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import Finder, LslSettings, numeric_outlet, text_outlet
from mi_deep.online.streams.source import EegSource
from mi_deep.runtime.commands import CommandRule


def test_of_a_long_backlog_every_cue_is_scored_but_only_the_newest_window_is_published(
    quick_run, monkeypatch
):
    # However long its delivery takes here, these stamps are right.
    monkeypatch.setattr("mi_deep.online.placing._SKEW_SECONDS", np.inf)
    name, status, decoder = unique("eeg"), Status(), Decoder.load(quick_run)
    outlet = numeric_outlet(name, "EEG", CHANNELS, "uV", 250)
    source = EegSource(Finder(), StreamChoice(name, timeout=PATIENCE), status)
    loop = Loop(source, status, DecodingSettings(), Outputs(unique("out"), decoder.classes))
    loop.connect(LiveDecoder(decoder, "quick"))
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


def test_no_command_comes_from_a_disconnected_cap_or_from_noise_and_no_cue_is_scored_then():
    brain, random = SimulatedBrain(3, channels=CHANNELS), np.random.default_rng(0)
    shape = (len(CHANNELS), 12 * 160)
    good = [brain.next(3 * 160, label) for label in [None, "left", None, "right"] * 3]
    samples = np.hstack([*good, np.zeros(shape), random.normal(0, 70, shape)]).astype(np.float32)
    name, prefix = unique("eeg"), unique("out")
    eeg = numeric_outlet(name, "EEG", CHANNELS, "uV", 160, speed=100)  # its stamps keep no time
    markers = text_outlet(f"{name}-markers")
    eager = CommandRule(smoothing=0, threshold=0, dwell=0, refractory=0)
    source, decoding = StreamChoice(name, timeout=PATIENCE), DecodingSettings(0.1, commands=eager)
    live_run = LiveRun(LiveSettings(source, decoding, LslSettings(prefix=prefix), markers="auto"))
    live_run.decode_with(LiveDecoder.load("motor"))
    status, cues = live_run.status, {1: "S 7"} | dict.fromkeys((15, 27, 39, 53), "left")
    with Running(live_run) as running:
        commands = Listener(f"{prefix}-commands")
        wait_for(lambda: eeg.have_consumers() and markers.have_consumers())
        began = pylsl.local_clock()
        for second, chunk in enumerate(np.hsplit(samples, 60)):
            if second in cues:
                markers.push_sample([cues[second]], began + second)
            eeg.push_chunk(chunk.T.copy(), began + second + 159 / 160)
            wait_for(lambda second=second: status.n_samples >= 160 * second)
        wait_for(lambda: len(status.results) == 4)
        assert running.told("Marker 'S 7' matches no class")
        assert 30 < commands.heard()[1].max() - began < 36.05
    assert [result.prediction is None for result in status.results] == [False, False, True, True]


def test_what_was_learnt_outlives_a_stream_that_returns_at_another_rate(quick_run, tmp_path):
    name, saved = unique("eeg"), tmp_path / "learnt.onnx"
    source, decoding = StreamChoice(name, timeout=PATIENCE), DecodingSettings(0.2, learn=True)
    lsl = LslSettings(prefix=unique("out"))
    live_run = LiveRun(LiveSettings(source, decoding, lsl, markers="auto", save=saved))
    live_run.decode_with(LiveDecoder.load(str(quick_run)))
    status, markers = live_run.status, text_outlet(f"{name}-markers")
    with Running(live_run) as running:
        with closing(Headset(name)):
            wait_for(lambda: running.told("is ready") and markers.have_consumers())
            markers.push_sample(["right"])  # a lie, so that learning it must show
            wait_for(lambda: status.n_learnt == 1)
        wait_for(lambda: running.told("is lost"))
        with closing(Headset(name, sfreq=500)):
            wait_for(lambda: running.told("has changed"))
    assert status.n_learnt == 1
    before, after = (Decoder.load(path).metadata.readout for path in (quick_run, saved))
    assert not np.allclose(before.weights, after.weights)
