"""What class names say: the side of the body, or rest."""

import re
from collections.abc import Sequence

_SIDED = {
    -1: re.compile(r"left|лев(?:ая|ый|ой|ую|о|а)?|^l(?![^\W_])"),
    1: re.compile(r"right|прав(?:ая|ый|ой|ую|о|а)?|^r(?![^\W_])"),
}
_HAND = re.compile(r"hand|fist|рука|руки|кисть|[\W_]")


def side_and_movement(label: str) -> tuple[int, str]:
    """``left_foot`` is (-1, "foot"). A hand is the movement that goes without saying."""
    name = label.casefold()
    for side, pattern in _SIDED.items():
        if pattern.search(name):
            return side, _HAND.sub("", pattern.sub("", name))
    return 0, re.sub(r"[\W_]", "", name) or name


def is_rest(label: str) -> bool:
    return label.casefold() == "rest"


def mirror_labels(classes: Sequence[str]) -> list[int] | None:
    """The class that each class becomes in a mirror, or None unless every side has its opposite."""
    meanings = [side_and_movement(label) for label in classes]
    order = _positions([(-side, movement) for side, movement in meanings], meanings)
    return order if any(side for side, _ in meanings) else None


def matching_order(reference: Sequence[str], classes: Sequence[str]) -> list[int] | None:
    """Where each class of ``reference`` stands in ``classes``, or None if the sets differ."""
    if sorted(reference) == sorted(classes):
        return [list(classes).index(label) for label in reference]
    return _positions(
        [side_and_movement(label) for label in reference],
        [side_and_movement(label) for label in classes],
    )


def _positions(wanted: list[tuple[int, str]], among: list[tuple[int, str]]) -> list[int] | None:
    if sorted(wanted) != sorted(set(among)) or len(wanted) != len(among):
        return None
    return [among.index(meaning) for meaning in wanted]
