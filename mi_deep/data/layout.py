"""Finding the recordings in a folder, and whose they are from their names."""

import glob
import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from mi_deep.data.readers.delimited import holds_samples
from mi_deep.data.readers.formats import TEXT, format_of, header_file
from mi_deep.data.readers.sidecars import entities, stem
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

_OTHER_FOLDERS = {"derivatives", "sourcedata", "code", "stimuli", "phenotype", "__MACOSX"}
_SIDECAR = re.compile(
    r"(.*[_. -])?(events|channels|electrodes|scans|sessions|participants|physio|eve|ica|ave|cov)",
    re.IGNORECASE,
)
_DATED_DAY = re.compile(r"(?P<day>(?:19|20)\d{6})_(?P<subject>[^\W\d_]+)_\d+")
_PHYSIONET = re.compile(r"S(?P<subject>\d{3})R(?P<run>\d\d)", re.IGNORECASE)
_COMPETITION = re.compile(r"(?P<subject>[AB]0\d)(?P<day>(0\d)?[TE])")
_WORDS = {
    "subject": r"(?<![^\W_])(?:subject|subj|sub|participant|patient|испытуемый)[ _-]?(\d+)",
    "day": r"(?<![^\W\d_])(?:session|sess|ses|day|день|сессия)[ _-]?(\d+)",
    "run": r"(?<![^\W\d_])run[ _-]?(\d+)",
}
_SHORT_SUBJECT = re.compile(r"([SP]\d+)(?![^\W_])", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0\d|1[0-2])[-_.]?([0-3]\d)(?!\d)")
_PLAIN_FOLDERS = {"eeg", "raw", "data", "edf", "csv", "recordings"}
_FOLDERS_ABOVE = 3


@dataclass(frozen=True)
class Entry:
    path: Path
    subject: str
    day: str
    run: str


def find_recordings(path: Path, encoding: str | None = None) -> list[Entry]:
    """The recordings of a file, folder or glob, in order of subject and time."""
    if path.is_file():
        return name_recordings([header_file(path)], path.parent)
    if path.is_dir():
        root, found = path, _walk(path)
    else:
        root, matches = _expand(path)
        found = [
            file for match in matches for file in (_walk(match) if match.is_dir() else [match])
        ]
    files = [f for f in dict.fromkeys(found) if format_of(f) and not _SIDECAR.fullmatch(stem(f))]
    others = [f for f in files if format_of(f) is TEXT and not holds_samples(f, encoding)]
    if others:
        logger.info("Passing over %s: no table of samples.", listed(f.name for f in others))
    if not (files := [file for file in files if file not in others]):
        raise MiDeepError(
            f"{path} holds no recording in EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF, OpenBCI "
            "or CSV format. Check the path."
        )
    return name_recordings(files, root)


def name_recordings(files: Iterable[Path], root: Path) -> list[Entry]:
    """Give each file under ``root`` a subject, a day and a run. Unnumbered runs are counted."""
    root = Path(os.path.normpath(root.absolute()))
    entries = sorted((_entry(file, root) for file in files), key=_order)
    taken = {(entry.subject, entry.day, entry.run) for entry in entries}
    for index, entry in enumerate(entries):
        if not entry.run:
            run = next(str(n) for n in count(1) if (entry.subject, entry.day, str(n)) not in taken)
            taken.add((entry.subject, entry.day, run))
            entries[index] = replace(entry, run=run)
    return entries


def _walk(folder: Path) -> list[Path]:
    files, visited = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        is_run_folder = "decoder.onnx" in names and "metrics.json" in names
        if is_run_folder or (real := Path(parent).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(f for f in folders if f not in _OTHER_FOLDERS and f[0] != ".")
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


def _entry(file: Path, root: Path) -> Entry:
    whole = Path(os.path.normpath(file.absolute()))
    below = list(whole.parent.relative_to(root).parts)
    above = root.parts[-_FOLDERS_ABOVE:]
    found: dict[str, str] = {}
    unexplained = []
    for name in above:
        found |= {key: value for key, value in _stated(name).items() if key != "run"}
    for name in below:
        if not _hinted(name) and name.lower() not in _PLAIN_FOLDERS:
            unexplained.append(name)
        found = _hinted(name) | found | _stated(name)
    found = _hinted(stem(file)) | found | _stated(stem(file))
    if "subject" not in found:
        names = (name for name in reversed(above) if name.lower() not in _PLAIN_FOLDERS)
        own_name = next((name for name in names if not _hinted(name).keys() & {"day", "run"}), "1")
        found["subject"] = unexplained.pop(0) if unexplained else own_name
    if "day" not in found and unexplained:
        found["day"] = unexplained[0]
    run = found.get("run", "")
    return Entry(
        file, found["subject"], found.get("day", "1"), str(int(run)) if run.isdecimal() else run
    )


def _stated(name: str) -> dict[str, str]:
    """What a name says in a known scheme."""
    for scheme in (_DATED_DAY, _PHYSIONET, _COMPETITION):
        if match := scheme.fullmatch(name):
            return match.groupdict()
    found = {k: m[1] for k, word in _WORDS.items() if (m := re.search(word, name, re.IGNORECASE))}
    bids = {"sub": "subject", "ses": "day", "run": "run"}
    return found | {bids[key]: value for key, value in entities(name).items() if key in bids}


def _hinted(name: str) -> dict[str, str]:
    """What a name suggests, where nothing else says."""
    found = _stated(name)
    if match := _SHORT_SUBJECT.match(name):
        found.setdefault("subject", match[1])
    if match := _DATE.search(name):
        found.setdefault("day", "".join(match.groups()))
    return found


def _order(entry: Entry) -> list[list[tuple[int, str]]]:
    # The competitions' training day, T, came before their evaluation day, E.
    day = {"T": "1", "E": "2"}.get(entry.day, entry.day)
    texts = (entry.subject, day, entry.run, str(entry.path))
    parts = (re.findall(r"\d+|\D+", text.casefold()) for text in texts)
    return [[(int(p), "") if p.isdecimal() else (-1, p) for p in part] for part in parts]
