"""Finding the recordings in a folder, among the sidecars, copies and notes that lie with them."""

import glob
import logging
import os
import re
from pathlib import Path

from mi_deep.data.naming import Entry, name_recordings
from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.delimited import holds_samples
from mi_deep.data.readers.formats import (
    ARRAYS,
    EASY,
    TEXT,
    THROUGH_MNE,
    format_of,
    header_file,
    is_one_recording,
)
from mi_deep.data.readers.sidecars import stem
from mi_deep.data.readers.variables import holds_signal
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

_OTHER_FOLDERS = {"derivatives", "sourcedata", "code", "stimuli", "phenotype", "__MACOSX"}
_SIDECAR = re.compile(
    r"(.*[_. -])?(events|channels|electrodes|scans|sessions|participants|physio|eve|ica|ave|cov"
    r"|intervalmarker)",
    re.IGNORECASE,
)
_LATER_PART = re.compile(r"-\d+\.fif|_split-\d+")
_ANYONES_SUFFIXES = (*ARRAYS.suffixes, ".dat", ".data", ".eeg", ".raw", ".con")


def find_recordings(
    path: Path, encoding: str | None = None, layout: str | None = None
) -> list[Entry]:
    """The recordings of a file, folder or glob, in order of subject and time."""
    if is_one_recording(path):
        return name_recordings([header_file(path)], path.parent, layout)
    root, matches = (path, [path]) if path.is_dir() else _expand(path)
    found = [file for m in matches for file in ([m] if is_one_recording(m) else _walk(m))]
    files = [
        file
        for file in dict.fromkeys(found)
        if format_of(file) and header_file(file) == file and not _SIDECAR.fullmatch(stem(file))
    ]
    others = [f for f in files if format_of(f) is TEXT and not holds_samples(f, encoding)]
    files = _without(files, others, "no table of samples")
    files = _without(files, _secondary(files), "others are the recordings; a glob can choose these")
    others = [file for file in files if format_of(file) is ARRAYS and not holds_signal(file)]
    files = _without(files, others, "no array of samples")
    if not (files := _without(files, _later_parts(files), "read along with the first part")):
        raise MiDeepError(
            f"{path} holds no recording in EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF, OpenBCI, "
            "CSV, NumPy or MATLAB format, or another that MNE reads. Check the path."
        )
    return name_recordings(files, root, layout)


def _without(files: list[Path], others: list[Path], reason: str) -> list[Path]:
    if others:
        logger.info("Passing over %s: %s.", listed(file.name for file in others), reason)
    unwanted = set(others)
    return [file for file in files if file not in unwanted]


def _secondary(files: list[Path]) -> list[Path]:
    """A maker's own file beside its export, and what is more likely an analysis than a signal."""
    doubtful = {file for file in files if file.suffix.lower() in _ANYONES_SUFFIXES}
    exported = {f.parent for f in files if format_of(f) not in (EASY, ARRAYS, THROUGH_MNE)}
    if len(doubtful) == len(files):
        return []
    return [
        file
        for file in files
        if file in doubtful or (format_of(file) in (EASY, THROUGH_MNE) and file.parent in exported)
    ]


def _later_parts(files: list[Path]) -> list[Path]:
    """The files that a split FIF recording goes on in."""
    folders = {file.parent for file in files if _LATER_PART.search(file.name)}
    parts = {
        part
        for file in files
        if file.parent in folders and (kind := format_of(file)) and kind.name == "FIF"
        for part in kind.reader.companions(file, ReadOptions())
    }
    return [file for file in files if file in parts]


def _walk(folder: Path) -> list[Path]:
    files, visited = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        is_run_folder = "decoder.onnx" in names and "metrics.json" in names
        if is_run_folder or (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        names += [name for name in folders if is_one_recording(Path(parent, name))]
        passed_over = _OTHER_FOLDERS.union(names)
        folders[:] = sorted(f for f in folders if f not in passed_over and f[0] != ".")
        files += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    return files


def _expand(pattern: Path) -> tuple[Path, list[Path]]:
    """The folder that a glob starts from, and its matches. Brackets in that folder stay literal."""
    root = next((folder for folder in pattern.parents if folder.is_dir()), None)
    if root is None:  # on Windows, a drive that is not plugged in
        raise MiDeepError(f"{pattern} does not exist. Check the path.")
    rest = str(pattern.relative_to(root))
    if not (names := glob.glob(rest, root_dir=root, recursive=True)):  # noqa: PTH207
        problem = "matches nothing" if re.search(r"[*?]", rest) else "does not exist"
        raise MiDeepError(f"{pattern} {problem}. Check the path.")
    return root, [header_file(root / name) for name in names]
