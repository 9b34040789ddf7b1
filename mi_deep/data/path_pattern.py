"""The ``layout`` setting: which part of a path is the subject, the day, the run or the class."""

import re
from collections.abc import Sequence

from mi_deep.errors import MiDeepError

_FIELD = re.compile(r"[{<]?(subject|day|run|class)[}>]?|(\*+)")
# Where fields are in brackets, the bare words stand for themselves, as in day{day}.
_BRACKETED = re.compile(r"[{<](subject|day|run|class)[}>]|(\*+)")
_DATE = r"\d{4}[-_.]\d\d[-_.]\d\d"
# A class may hold the separator, as in left_hand_1; a run that follows it at once is its digits.
_SPELLINGS = {"subject": ".+?", "day": f"{_DATE}|.+?", "run": ".+?", "class": ".+"}


class PathPattern:
    """Such as ``subject/day/class_run``. ``*`` is any text, and the rest stands for itself."""

    def __init__(self, layout: str) -> None:
        self._layout = layout
        for syntax in (_FIELD, _BRACKETED):
            fields = [name for name, _ in syntax.findall(layout) if name]
            if len(set(fields)) == len(fields):
                break
        if not fields or len(set(fields)) < len(fields):
            raise MiDeepError(
                f"layout={layout} must hold some of the words subject, day, run and class, each "
                "once, where the paths have them, as in layout=subject/day/class_run."
            )
        *folders, name = re.split(r"[/\\]", layout.strip("/\\"))
        self._parts = [_compiled(part, syntax) for part in (*folders, _without_extension(name))]

    def match(self, root: Sequence[str], names: list[str]) -> tuple[dict[str, str], list[str]]:
        """The fields of the path ``names`` below ``root``, and ``names`` with those blanked.

        The pattern is tried from the root down, and then on the folders above it.
        """
        path, size = [*root, *names], len(self._parts)
        last = len(path) - size
        for start in (*range(len(root), last + 1), *range(min(len(root) - 1, last), -1, -1)):
            found = [part.fullmatch(n) for part, n in zip(self._parts, path[start:], strict=False)]
            if all(found) and start + size > len(root):
                fields = {key: value for m in found if m for key, value in m.groupdict().items()}
                rest = [*path[:start], *[""] * size, *path[start + size :]]
                return fields, rest[len(root) :]
        raise MiDeepError(
            f"{'/'.join(names)} does not fit layout={self._layout}. Put * for the parts that "
            "vary, or choose the files with a glob."
        )


def _without_extension(name: str) -> str:
    return re.sub(r"\.(?!subject|day|run|class)[a-z]\w{1,4}(\.gz)?$", "", name)


def _compiled(part: str, syntax: re.Pattern[str]) -> re.Pattern[str]:
    pieces, position = [], 0
    for field in syntax.finditer(part):
        pieces.append(re.escape(part[position : field.start()]))
        position = field.end()
        if field[1] is None:
            pieces.append(".*")
        else:
            is_joined = (following := syntax.match(part, position)) and following[1]
            spelling = r"\D+" if is_joined else _SPELLINGS[field[1]]
            pieces.append(f"(?P<{field[1]}>{spelling})")
    return re.compile("".join(pieces) + re.escape(part[position:]), re.IGNORECASE)
