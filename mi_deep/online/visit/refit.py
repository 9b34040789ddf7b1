"""Fitting a decoder in another process, which acquisition neither waits for nor dies with."""

import contextlib
import io
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection
from pathlib import Path

from mi_deep.errors import MiDeepError
from mi_deep.online.status import Account

Fit = Callable[[list[Path], frozenset[str], Path], Account]
"""Takes recordings, electrodes to leave out and a new folder for a decoder.onnx. It must pickle."""

_LOWER_PRIORITY = 5


class Refit:
    def __init__(
        self, fit: Fit, recordings: list[Path], left_out: frozenset[str], out: Path
    ) -> None:
        context = multiprocessing.get_context("spawn")
        self._answer, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_work, args=(fit, recordings, left_out, out, sender))
        self._process.start()
        sender.close()

    def done(self) -> bool:
        return self._answer.poll()

    def account(self) -> Account:
        """Once ``done``: what the fit has to say, with every warning that it logged."""
        try:
            answer = self._answer.recv()
        except (EOFError, OSError):
            self._process.join()
            answer = f"Its process ended with code {self._process.exitcode}."
        if isinstance(answer, str):
            raise MiDeepError(answer)
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._process.close()
        self._answer.close()


def _work(
    fit: Fit, recordings: list[Path], left_out: frozenset[str], out: Path, answer: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with contextlib.suppress(AttributeError, OSError):
        os.nice(_LOWER_PRIORITY)
    log = BufferingHandler(sys.maxsize)
    log.setLevel(logging.WARNING)
    logging.getLogger("mi_deep").addHandler(log)
    # Progress bars would write over the cues in the terminal.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            account = fit(recordings, left_out, out)
            warnings = (*account.warnings, *(record.getMessage() for record in log.buffer))
            answer.send(account._replace(warnings=tuple(dict.fromkeys(warnings))))
        except MiDeepError as error:
            answer.send(str(error))
        except Exception as error:
            answer.send(f"{type(error).__name__}: {error}")
