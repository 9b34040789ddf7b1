"""Using a trained run as the base for new recordings."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mi_deep.data.recording import Dataset
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.dsp.signal import Signal
from mi_deep.settings import from_mapping
from mi_deep.training.fitting import Fitted
from mi_deep.training.storage import WEIGHTS


def load_for_base(base: Fitted, data: Dataset, changes: Mapping[str, Any]) -> Trials:
    """Trials with the base's signal: its channels if they are all there, or the like of them."""
    channels = tuple(base.signal.channels)
    with_eyes = any(map(is_near_eyes, channels)) and not base.signal.remove_eyes
    inherited = asdict(base.signal) | {"channels": "all" if with_eyes else "motor"}
    signal = from_mapping(Signal, {**inherited, **data.signal, **changes}, "signal")
    return load_trials(data, signal, preferred=() if "channels" in changes else channels)


def weights_digest(folder: Path) -> str:
    """Tells a base from another that was later trained into the same folder."""
    return hashlib.sha256((folder / WEIGHTS).read_bytes()).hexdigest()


def overlap_warnings(base: Fitted, trials: Trials) -> list[str]:
    """Scores are inflated on recordings, and on people, that the base has learnt from."""
    runs = trials.dataset.runs
    known = {source.digest for source in base.sources}
    if seen := [run.name for run, d in zip(runs, trials.digests, strict=True) if d in known]:
        return [
            f"The base was already trained on {len(seen)} of these {len(runs)} recordings "
            f"({seen[0]}), so the score is inflated. Use a base that has not seen them."
        ]
    if trials.dataset.name != "physionet":  # elsewhere, equal numbers may be other people
        return []
    people = {source.subject for source in base.sources if source.dataset == "physionet"}
    if same := sorted(people & {run.subject for run in runs}):
        return [
            f"The base was already trained on other runs of subject {', '.join(same)}, "
            "so the score does not tell how a new person would do."
        ]
    return []
