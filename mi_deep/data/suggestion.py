"""Which markers look like the cues of classes, and the override that would say so."""

import re
from collections.abc import Mapping

from mi_deep.data.classes import side_and_movement
from mi_deep.dsp.markers import EXECUTED, listed_markers, marker_key
from mi_deep.errors import MiDeepError

MOST_CLASSES = 8
_FEWEST_CUES = 2
_NO_CUE = re.compile(
    r"^bad|^edge|^(response|syncstatus|run|announce|dropped|command|decoder)/|^ping$|received"
    r"|(?<![a-z])(start(ed)?|ends?|begin|stop|cross|fixation|beep|feedback|(in)?correct|pause"
    r"|baseline|break|complete)(?![a-z])"
)
_WORD_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")
# The cues of the GDF event table, which the BCI competitions and OpenViBE use.
_STANDARD_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}


def likely_cues(counts: Mapping[str, int]) -> list[str]:
    """The repeated markers that are not a trial's start, end or feedback."""
    cues = {
        text: count
        for text, count in counts.items()
        if count >= _FEWEST_CUES
        and not _NO_CUE.search(marker_key(_WORD_JOINT.sub(" ", text)))
        and not marker_key(text).startswith(EXECUTED)
    }
    if len(standard := [text for text in cues if marker_key(text) in _STANDARD_CUES]) > 1:
        return standard
    # A 0 or T0 between all the trials is the pause, not a class.
    pauses = [
        text
        for text, count in cues.items()
        if marker_key(text) in ("0", "t0") and len(cues) > 2 and count > 0.4 * sum(cues.values())
    ]
    cues = {text: count for text, count in cues.items() if text not in pauses}
    return sorted(text for text, count in cues.items() if count >= max(cues.values()) / 10)


def events_override(counts: Mapping[str, int]) -> str:
    """A ``data.events`` override to start from. Its class names are the markers' own."""
    cues = likely_cues(counts)
    if len(sided := [text for text in cues if side_and_movement(text)[0]]) > 1:
        cues = sided
    if not 2 <= len(cues) <= MOST_CLASSES:
        cues = sorted(sorted(cues, key=lambda text: -counts[text])[:2])
    if len(cues) < 2:
        return "data.events={left:MARKER,right:MARKER}"
    names = [_class_name(text) for text in cues]
    if len(set(names)) < len(names):
        names = [f"class{number}" for number in range(1, len(cues) + 1)]
    pairs = (f"{name}:{_quoted(text)}" for name, text in zip(names, cues, strict=True))
    return f"data.events={{{','.join(pairs)}}}"


def unknown_classes(where: object, counts: Mapping[str, int]) -> MiDeepError:
    if not counts:
        return MiDeepError(
            f"{where} has no markers, so there are no trials. If they are in a file or a column of "
            "their own, give data.events_file= or data.marker_column=."
        )
    found = listed_markers(counts)
    return MiDeepError(
        f"{where} does not say which markers are the classes. Its markers are: {found}. "
        f"Name the classes and their markers, as in {shell_word(events_override(counts))}"
    )


def shell_word(text: str) -> str:
    """``text`` as one argument: for any shell if that can be done, else for a POSIX shell."""
    if re.fullmatch(r"[\w./=:-]+", text):
        return text
    if not re.search(r'["$`!]|\\$|\\\\', text):
        return f'"{text}"'
    return "'" + text.replace("'", "'\\''") + "'"


def _class_name(marker: str) -> str:
    key = marker_key(marker)
    if key.isdigit():
        return _STANDARD_CUES.get(key, f"class{key}")
    return "_".join(re.findall(r"[^\W_]+", marker))[:40] or "class"


def _quoted(marker: str) -> str:
    if marker_key(marker).isdigit():
        return marker_key(marker)
    if re.fullmatch(r"[^\W\d][\w/-]*", marker) and marker.lower() not in ("true", "false", "null"):
        return marker
    return f'"{marker}"' if "'" in marker else f"'{marker}'"
