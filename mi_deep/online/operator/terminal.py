"""The live display in the terminal: notices, and one line that is redrawn."""

import logging
import shutil
import sys
import threading

from mi_deep.online.status import Screen, Status

logger = logging.getLogger(__name__)

_REDRAW_SECONDS = 0.1
_LOG_FILE_SECONDS = 2.0
_BAR_WIDTH = 10


class Terminal(threading.Thread):
    """Plain strings on a thread of its own: a full-screen display would hold up the loop."""

    def __init__(self, status: Status, has_page: bool) -> None:
        super().__init__(daemon=True)
        self._status, self._has_page = status, has_page
        self._interactive = sys.stdout.isatty()
        self._closed = False
        self._drawn = 0

    def close(self) -> None:
        with self._status.changed:
            self._closed = True
            self._status.changed.notify_all()
        self.join()

    def run(self) -> None:
        status, screen, idle = self._status, self._status.screen, 0.0
        while not self._closed:
            with status.changed:
                if status.screen is screen:
                    status.changed.wait(_REDRAW_SECONDS)
            self._log_notices()
            previous, screen = screen, status.screen
            if screen is not previous:
                self._open(screen)
            idle += _REDRAW_SECONDS
            has_new_cue = _cue(screen) not in ("", _cue(previous))
            if self._interactive:
                self._draw(status_line(status))
            elif has_new_cue or (status.probabilities and idle > _LOG_FILE_SECONDS):
                self._write(status_line(status) + "\n")
                idle = 0.0
        self._log_notices()
        self._draw("")

    def _open(self, screen: Screen) -> None:
        """What a new screen needs once, beside its line."""
        if (screen.beat or screen.tone) and self._interactive and not self._status.viewers:
            self._write("\a")
        lines = [] if self._has_page else list(screen.instructions)
        if screen.waits_for == "finish":
            lines.append(
                "All runs are done. Press Enter to finish, or a and Enter for another run."
            )
        for line in lines:
            self._draw("")
            self._write(f"{_printable(line)}\n")

    def _log_notices(self) -> None:
        while not self._status.unlogged.empty():
            level, text = self._status.unlogged.get()
            self._draw("")
            logger.log(level, "%s", _printable(text))

    def _draw(self, line: str) -> None:
        if line or self._drawn:
            line = line[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r{line.ljust(self._drawn)}\r")
            self._drawn = len(line)

    def _write(self, text: str) -> None:
        try:
            print(text, end="", flush=True)
        except (OSError, UnicodeError):  # a closed terminal must not end the live run
            return


def status_line(status: Status) -> str:
    screen = status.screen
    parts = [_cue(screen)]
    if status.paused:
        parts.append("paused")
    if status.state != "streaming":
        parts.append(status.state)
    elif status.health.fault:
        parts.append(status.trouble_text or "bad signal")
    elif status.aligning:
        parts.append("aligning")
    elif (probabilities := status.probabilities) and screen.bars == "live":
        width = _BAR_WIDTH if len(probabilities) <= 2 else 0
        parts += [
            f"{label} {p:.2f} {'#' * round(p * width):.<{width}}".rstrip()
            for label, p in probabilities.items()
        ]
    if status.latencies:
        parts.append(f"latency {1000 * status.latencies[-1]:.1f} ms")
    if status.command and screen.bars == "live":
        parts.append(f"command {status.command}")
    if (tally := status.tally).right or tally.wrong:
        parts.append(f"{tally.right} correct, {tally.wrong} wrong, {tally.false} false")
    return _printable(" | ".join(filter(None, [*parts, status.stage])))


def _cue(screen: Screen) -> str:
    return " ".join(filter(None, [screen.text.upper() or "+" * screen.fixation, screen.detail]))


def _printable(text: str) -> str:
    """Stream names and markers come from other programs, and must not steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
