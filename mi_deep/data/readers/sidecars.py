"""The files beside a recording that describe it: BIDS sidecars and events files."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mi_deep.data.readers.content import Content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.table import column_key, open_table
from mi_deep.data.readers.text import decode
from mi_deep.dsp.electrodes import canonical_name
from mi_deep.dsp.sensors import Kind
from mi_deep.dsp.units import unit_name
from mi_deep.errors import MiDeepError, listed
from mi_deep.files import text_of

_ENTITY = re.compile(r"(?:^|_)([a-z]+)-([^\W_]+)")
_TABLES = (".tsv", ".csv", ".txt")
_EMOTIV_ENDING = re.compile(r"(\.(md|mc|pm|bp|fe))+$")
_OTHER_TYPES = "audio ecg emg eog eyegaze gsr heog misc ppg pupil ref resp sysclock temp veog"
_KINDS: dict[str, Kind] = {"eeg": "eeg", "trig": "trigger", "stim": "trigger"}
_KINDS |= dict.fromkeys(_OTHER_TYPES.split(), "other")


@dataclass(frozen=True)
class Sidecars:
    description: Path | None
    channels: Path | None
    events: Path | None

    @classmethod
    def of(cls, path: Path, options: ReadOptions) -> "Sidecars":
        return cls(
            _inherited(path, "eeg.json"),
            _inherited(path, "channels.tsv"),
            _events_file(path, options.events_file),
        )

    def paths(self) -> list[Path]:
        return [path for path in (self.description, self.channels, self.events) if path]

    def described(self) -> dict[str, Any]:
        """The values of the ``_eeg.json`` file."""
        if self.description is None:
            return {}
        with naming(self.description):
            try:
                values = json.loads(decode(self.description.read_bytes(), None, []))
            except ValueError as error:
                raise MiDeepError(f"it is not valid JSON ({error}).") from None
        return values if isinstance(values, dict) else {}

    def describe_channels(self, content: Content, options: ReadOptions) -> None:
        """Take types from ``channels.tsv``, and the units that the recording leaves out."""
        if self.channels is None:
            return
        with naming(self.channels):
            table = open_table(self.channels, options.encoding, content.notes, _is_channels_header)
            keys = [column_key(name) for name in table.header]
            rows = [dict(zip(keys, map(str.strip, c), strict=False)) for _, c in table.rows()]
        by_name = {canonical_name(text_of(row.get("name", ""))): row for row in rows}
        for channel in content.channels:
            row = by_name.get(canonical_name(channel.label), {})
            channel.kind = _KINDS.get(row.get("type", "").lower(), channel.kind)
            if unit_name(channel.unit) is None and unit_name(row.get("units")):
                channel.unit = row["units"]
        if bad := [name for name, row in by_name.items() if row.get("status", "").lower() == "bad"]:
            content.notes.append(
                f"{self.channels.name} marks {listed(bad)} as bad; signal.channels=[...] can leave "
                "them out."
            )


@contextmanager
def naming(sidecar: Path) -> Iterator[None]:
    """Make errors name the sidecar that they are about."""
    try:
        yield
    except MiDeepError as error:
        raise MiDeepError(f"in {sidecar.name}, {error}") from error


def entities(name: str) -> dict[str, str]:
    """The key-value pairs of a BIDS name, like ``sub-02_run-1_eeg.edf``."""
    return dict(_ENTITY.findall(name))


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _is_channels_header(cells: list[str]) -> bool:
    return "name" in map(column_key, cells)


def _inherited(path: Path, ending: str) -> Path | None:
    """The nearest sidecar whose entities are all the recording's: BIDS's inheritance principle."""
    if (beside := path.with_name(f"{stem(path).removesuffix('_eeg')}_{ending}")).is_file():
        return beside
    if "sub" not in (own := entities(path.name)):
        return None
    for folder in path.absolute().parents[:4]:
        fitting = [p for p in folder.glob(f"*_{ending}") if _applies(p.name, ending, own)]
        if fitting:
            return max(fitting, key=lambda p: len(p.name))
        if folder.name != "eeg" and not folder.name.startswith(("sub-", "ses-")):
            break
    return None


def _applies(name: str, ending: str, own: dict[str, str]) -> bool:
    pairs = name.removesuffix(f"_{ending}").split("_")
    return set(pairs) <= {f"{key}-{value}" for key, value in own.items()}


def _events_file(path: Path, pattern: str | None) -> Path | None:
    if pattern is not None:
        wanted = Path(pattern.replace("*", stem(path))).expanduser()
        for candidate in (path.parent / wanted, wanted):
            if candidate.is_file():
                return candidate
        raise MiDeepError(f"its events file {wanted} is missing. Check events_file=.")
    return _beside(path, ("events", "intervalmarker"), _TABLES) or _inherited(path, "events.tsv")


def labels_beside(path: Path) -> Path | None:
    """The list of labels for a recording that lacks its own: ``y.npy`` for ``X.npy``, say."""
    endings = (*_TABLES, ".npy", ".mat")
    twins = [
        path.with_stem(re.sub(r"(?i)(?<![a-z])(x|data)(?![a-z])", word, path.stem))
        for word in ("y", "Y", "labels")
    ]
    if path.suffix.lower() == ".gdf":  # as the BCI competitions published them
        twins += [
            folder / f"{path.stem}.mat" for folder in (path.parent, path.parent / "true_labels")
        ]
    found = next((file for file in twins if file != path and file.is_file()), None)
    return found or _beside(path, ("labels", "label", "y"), endings)


def _beside(path: Path, words: tuple[str, ...], endings: tuple[str, ...]) -> Path | None:
    """``NAME_word``, or a plain ``word`` beside a lone recording, in any letter case."""
    own = stem(path).casefold()
    stems = sorted({own, own.removesuffix("_eeg"), _EMOTIV_ENDING.sub("", own)})
    plain = [f"{word}{ending}" for word in words for ending in endings]
    names = [f"{s}{joint}{name}" for name in plain for s in stems for joint in "_-. "]
    beside = {name.casefold(): name for name in os.listdir(path.parent)}  # noqa: PTH208
    alike = [name for name in beside if name.endswith(path.suffix.casefold())]
    if sum(words[0] not in name and name not in plain for name in alike) == 1:
        names += plain
    found = next((beside[n] for n in names if beside.get(n, path.name) != path.name), None)
    return path.with_name(found) if found else None
