"""Keeping each finished test on disk, so that a killed job does not repeat it."""

import io
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mi_deep.data.splits import Fold
from mi_deep.evaluation.outcome import Outcome
from mi_deep.files import write_atomically


def kept_outcome(file: Path, compute: Callable[[], Outcome]) -> Outcome:
    """The outcome stored in ``file``, or else a new one, which is stored there."""
    if file.is_file():
        with file.open("rb") as opened, np.load(opened) as stored:
            return Outcome(
                Fold(stored["train"], stored["test"]),
                stored["indices"],
                stored["probabilities"],
                stored["decoder"].tobytes(),
                json.loads(str(stored["curves"])),
                stored["start"].tobytes(),
            )
    outcome, content = compute(), io.BytesIO()
    np.savez(
        content,
        train=outcome.fold.train,
        test=outcome.fold.test,
        start=np.frombuffer(outcome.start, np.uint8),
        indices=outcome.indices,
        probabilities=outcome.probabilities,
        decoder=np.frombuffer(outcome.decoder, np.uint8),
        curves=json.dumps(outcome.curves),
    )
    write_atomically(file, content.getvalue())
    return outcome
