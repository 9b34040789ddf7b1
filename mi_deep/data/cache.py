"""Trials and other costly results kept on disk, keyed by the recording and by the settings."""

import contextlib
import hashlib
import io
import json
import logging
import os
import time
import zlib
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from platformdirs import user_cache_path

from mi_deep.data.cutting import Cut
from mi_deep.data.recording import Run
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically

logger = logging.getLogger(__name__)

_LARGEST_CACHE = 10 * 2**30
_ABANDONED_SECONDS = 3600
_ENTRIES = "?" * 32 + ".trials"


Identity = tuple[Path | str, ...]
"""All that decides a result: files, by their content, and texts. Empty for no caching."""


class Entry(NamedTuple):
    """Arrays, and whatever JSON can hold."""

    arrays: list[np.ndarray]
    details: Any


def cache_folder() -> Path | None:
    """``MI_DEEP_CACHE`` or the user's cache folder; None when that variable says ``off``."""
    chosen = os.environ.get("MI_DEEP_CACHE")
    if chosen == "off":
        return None
    return Path(chosen).expanduser() if chosen else user_cache_path("mi-deep", appauthor=False)


def cached_cut(run: Run, settings: str, compute: Callable[[], Cut]) -> Cut:
    """The stored result of ``compute`` for this run and these settings, or a new one."""

    def as_entry() -> Entry:
        details = vars(compute()).copy()
        return Entry([details.pop("samples"), details.pop("table")], details)

    (samples, table), details = cached(run.identity, settings, as_entry)
    return Cut(samples, table, **details)


def cached(identity: Identity, what: str, compute: Callable[[], Entry]) -> Entry:
    """``what`` is stored for ``identity``, or else the result of ``compute``, which is stored."""
    if (entry := recall(identity, what)) is None:
        remember(identity, what, entry := compute())
    return entry


def recall(identity: Identity, what: str) -> Entry | None:
    """None if the entry is missing or damaged."""
    if (path := _path(identity, what)) is None:
        return None
    try:
        with path.open("rb") as file:
            checksum, content = file.read(4), file.read()
    except OSError:
        return None
    if not content or checksum != _checksum(content):
        return None
    with contextlib.suppress(OSError):  # a lab's shared cache may be read-only
        os.utime(path)
    stored = io.BytesIO(content)
    count, details = json.loads(np.load(stored).tobytes())
    return Entry([np.load(stored) for _ in range(count)], details)


def remember(identity: Identity, what: str, entry: Entry) -> None:
    """Entries appear atomically, so parallel jobs need no lock."""
    if (path := _path(identity, what)) is None:
        return
    stored = io.BytesIO()
    header = json.dumps([len(entry.arrays), entry.details]).encode()
    for array in (np.frombuffer(header, np.uint8), *entry.arrays):
        np.save(stored, array, allow_pickle=False)
    content = stored.getvalue()
    try:
        write_atomically(path, _checksum(content) + content, durable=False)
    except MiDeepError as error:
        logger.debug("Not cached: %s", error)


def trim_cache() -> None:
    """Delete what killed jobs half wrote, and the entries used longest ago beyond the limit."""
    if (folder := cache_folder()) is None:
        return
    with contextlib.suppress(OSError):  # another job may be trimming too
        for partial in folder.glob(".*.partial"):
            if time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS:
                partial.unlink()
        entries = [(entry.stat(), entry) for entry in folder.glob(_ENTRIES)]
        total = 0
        for status, entry in sorted(entries, key=lambda pair: -pair[0].st_mtime):
            total += status.st_size
            if total > _LARGEST_CACHE:
                entry.unlink()


def hashed(identity: Identity) -> Identity:
    """``identity`` as one text, so that its files are read once. Empty if one cannot be read."""
    digest = hashlib.sha256()
    for part in identity:
        if isinstance(part, str):
            digest.update(hashlib.sha256(part.encode(errors="backslashreplace")).digest())
            continue
        try:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        except OSError:  # the reader will say what is wrong with the file
            return ()
    return (digest.hexdigest(),) if identity else ()


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _path(identity: Identity, what: str) -> Path | None:
    if (folder := cache_folder()) is None or not (identity := hashed(identity)):
        return None
    described = _code_digest() + f"{identity[0]}{what}".encode(errors="backslashreplace")
    return folder / f"{hashlib.sha256(described).hexdigest()[:32]}.trials"


@cache
def _code_digest() -> bytes:
    """Any change to the readers, the chain or their libraries makes old entries stale."""
    package = Path(__file__).parents[1]
    sources = sorted(file for part in ("data", "dsp") for file in (package / part).rglob("*.py"))
    libraries = " ".join(version(name) for name in ("numpy", "scipy", "mne")).encode()
    return hashlib.sha256(b"".join([libraries, *(file.read_bytes() for file in sources)])).digest()
