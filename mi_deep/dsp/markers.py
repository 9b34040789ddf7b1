"""Matching marker texts to classes, however the recording software spelt them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from mi_deep.errors import MiDeepError, listed

Events = dict[str, tuple[str, ...]]
"""The marker map: each class, in order, with the markers that cue it."""

EXECUTED = "executed/"
"""A marker ``executed/left`` cues a real movement of the class that ``left`` would cue."""

_BRAINVISION_TYPE = re.compile(r"^(stimulus|comment|event)/")
_NUMBERED = re.compile(r"(?:s ?)?([+-]?\d+)(?:[.,]0*)?")


def marker_key(text: object) -> str:
    """What is compared of a marker: ``2``, ``2.0``, ``S  2`` and ``Stimulus/S  2`` are equal."""
    key = " ".join(unicodedata.normalize("NFC", str(text)).casefold().split())
    key = _BRAINVISION_TYPE.sub("", key)
    numbered = _NUMBERED.fullmatch(key)
    return str(int(numbered[1])) if numbered and len(key) < 20 else key


def listed_markers(counts: Mapping[str, int]) -> str:
    """For a message, the commonest first: ``T0 (15), T1 (8), T2 (7)``."""
    commonest = sorted(counts, key=lambda text: -counts[text])
    return listed((f"{text[:60]} ({counts[text]})" for text in commonest), most=20)


def parse_events(events: Any, name: str = "data.events") -> Events:
    """Read ``{left: T1, right: [T2, 770]}``, or a list of markers that are their own classes."""
    if isinstance(events, list | tuple):
        events = {marker: marker for marker in events}
    if not isinstance(events, Mapping) or len(events) < 2:
        raise MiDeepError(
            f"{name} must map two or more classes to markers, like {name}={{left:T1,right:T2}}; "
            f"got {events!r}."
        )
    parsed = {
        str(label): tuple(map(str, markers if isinstance(markers, list | tuple) else [markers]))
        for label, markers in events.items()
    }
    owners: dict[str, str] = {}
    for label, markers in parsed.items():
        for marker in markers:
            if (owner := owners.setdefault(marker_key(marker), label)) != label:
                raise MiDeepError(
                    f"{name} gives marker '{marker}' to both {owner} and {label}. Keep one of them."
                )
    return parsed


class MarkerMap:
    """Finds the class that a marker cues.

    A class's own name cues it too, as ``record`` sends it, unless the name is a number or the
    markers ``present`` in the recording are those of the map: there it may mean something else.
    """

    def __init__(self, events: Mapping[str, Iterable[str]], present: Iterable[str] = ()) -> None:
        self._classes = {marker_key(m): c for c, markers in events.items() for m in markers}
        if self._classes.keys().isdisjoint(map(marker_key, present)):
            names = {key: c for c in events if not (key := marker_key(c)).isdigit()}
            self._classes = names | self._classes

    def label(self, text: object) -> str | None:
        """The class of an imagery cue, or None for any other marker."""
        return self._classes.get(marker_key(text))

    def executed_label(self, text: str) -> str | None:
        key = marker_key(text)
        return self.label(key.removeprefix(EXECUTED)) if key.startswith(EXECUTED) else None
