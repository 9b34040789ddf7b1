"""Stand-ins for a headset: a recording to replay, and a simulated participant."""

import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mi_deep.data.recording import Recording
from mi_deep.online.streams.player import Tape


def as_tape(recording: Recording) -> Tape:
    gaps = {gap.sample: gap.seconds for gap in recording.gaps}
    return Tape(recording.samples, recording.sfreq, recording.channels, recording.markers, gaps)


def simulated_stream_name() -> str:
    return f"simulated-{uuid.uuid4().hex[:6]}"


@contextmanager
def in_background(play: Callable[[threading.Event], None]) -> Iterator[None]:
    """Run ``play(stop)`` on a thread for as long as the block lasts."""
    stop = threading.Event()
    thread = threading.Thread(target=play, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
