"""A headset that tests can break, and a session that runs beside the test, over real LSL."""

import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pylsl

from mi_deep.online.streams.lsl import configure

configure("machine")

CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
WINDOW = (0.1, 0.7)
PATIENCE = 60


def unique(kind):
    return f"test-{kind}-{uuid.uuid4().hex[:8]}"


def wait_for(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return value


def obvious_eeg(times, imagining, random, channels=CHANNELS):
    """Microvolts with a mu rhythm that all but vanishes opposite the imagined hand."""
    samples = random.normal(0, 4, (len(channels), len(times)))
    for row, name in enumerate(channels):
        if name in ("C3", "C4"):
            quiet = (name, imagining) in (("C3", "right"), ("C4", "left"))
            samples[row] += (2 if quiet else 20) * np.sin(2 * np.pi * (11 + (name == "C4")) * times)
    return samples


class Headset(threading.Thread):
    """Streams in real time. ``fault(samples, stamps)`` returns the chunks to send instead."""

    def __init__(self, name, channels=CHANNELS, sfreq=250, unit="microvolts", scale=1.0, clock=0.0):
        super().__init__(daemon=True)
        info = pylsl.StreamInfo(name, "EEG", len(channels), sfreq, "double64", name)
        info.set_channel_labels(list(channels))
        info.set_channel_units(unit)
        self.outlet = pylsl.StreamOutlet(info)
        self.channels, self.sfreq, self.scale, self.clock = channels, sfreq, scale, clock
        self.imagining = lambda: "left"
        self.fault = None
        self.sent = []
        self._closed = threading.Event()
        self.start()

    def run(self):
        random, count = np.random.default_rng(0), round(self.sfreq / 50)
        while not self.outlet.have_consumers():
            if self._closed.wait(0.005):
                return
        self.began, position = pylsl.local_clock(), 0
        while True:
            times = (position + np.arange(count)) / self.sfreq
            if self._closed.wait(max(0, self.began + times[-1] - pylsl.local_clock())):
                return
            position += count
            chunk = (
                obvious_eeg(times, self.imagining(), random, self.channels),
                self.began + times,
            )
            for samples, stamps in fault(*chunk) if (fault := self.fault) else [chunk]:
                self.outlet.push_chunk(samples.T * self.scale, (stamps + self.clock).tolist())
                self.sent.append(samples)

    def close(self):
        self._closed.set()
        self.join()
        self.outlet = None

    def samples(self):
        return np.concatenate(list(self.sent), axis=1)


class Listener:
    def __init__(self, name):
        (info,) = pylsl.resolve_byprop("name", name, timeout=PATIENCE)
        self.inlet = pylsl.StreamInlet(info)
        self.inlet.info(PATIENCE)  # or the first pull_chunk asks for it, with no timeout
        self.inlet.open_stream(PATIENCE)
        self._values, self._stamps = [], []

    def heard(self):
        """Everything so far, and its stamps."""
        while (chunk := self.inlet.pull_chunk())[1]:
            self._values += chunk[0]
            self._stamps += chunk[1]
        return self._values, np.array(self._stamps)

    def first_after(self, moment):
        return wait_for(lambda: next((s for s in self.heard()[1] if s > moment), None))

    def texts(self):
        return [text for (text,) in self.heard()[0]]


class Running(threading.Thread):
    """Runs a session until the block ends, and raises there whatever the session raised."""

    def __init__(self, session):
        super().__init__(daemon=True)
        self.session, self.error = session, None

    def run(self):
        try:
            self.session.run()
        except Exception as error:
            self.error = error

    def told(self, text):
        return any(text in notice.text for notice in self.session.status.notices.copy())

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.session.controls.act("stop")
        self.join(PATIENCE)
        assert not self.is_alive()
        if self.error:
            raise self.error


@contextmanager
def command(*words, python=()):
    """The mi-deep command in a process of its own. One that hangs is killed, so reads end too."""
    with subprocess.Popen(
        [sys.executable, *python, "-m", "mi_deep", *map(str, words)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    ) as process:
        (watchdog := threading.Timer(4 * PATIENCE, process.kill)).start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()
