"""Decoding text whose encoding nobody wrote down."""

import codecs
import re
from itertools import islice
from pathlib import Path

from mi_deep.dsp.electrodes import canonical_name, is_scalp_site
from mi_deep.errors import MiDeepError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LETTER_BYTES = re.compile(rb"[\xc0-\xff]")
_WORDS_JUDGED = 200
_LINES_JUDGED = 1000


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text of a whole file. A guessed code page is stated in ``notes``."""
    name = marked_encoding(content) or find_encoding(content, encoding, notes)
    return content.decode(name, "replace").lstrip("\ufeff")


def file_encoding(path: Path, encoding: str | None, notes: list[str]) -> str:
    """The encoding of a text file, which may be too large to hold in memory."""
    with path.open("rb") as file:
        if marked := marked_encoding(file.read(4096)):
            return marked
        file.seek(0)
        foreign = islice((line for line in file if not line.isascii()), _LINES_JUDGED)
        return find_encoding(b"".join(foreign), encoding, notes)


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return name
    even, odd = (content[start:4096:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(content), 4096) / 4 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def find_encoding(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """UTF-8 if it is that, which no code page is by chance; else ``encoding``, else a guess."""
    if _decodes(content, "utf-8"):
        return "utf-8"
    if encoding is not None:
        if not _decodes(content, encoding):
            raise MiDeepError(f"its text is not {encoding}. Give another encoding=, or none.")
        return encoding
    foreign = re.sub(r"[\0-\x7f]+", "", content.decode("utf-8", "replace"))
    if foreign.count("\ufffd") < len(foreign) / 4:
        notes.append("Taking the text as UTF-8, though a few bytes are not; encoding= sets it.")
        return "utf-8"
    words = _foreign_words(content)
    cyrillic = sum(_reads_as_cyrillic(word.decode("cp1251", "replace")) for word in words)
    guess = "cp1251" if cyrillic > len(words) / 2 else "cp1252"
    if words:
        example = max(words, key=len).decode(guess, "replace")
        notes.append(f"Taking the text as {guess}, which gives '{example}'; encoding= sets it.")
    return guess


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _foreign_words(content: bytes) -> list[bytes]:
    """The first few distinct words that hold a letter outside ASCII."""
    words: dict[bytes, None] = {}
    position = 0
    for _ in range(_WORDS_JUDGED):
        if (letter := _LETTER_BYTES.search(content, position)) is None:
            break
        start = letter.start()
        before = re.split(rb"[^A-Za-z]", content[max(0, start - 30) : start])[-1]
        after = re.split(rb"[^A-Za-z0-9\xc0-\xff]", content[start : start + 30])[0]
        words[before + after] = None
        position = start + len(after)
    return list(words)


def _reads_as_cyrillic(word: str) -> bool:
    """Western accents sit among Latin letters; Cyrillic does so only in names like ``Сz``."""
    return not re.search("[A-Za-z]", word) or is_scalp_site(canonical_name(word))
