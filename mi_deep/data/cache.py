"""Cut trials kept on disk, keyed by the recording's content and by the settings."""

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


def cache_folder() -> Path | None:
    """``MI_DEEP_CACHE`` or the user's cache folder; None when that variable says ``off``."""
    chosen = os.environ.get("MI_DEEP_CACHE")
    if chosen == "off":
        return None
    return Path(chosen).expanduser() if chosen else user_cache_path("mi-deep", appauthor=False)


def cached_cut(run: Run, settings: str, compute: Callable[[], Cut]) -> Cut:
    """The stored result of ``compute`` for this run and these settings, or a new one.

    Entries appear atomically and never change, so parallel jobs need no lock.
    """
    folder = cache_folder()
    if folder is None or not run.identity:
        return compute()
    try:
        entry = folder / f"{_key(run, settings)}.trials"
    except OSError:  # the reader will say what is wrong with the file
        return compute()
    if (cut := _load(entry)) is None:
        cut = compute()
        _store(entry, cut)
    return cut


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


def identity_digest(run: Run) -> bytes:
    """A hash of everything that decides what a run reads as."""
    digest = hashlib.sha256()
    for part in run.identity:
        if isinstance(part, Path):
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        else:
            digest.update(hashlib.sha256(part.encode(errors="backslashreplace")).digest())
    return digest.digest()


def _load(entry: Path) -> Cut | None:
    """None if the entry is missing or damaged."""
    try:
        with entry.open("rb") as file:
            checksum, content = file.read(4), file.read()
    except OSError:
        return None
    if not content or checksum != _checksum(content):
        return None
    with contextlib.suppress(OSError):  # a lab's shared cache may be read-only
        os.utime(entry)
    arrays = io.BytesIO(content)
    samples, table, details = (np.load(arrays) for _ in range(3))
    return Cut(samples, table, **json.loads(str(details)))


def _store(entry: Path, cut: Cut) -> None:
    details = {k: v for k, v in vars(cut).items() if k not in ("samples", "table")}
    arrays = io.BytesIO()
    for array in (cut.samples, cut.table, np.array(json.dumps(details))):
        np.save(arrays, array, allow_pickle=False)
    content = arrays.getvalue()
    try:
        write_atomically(entry, _checksum(content) + content, durable=False)
    except MiDeepError as error:
        logger.debug("Not cached: %s", error)


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _key(run: Run, settings: str) -> str:
    described = _code_digest() + identity_digest(run) + settings.encode(errors="backslashreplace")
    return hashlib.sha256(described).hexdigest()[:32]


@cache
def _code_digest() -> bytes:
    """Any change to the readers, the chain or their libraries makes old entries stale."""
    package = Path(__file__).parents[1]
    sources = sorted(file for part in ("data", "dsp") for file in (package / part).rglob("*.py"))
    libraries = " ".join(version(name) for name in ("numpy", "scipy", "mne")).encode()
    return hashlib.sha256(b"".join([libraries, *(file.read_bytes() for file in sources)])).digest()
