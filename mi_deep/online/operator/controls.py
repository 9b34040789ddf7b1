"""What the operator and the participant can ask for, from the page or from the keyboard."""

import os
import queue
import sys
import threading

import pylsl

from mi_deep.online.status import Status

ACTIONS = ("go", "practice", "refit", "another", "pause", "resume", "stop")
KEYS = "Enter starts or resumes. Type t (practise), p (pause), r (refit) or q (stop), then Enter."
_KEY_ACTIONS = {"": "go", "t": "practice", "p": "pause", "r": "refit", "a": "another", "q": "stop"}


def has_keyboard() -> bool:
    """False in a background job too, which the system would suspend for reading the terminal."""
    try:
        return os.isatty(0) and (sys.platform == "win32" or os.tcgetpgrp(0) == os.getpgrp())
    except OSError:
        return False


class Controls:
    def __init__(self, status: Status) -> None:
        self._status = status
        self.requests: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.appeared: queue.SimpleQueue[tuple[int, float]] = queue.SimpleQueue()

    def act(self, action: str) -> None:
        status = self._status
        if action == "stop":
            status.stopping = True
        elif action == "pause" and not status.paused:
            status.paused = True
            status.tell("Paused: no new cue and no command. Acquisition goes on.")
        elif action in ("resume", "go") and status.paused:
            status.paused = False
            status.tell("Resumed.")
            if action == "go" and status.screen.waits_for == "start":  # paused in the last trial
                self.requests.put(action)
        elif action in status.offers or (action == "go" and status.screen.waits_for):
            self.requests.put(action)

    def leave_out(self, electrode: str, out: bool) -> None:
        status = self._status
        with status.changed:
            others = status.left_out - {electrode}
            status.left_out = others | {electrode} if out else others

    def note_appearance(self, screen_number: int) -> None:
        """A page has just drawn this screen."""
        if screen_number == self._status.screen.number and self._status.screen.timed:
            self.appeared.put((screen_number, pylsl.local_clock()))

    def listen_to_keyboard(self) -> None:
        threading.Thread(target=self._read_keys, daemon=True).start()

    def _read_keys(self) -> None:
        # Not sys.stdin, whose lock a waiting thread would still hold when Python exits.
        while typed := os.read(0, 256):
            for line in typed.decode(errors="replace").splitlines():
                if action := _KEY_ACTIONS.get(line.strip().lower()):
                    self.act(action)
