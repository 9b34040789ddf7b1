"""Splitting trials by subject, run or stretch of time, never at random."""

import numpy as np

from mi_deep.data.cutting import MARGIN_SECONDS
from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError


def validation_split(trials: Trials, share: float) -> tuple[np.ndarray, np.ndarray]:
    """Indices to learn from and to validate on: the latest imagined trials of each subject."""
    held = np.zeros(len(trials), bool)
    subjects = trials.subjects
    for subject in np.unique(subjects):
        own = np.flatnonzero((subjects == subject) & ~trials.table["executed"])
        held[own[len(own) - max(1, round(share * len(own))) :]] = True
    learn = np.flatnonzero(~held & ~overlapping(trials, held))
    if len(np.unique(trials.labels[learn])) < len(trials.classes):
        raise MiDeepError(
            "Too few trials are left to learn every class after holding some back for validation. "
            "Add runs, or use recipe=quick, which holds none back."
        )
    return learn, np.flatnonzero(held)


def overlapping(trials: Trials, held: np.ndarray) -> np.ndarray:
    """Which trials share samples with a ``held`` one, at any time shift."""
    reach = trials.n_times / trials.sfreq + MARGIN_SECONDS
    runs, onsets = trials.table["run"], trials.table["onset"]
    near = np.zeros(len(trials), bool)
    for run in np.unique(runs[held]):
        inside = runs == run
        distances = np.abs(onsets[inside, None] - onsets[inside & held])
        near[inside] = (distances < reach).any(axis=1)
    return near
