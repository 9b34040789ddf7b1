"""``data=physionet``: the EEG Motor Movement/Imagery Dataset (Schalk et al. 2004)."""

import logging
import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from mi_deep.data.readers import read_recording
from mi_deep.data.recording import Dataset, Run
from mi_deep.dsp.markers import Events, parse_events
from mi_deep.errors import MiDeepError, listed, unknown_choice

logger = logging.getLogger(__name__)

NAME = "physionet"
_FILE_NAME = re.compile(r"S(\d{3})R(\d{2})\.edf", re.IGNORECASE)
_SUBJECTS = range(1, 110)
_ONE_FIST = {"left": "T1", "right": "T2", "rest": "T0"}
_FISTS_OR_FEET = {"fists": "T1", "feet": "T2", "rest": "T0"}
# T1 and T2 mean one thing in runs 3, 4, 7, 8, 11 and 12, and another in the rest.
_MEANINGS = {run: _ONE_FIST if run % 4 in (3, 0) else _FISTS_OR_FEET for run in range(3, 15)}


def physionet(
    path: Path | str | None = None,
    subjects: tuple[int, ...] | None = None,
    runs: tuple[int, ...] | None = None,
    classes: tuple[str, ...] = ("left", "right"),
) -> Dataset:
    """PhysioNet's EEG Motor Movement/Imagery Dataset: 109 people, 64 channels, 160 Hz.

    Parameters
    ----------
    path : path-like, optional
        The folder that holds ``S001``, ``S002`` and so on. By default, what MNE's data folder
        lacks is downloaded into it.
    subjects : sequence of int, optional
        By default, all that are there.
    runs : sequence of int, optional
        By default, all that cue one of ``classes``. Odd runs are executed movements.
    classes : sequence of str
        Two or more of ``left``, ``right``, ``fists``, ``feet`` and ``rest``.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``. No samples are read yet.

    References
    ----------
    Schalk et al. (2004). BCI2000: a general-purpose brain-computer interface (BCI) system.
    IEEE Transactions on Biomedical Engineering 51(6), 1034-1043.
    """
    subjects, runs = (None if n is None else np.ravel(n).tolist() for n in (subjects, runs))
    for label in parse_events(list(classes), "data.classes"):
        if label not in (known := [*_ONE_FIST, "fists", "feet"]):
            raise unknown_choice("PhysioNet class", label, known)
    movements = set(classes) - {"rest"}  # every run has rest
    useful = [run for run, cues in _MEANINGS.items() if movements & set(cues)]
    if wrong := [run for run in runs or () if run not in useful]:
        raise MiDeepError(
            f"PhysioNet run {listed(wrong)} has no trials of {listed(classes)}. "
            f"Choose data.runs from {listed(useful)}, or other data.classes."
        )
    if wrong := [subject for subject in subjects or () if subject not in _SUBJECTS]:
        raise MiDeepError(f"PhysioNet has subjects 1 to 109; data.subjects names {listed(wrong)}.")
    if path is None:
        files = _download(subjects or _SUBJECTS, runs or useful)
    else:
        files = _find(Path(path).expanduser(), subjects, runs, useful)
    made = tuple(
        Run(
            partial(read_recording, file),
            str(file),
            str(subject),
            run=str(run),
            executed=run % 2 == 1,
            events=run_events(file, classes),
            identity=(file,),
        )
        for (subject, run), file in sorted(files.items())
    )
    markers = {label: (_ONE_FIST | _FISTS_OR_FEET)[label] for label in classes}
    one_meaning = len(set(markers.values())) == len(markers)
    events = parse_events(markers if one_meaning else list(classes))
    return Dataset(NAME, made, events, public=True)


def subject_of(file: Path) -> str | None:
    """Whose recording a file is, if it is named as PhysioNet's are."""
    return str(int(match[1])) if (match := _FILE_NAME.fullmatch(file.name)) else None


def run_events(file: Path, classes: Iterable[str]) -> Events | None:
    """The markers of ``classes`` in a PhysioNet file; None for a file that is not named as one."""
    if (match := _FILE_NAME.fullmatch(file.name)) is None:
        return None
    cues = _MEANINGS.get(int(match[2]), {})
    return {label: (cues[label],) if label in cues else () for label in classes}


def _find(
    folder: Path, subjects: Iterable[int] | None, runs: Iterable[int] | None, useful: list[int]
) -> dict[tuple[int, int], Path]:
    remedy = (
        "Point data.path at the folder that holds S001, S002 and so on, or omit it to download."
    )
    if not folder.is_dir():
        raise MiDeepError(f"The folder {folder} does not exist. {remedy}")
    matches = ((_FILE_NAME.fullmatch(file.name), file) for file in sorted(folder.rglob("[Ss]*")))
    present = {(int(match[1]), int(match[2])): file for match, file in matches if match}
    if not present:
        raise MiDeepError(f"{folder} holds no PhysioNet file such as S001R04.edf. {remedy}")
    available = sorted({subject for subject, _ in present})
    files: dict[tuple[int, int], Path] = {}
    for subject in subjects or available:
        wanted = runs or [run for run in useful if (subject, run) in present] or useful
        if missing := [f"S{subject:03}R{r:02}.edf" for r in wanted if (subject, r) not in present]:
            raise MiDeepError(
                f"{folder} lacks {listed(missing)}; it has subjects {listed(available, most=20)}. "
                "Change data.subjects or data.runs, or omit data.path to download."
            )
        files |= {(subject, run): present[subject, run] for run in wanted}
    return files


def _download(subjects: Iterable[int], runs: Iterable[int]) -> dict[tuple[int, int], Path]:
    from mne.datasets import eegbci  # slow to import, and a local folder does not need it

    logger.info("Fetching any PhysioNet files that MNE's data folder lacks (2.5 MB each).")
    files: dict[tuple[int, int], Path] = {}
    runs = list(runs)
    for subject in subjects:
        try:
            paths = eegbci.load_data(subject, runs, update_path=False, verbose="error")
        except (OSError, ValueError) as error:
            raise MiDeepError(
                f"Cannot download PhysioNet subject {subject} ({type(error).__name__}). "
                "Check the connection, or give a local copy with data.path=FOLDER."
            ) from error
        files |= {(subject, run): Path(path) for run, path in zip(runs, paths, strict=True)}
    return files
