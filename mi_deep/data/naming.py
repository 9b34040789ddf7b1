"""Whose a recording is, and of which day, run and class, going by its path."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from mi_deep.data.path_pattern import PathPattern
from mi_deep.data.readers.sidecars import entities, stem
from mi_deep.data.suggestion import CLASS_WORD, WORD_JOINT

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
_DAY_FIRST = re.compile(r"(?<![\d.])([0-3]\d)\.(0\d|1[0-2])\.(20\d\d)(?!\d)")
_PLAIN_FOLDERS = {"eeg", "raw", "data", "edf", "csv", "recordings"}
_FOLDERS_ABOVE = 3
_TAKE = re.compile(r"(?:take|rec(?:ording)?|block|trial|запись)[ _-]?(\d+)", re.IGNORECASE)
_NOBODY = re.compile(
    r".*(sess|record|openbci|calib|feedback|train|test|eval|line|data|eeg|imag|exec|task|exp|pilot"
    r"|visit|backup|copy).*|morning|noon|afternoon|evening|night|am|pm|pre|post|before|after|mi|new"
    r"|old|raw|real|final|day|run|.|(mon|tues|wednes|thurs|fri|satur|sun)day",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Entry:
    """``label`` is the class that the path names. Unless ``is_stated``, that is only a guess."""

    path: Path
    subject: str
    day: str
    run: str
    label: str | None = None
    is_stated: bool = False


def name_recordings(files: Sequence[Path], root: Path, layout: str | None = None) -> list[Entry]:
    """Give each file under ``root`` a subject, a day and a run. Unnumbered runs are counted."""
    root = Path(os.path.normpath(root.absolute()))
    paths = [Path(os.path.normpath(file.absolute())) for file in files]
    below = [[*path.parent.relative_to(root).parts, stem(path)] for path in paths]
    if layout is None:
        given = _guessed(below)
    else:
        pattern = PathPattern(layout)
        given = [pattern.match(root.parts, names) for names in below]
    entries = [
        _entry(file, root.parts[-_FOLDERS_ABOVE:], rest, said, layout is not None)
        for file, (said, rest) in zip(files, given, strict=True)
    ]
    entries.sort(key=_order)
    taken = {(entry.subject, entry.day, entry.run) for entry in entries}
    for index, entry in enumerate(entries):
        if not entry.run:
            run = next(str(n) for n in count(1) if (entry.subject, entry.day, str(n)) not in taken)
            taken.add((entry.subject, entry.day, run))
            entries[index] = replace(entry, run=run)
    return entries


def _guessed(paths: list[list[str]]) -> list[tuple[dict[str, str], list[str]]]:
    """What shows only in the paths together, and the names with the explained folders blanked."""
    labels = [_class_in("/".join(names)) for names in paths]
    by_class = len(set(labels) - {None}) > 1 and labels.count(None) < len(labels) / 3
    people = [_person_beside_date(names[0]) if len(names) > 1 else None for names in paths]
    by_person = all(people) and len(set(people)) > 1
    # Numbered folders are usually people, but not where a file goes on with their numbers.
    folders = {names[0] for names in paths if len(names) > 1}
    numbers = {len(name) for name in folders if name.isdecimal()}
    loose = [re.split(r"\D", names[0])[0] for names in paths if len(names) == 1]
    are_takes = any(len(number) in numbers and number not in folders for number in loose)
    given = []
    for names, own, person in zip(paths, labels, people, strict=True):
        said = {"class": own} if by_class and own else {}
        said |= {"person": person} if by_person and person else {}
        rest = list(names)
        for index, name in enumerate(names[:-1]):
            if by_class and CLASS_WORD.fullmatch(name):
                rest[index] = ""
            elif take := _TAKE.fullmatch(name):
                said["run"], rest[index] = take[1], ""
        if are_takes and (number := re.match(r"\d+", names[0])):
            said["run"], rest[0] = number[0], ""
        given.append((said, rest))
    return given


def _class_in(path: str) -> str | None:
    words = CLASS_WORD.findall(path) or CLASS_WORD.findall(WORD_JOINT.sub("_", path))
    return words[0].casefold() if len(set(map(str.casefold, words))) == 1 else None


def _person_beside_date(name: str) -> str | None:
    """``anna`` of ``2024-03-01--10-00-00_anna``."""
    if not _DATE.search(name) or "subject" in _hinted(name):
        return None
    words = re.findall(r"[^\W\d_]{2,}\d*", _DATE.sub(" ", name))
    is_name = len(words) == 1 and not _NOBODY.fullmatch(words[0].rstrip("0123456789"))
    return words[0] if is_name and not CLASS_WORD.fullmatch(words[0]) else None


def _entry(
    file: Path, above: Sequence[str], names: list[str], said: dict[str, str], is_stated: bool
) -> Entry:
    """``names`` are the folders below the root and the file's stem; blank if already explained."""
    found: dict[str, str] = {}
    unexplained = []
    for name in above:
        found |= {key: value for key, value in _stated(name).items() if key != "run"}
    for name in names[:-1]:
        if name and not _hinted(name) and name.lower() not in _PLAIN_FOLDERS:
            unexplained.append(name)
        found = _hinted(name) | found | _stated(name)
    found = _hinted(names[-1]) | found | _stated(names[-1])
    said = {key: _stated(value).get(key, value) for key, value in said.items()}
    found = found | said if is_stated else said | found
    if "subject" not in found:
        plain = (name for name in reversed(above) if name.lower() not in _PLAIN_FOLDERS)
        own_name = next((name for name in plain if not _hinted(name).keys() & {"day", "run"}), "1")
        found["subject"] = found.get("person") or (unexplained.pop(0) if unexplained else own_name)
    if "day" not in found and unexplained:
        found["day"] = unexplained[0]
    run = found.get("run", "")
    run = str(int(run)) if run.isdecimal() else run
    return Entry(file, found["subject"], found.get("day", "1"), run, found.get("class"), is_stated)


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
    day = {"T": "1", "E": "2"}.get(entry.day) or _DAY_FIRST.sub(r"\3\2\1", entry.day)
    texts = (entry.subject, day, entry.run, str(entry.path))
    parts = (re.findall(r"\d+|\D+", text.casefold()) for text in texts)
    return [[(int(p), "") if p.isdecimal() else (-1, p) for p in part] for part in parts]
