"""Fitting a decoder in another process, which acquisition neither waits for nor dies with."""

import contextlib
import io
import multiprocessing
import os
import signal
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

from mi_deep.errors import MiDeepError

Fit = Callable[[list[Path], Path], None]
"""Takes recordings and a new folder, and leaves a decoder.onnx there. It must pickle."""

_LOWER_PRIORITY = 5


class Refit:
    def __init__(self, fit: Fit, recordings: list[Path], out: Path) -> None:
        context = multiprocessing.get_context("spawn")
        self._answer, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(fit, recordings, out, sender))
        self._process.start()
        sender.close()

    def done(self) -> bool:
        return self._answer.poll()

    def check(self) -> None:
        """Once ``done``: raise what went wrong, if anything did."""
        try:
            failure = self._answer.recv()
        except (EOFError, OSError):
            self._process.join()
            failure = f"Its process ended with code {self._process.exitcode}."
        if failure:
            raise MiDeepError(failure)

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self._answer.close()


def _work(fit: Fit, recordings: list[Path], out: Path, answer: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with contextlib.suppress(AttributeError, OSError):
        os.nice(_LOWER_PRIORITY)
    # Progress bars would write over the cues in the terminal.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            fit(recordings, out)
            answer.send(None)
        except MiDeepError as error:
            answer.send(str(error))
        except Exception as error:
            answer.send(f"{type(error).__name__}: {error}")
