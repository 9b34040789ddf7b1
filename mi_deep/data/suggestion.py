"""Which markers look like the cues of classes, and the override that would say so."""

import re
from collections.abc import Mapping

from mi_deep.dsp.classes import side_and_movement
from mi_deep.dsp.markers import EXECUTED, Events, listed_markers, marker_key
from mi_deep.errors import MiDeepError

MOST_CLASSES = 8
CLASS_WORD = re.compile(
    r"(?<![^\W\d_])((?:(?:left|right|both)(?:[ _-]?(?:hands?|arms?|fists?|foot|feet|legs?))?"
    r"|hands|feet|foot|legs|tongue|rest|relax|idle|левая|правая|ноги|покой))(?![^\W\d_])",
    re.IGNORECASE,
)
_FEWEST_CUES = 2
_NO_CUE = re.compile(
    r"^bad|^edge|^(response|syncstatus|run|announce|dropped|command|decoder|repair)/|^(ping|epoch)$|received"
    r"|^r( \d\d?|\d{3})$"  # BrainVision's responses, after an export
    r"|(?<![a-z])(start(ed)?|ends?|begin|stop|cross|fixation|beep|feedback|(in)?correct|pause"
    r"|baseline|break|complete)(?![a-z])"
)
_START = re.compile(r"(?<![a-z])(start(ed)?|begin)(?![a-z])")
_ANNOUNCEMENT = re.compile(r"cue|prep|ready|instr", re.IGNORECASE)
WORD_JOINT = re.compile(r"(?<=[a-z])(?=[A-Z])")
# The cues of the GDF event table, which the BCI competitions and OpenViBE use.
STANDARD_CUES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
# Its other codes are for eye checks, trial starts, unknown cues, feedback and rejected trials.
_STANDARD_OTHERS = {*range(256, 300), 768, *range(781, 790), 800, *range(897, 900), 1010, 1023}
_STANDARD_OTHERS |= {*range(1072, 1082), *range(32766, 32790), *range(33280, 33285)}
_STANDARD_SIGNS = {"768", "783", "32766", "32769"}


def likely_cues(counts: Mapping[str, int]) -> list[str]:
    """The repeated markers that are not a trial's start, end or feedback."""
    cues = {
        text: count
        for text, count in counts.items()
        if count >= _FEWEST_CUES
        and not _NO_CUE.search(marker_key(WORD_JOINT.sub(" ", text)))
        and not marker_key(text).startswith(EXECUTED)
    }
    if not _STANDARD_SIGNS.isdisjoint(map(marker_key, counts)):
        others = set(map(str, _STANDARD_OTHERS))
        cues = {text: count for text, count in cues.items() if marker_key(text) not in others}
    if len(standard := [text for text in cues if marker_key(text) in STANDARD_CUES]) > 1:
        return standard
    # A 0 or T0 between all the trials is the pause, not a class.
    pauses = [
        text
        for text, count in cues.items()
        if marker_key(text) in ("0", "t0") and len(cues) > 2 and count > 0.4 * sum(cues.values())
    ]
    cues = {text: count for text, count in cues.items() if text not in pauses}
    return sorted(text for text, count in cues.items() if count >= max(cues.values()) / 10)


def suggested_events(counts: Mapping[str, int]) -> Events | None:
    """The classes to start from, under their markers' own names; None if no two look like cues."""
    cues = likely_cues(counts)
    if len(cues) < 2:  # left_start is a cue, though trial_start is none
        bare = {_START.sub("", WORD_JOINT.sub(" ", text).casefold()): text for text in counts}
        named = {key: counts[text] for key, text in bare.items() if CLASS_WORD.search(key)}
        cues = [bare[key] for key in likely_cues(named)]
    if len(sided := [text for text in cues if side_and_movement(text)[0]]) > 1:
        proper = [text for text in sided if not _ANNOUNCEMENT.search(text)]
        cues = proper if len(proper) > 1 else sided
    # A marker that comes as often as the rarer ones together comes with every trial.
    for text in sorted(cues, key=counts.__getitem__):
        rarer = [counts[other] for other in cues if counts[other] < counts[text]]
        if len(rarer) > 1 and abs(counts[text] - sum(rarer)) <= counts[text] // 12:
            cues.remove(text)
    if len(cues) > MOST_CLASSES:
        cues = sorted(sorted(cues, key=lambda text: -counts[text])[:2])
    cues = list({marker_key(text): text for text in cues}.values())
    if len(cues) < 2:
        return None
    names = [_class_name(text) for text in cues]
    if len(set(names)) < len(names):
        names = [f"class{number}" for number in range(1, len(cues) + 1)]
    return {name: (text,) for name, text in zip(names, cues, strict=True)}


def events_override(events: Events | None) -> str:
    if events is None:
        return "data.events={left:MARKER,right:MARKER}"
    pairs = (f"{name}:{_quoted(text)}" for name, (text,) in events.items())
    return f"data.events={{{','.join(pairs)}}}"


def unknown_classes(where: object, counts: Mapping[str, int]) -> MiDeepError:
    if not counts:
        return MiDeepError(
            f"{where} has no markers, so there are no trials. If they are in a file or a column of "
            "their own, give data.events_file= or data.marker_column=. If each file is one class, "
            "say which part of its path names it, as in data.layout=subject/class_run."
        )
    found, override = listed_markers(counts), shell_word(events_override(suggested_events(counts)))
    return MiDeepError(
        f"{where} does not say which markers are the classes. Its markers are: {found}. "
        f"Name the classes and their markers, as in {override}"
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
        return STANDARD_CUES.get(key, f"class{key}")
    return "_".join(re.findall(r"[^\W_]+", marker))[:40] or "class"


def _quoted(marker: str) -> str:
    if marker_key(marker).isdigit():
        return marker_key(marker)
    if re.fullmatch(r"[^\W\d][\w/-]*", marker) and marker.lower() not in ("true", "false", "null"):
        return marker
    return f'"{marker}"' if "'" in marker else f"'{marker}'"
