"""Keeping each finished test on disk, so that a killed job does not repeat it."""

import io
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from mi_deep.data.splits import Fold
from mi_deep.evaluation.outcome import Outcome
from mi_deep.files import write_atomically


def kept_outcome(file: Path, fold: Fold, compute: Callable[[], Outcome]) -> Outcome:
    """The outcome stored in ``file``, or else a new one, which is stored there."""
    if file.is_file():
        with file.open("rb") as opened, np.load(opened) as stored:
            decoder, curves = stored["decoder"].tobytes(), json.loads(str(stored["curves"]))
            return Outcome(fold, stored["indices"], stored["probabilities"], decoder, curves)
    outcome, content = compute(), io.BytesIO()
    np.savez(
        content,
        indices=outcome.indices,
        probabilities=outcome.probabilities,
        decoder=np.frombuffer(outcome.decoder, np.uint8),
        curves=json.dumps(outcome.curves),
    )
    write_atomically(file, content.getvalue())
    return outcome
