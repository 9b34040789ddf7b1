"""One live run over real LSL with no repair, broken in one way after another."""

import time
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest
from live_rig import CHANNELS, WINDOW, Headset, Listener, Running, unique, wait_for

from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.runtime.commands import CommandRule

NOISE = np.random.default_rng(0)
LENGTH = WINDOW[1] - WINDOW[0]
# A command at every step, so that a single one from bad data would show.
EAGER = DecodingSettings(
    repair=False, commands=CommandRule(smoothing=0, threshold=0, dwell=0, refractory=0)
)


@pytest.fixture(scope="module")
def running_rig(quick_run):
    name, prefix = unique("eeg"), unique("out")
    rig = SimpleNamespace(name=name, headset=Headset(name))
    session = LiveRun(
        LiveSettings(StreamChoice(name, timeout=60), EAGER, LslSettings(prefix=prefix))
    )
    session.decode_with(LiveDecoder.load(str(quick_run)))
    with Running(session) as running:
        rig.told, rig.status, rig.controls = running.told, session.status, session.controls
        rig.commands = Listener(f"{prefix}-commands")
        yield rig
    rig.headset.close()


@pytest.fixture
def rig(running_rig):
    running_rig.headset.fault = None
    running_rig.commands.first_after(pylsl.local_clock())
    running_rig.status.notices.clear()
    return running_rig


def break_until_told(rig, spoil, notice, at_least=0.0):
    """The first and last stamp of the samples that were spoilt."""
    spoilt = []

    def fault(samples, stamps):
        spoilt.extend(stamps)
        return spoil(samples, stamps)

    rig.headset.fault = fault
    wait_for(
        lambda: spoilt and spoilt[-1] - spoilt[0] >= at_least and (not notice or rig.told(notice))
    )
    rig.headset.fault = None
    count = len(rig.headset.sent)
    wait_for(lambda: len(rig.headset.sent) > count + 1)
    return spoilt[0], spoilt[-1]


def assert_silent_then_back(rig, bad_from, good_from):
    """No command's window touches the bad stretch, and commands return in time."""
    assert LENGTH - 0.01 <= rig.commands.first_after(bad_from) - good_from <= LENGTH + 5


def with_c3(value):
    def spoil(samples, stamps):
        samples[CHANNELS.index("C3")] = value(len(stamps))
        return [(samples, stamps)]

    return spoil


@pytest.mark.parametrize(
    ("value", "state", "noticed_within"),
    [
        (lambda n: np.nan, "non-finite", 0),
        (lambda n: 0.0, "flat", 0.02),
        (lambda n: NOISE.normal(0, 3000, n), "noisy", 0.02),
    ],
    ids=["nan", "flat", "noise"],
)
def test_a_bad_channel_silences_commands(rig, value, state, noticed_within):
    first, last = break_until_told(rig, with_c3(value), f"C3 is {state}", at_least=LENGTH)
    assert_silent_then_back(rig, first + noticed_within, last)
    wait_for(lambda: rig.told("good again"))


@pytest.mark.parametrize("seconds", [0.0, 0.3], ids=["one chunk", "many"])
def test_no_window_spans_dropped_samples(rig, seconds):
    first, last = break_until_told(rig, lambda *_: [], None, seconds)
    assert_silent_then_back(rig, first, last)
    assert rig.told(f"{last - first + 0.004:.3f} s of signal are missing")


def test_a_stall_is_reported_and_survived(rig):
    assert_silent_then_back(rig, *break_until_told(rig, lambda *_: [], "has stalled"))
    assert rig.told("sending again")


def test_bursts_stamped_on_arrival_are_no_gaps(rig):
    held, gaps = [], rig.status.n_gaps

    def burst(samples, stamps):
        held.append(samples)
        if len(held) < 15:
            return []
        joined = np.concatenate(held, axis=1)
        held.clear()
        if stamps[-1] > began + 1:
            rig.headset.fault = None
        return [(joined, np.full(joined.shape[1], stamps[-1]))]

    began, rig.headset.fault = pylsl.local_clock(), burst
    assert rig.commands.first_after(began + 0.3) < began + 1
    rig.commands.first_after(began + 2)
    assert rig.status.n_gaps == gaps


def test_pausing_holds_commands_back(rig):
    rig.controls.act("pause")
    predictions = rig.status.n_predictions
    wait_for(lambda: rig.status.n_predictions > predictions + 1)
    commands = rig.status.n_commands
    wait_for(lambda: rig.status.n_predictions > predictions + 8)
    assert rig.status.n_commands == commands
    rig.controls.act("resume")


def restart(rig, **changes):
    rig.headset.close()
    died = pylsl.local_clock()
    wait_for(lambda: rig.told("is lost"))
    rig.headset, returned = Headset(rig.name, **changes), pylsl.local_clock()
    rig.headset.imagining = lambda: "right"
    return died, returned


def test_the_source_dies_and_returns_with_unix_time(rig):
    assert_silent_then_back(rig, *restart(rig, clock=time.time() - pylsl.local_clock()))
    assert rig.commands.texts()[-1] == "right"
    assert rig.told("Unix time")


def test_the_source_returns_unusable_and_then_changed(rig):
    died, _ = restart(rig, channels=("O1", "O2", "C3"))
    wait_for(lambda: rig.told("Decoding has stopped") and rig.told("Missing channels"))
    rig.status.notices.clear()
    shuffled = ("Counter", *CHANNELS[::-1], "Fp1")
    _, returned = restart(rig, channels=shuffled, sfreq=500, unit="", scale=1e-6)
    assert_silent_then_back(rig, died, returned)
    assert rig.commands.texts()[-1] == "right"
    assert rig.told("9 EEG channels at 500 Hz")
    assert rig.told("Taking the unit as V")
