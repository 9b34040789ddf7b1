"""Using a trained run as the base for new recordings."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mi_deep.data.fingerprint import shared_signal
from mi_deep.data.recording import Dataset, Run
from mi_deep.data.sources import physionet
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.dsp.signal import Signal
from mi_deep.errors import listed
from mi_deep.settings import from_mapping
from mi_deep.training.fitting import Fitted
from mi_deep.training.storage import WEIGHTS

_CORPORA = {"PhysionetMI": physionet.NAME}  # MOABB's name for the same people


def load_for_base(base: Fitted, data: Dataset, changes: Mapping[str, Any]) -> Trials:
    """Trials with the base's signal: its channels if they are all there, or the like of them."""
    channels = tuple(base.signal.channels)
    with_eyes = any(map(is_near_eyes, channels)) and not base.signal.remove_eyes
    inherited = asdict(base.signal) | {"channels": "all" if with_eyes else "motor"}
    if base.learner.suits_any_rate:
        inherited["sfreq"] = None
    signal = from_mapping(Signal, {**inherited, **data.signal, **changes}, "signal")
    return load_trials(data, signal, preferred=() if "channels" in changes else channels)


def weights_digest(folder: Path) -> str:
    """Tells a base from another that was later trained into the same folder."""
    return hashlib.sha256((folder / WEIGHTS).read_bytes()).hexdigest()


def overlap_warnings(base: Fitted, trials: Trials) -> list[str]:
    """Scores are inflated on recordings, and on people, that the base has learnt from."""
    runs, known = trials.dataset.runs, [source.digest for source in base.sources]
    pairs = shared_signal([*known, *trials.digests])
    if seen := sorted({new - len(known) for old, new in pairs if old < len(known) <= new}):
        return [
            f"The base was already trained on {len(seen)} of these {len(runs)} recordings "
            f"({runs[seen[0]].name}), so the score is inflated. Use a base that has not seen them."
        ]
    # Only a public data set numbers its people the same for everyone.
    people = {(_CORPORA.get(s.dataset, s.dataset), s.subject) for s in base.sources}
    here = (_public_person(trials.dataset, run) for run in runs)
    if same := dict.fromkeys(person[1] for person in here if person and person in people):
        return [
            f"The base was already trained on other runs of subject {listed(same)}, "
            "so the score does not tell how a new person would do."
        ]
    return []


def _public_person(data: Dataset, run: Run) -> tuple[str, str] | None:
    if number := physionet.subject_of(Path(run.name)):
        return physionet.NAME, number
    return (_CORPORA.get(data.name, data.name), run.subject) if data.public else None
