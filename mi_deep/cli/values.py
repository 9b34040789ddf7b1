"""Reading an override's value as it was typed.

This is Hydra's syntax without its need for quotes around spaces, brackets and non-Latin letters.
"""

import re
from typing import Any

from mi_deep.errors import MiDeepError

_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_WORDS = {"null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[+-]?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[+-]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][+-]?[0-9]+)?")


def parse_value(text: str) -> Any:
    """``[1,2]`` is a list, ``{left:T1}`` a mapping, ``0.5`` a number, ``01`` or ``'5'`` text."""
    text = text.strip()
    if text[:1] in ("[", "{"):
        if text[-1] != _CLOSERS[text[0]]:
            raise MiDeepError(
                f"The value {text} lacks its closing {_CLOSERS[text[0]]}. "
                "If it has spaces, put the whole override in quotes."
            )
        items = [item for item in split_outside_brackets(text[1:-1], ",") if item.strip()]
        return [parse_value(item) for item in items] if text[0] == "[" else _mapping(items, text)
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else unquoted(text)


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split at each separator that no bracket or quote encloses."""
    parts = [""]
    closers: list[str] = []
    for letter in text:
        quoted = closers[-1:] in (["'"], ['"'])
        if closers and letter == closers[-1]:
            closers.pop()
        elif not quoted and letter in _CLOSERS:
            closers.append(_CLOSERS[letter])
        elif not quoted and letter in "'\"" and parts[-1].rstrip()[-1:] in ("", *"[{,:"):
            closers.append(letter)
        elif letter == separator and not closers:
            parts.append("")
            continue
        parts[-1] += letter
    return parts


def _mapping(items: list[str], text: str) -> dict[str, Any]:
    mapping = {}
    for item in items:
        key, *value = split_outside_brackets(item, ":")
        if not value or unquoted(key.strip()) in mapping:
            raise MiDeepError(f"{text} must read {{name:value,name:value}}, each name once.")
        mapping[unquoted(key.strip())] = parse_value(":".join(value))
    return mapping
