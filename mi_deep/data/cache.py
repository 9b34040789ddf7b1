"""Cut trials kept on disk, keyed by the recording's content and by the settings."""

import contextlib
import hashlib
import io
import json
import logging
import os
import time
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from mi_deep.data.cutting import Cut
from mi_deep.data.recording import Run
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically

logger = logging.getLogger(__name__)

_LARGEST_CACHE = 10 * 2**30
_ABANDONED_SECONDS = 7 * 24 * 3600


def cache_folder() -> Path | None:
    """``MI_DEEP_CACHE`` or the user's cache folder; None when that variable says ``off``."""
    chosen = os.environ.get("MI_DEEP_CACHE")
    if chosen == "off":
        return None
    return Path(chosen) if chosen else user_cache_path("mi-deep", appauthor=False)


def cached_cut(run: Run, settings: str, compute: Callable[[], Cut]) -> Cut:
    """The stored result of ``compute`` for this run and these settings, or a new one.

    Entries appear atomically and never change, so parallel jobs need no lock.
    """
    folder = cache_folder()
    if folder is None or not run.identity:
        return compute()
    try:
        entry = folder / f"{_key(run, settings)}.trials.npz"
    except OSError:  # the reader will say what is wrong with the file
        return compute()
    with contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        with entry.open("rb") as file, np.load(file) as stored:
            cut = Cut(stored["samples"], stored["table"], **json.loads(str(stored["details"])))
        os.utime(entry)
        return cut
    cut = compute()
    details = {k: v for k, v in vars(cut).items() if k not in ("samples", "table")}
    content = io.BytesIO()
    np.savez(content, samples=cut.samples, table=cut.table, details=json.dumps(details))
    try:
        write_atomically(entry, content.getvalue(), durable=False)
    except MiDeepError as error:
        logger.debug("Not cached: %s", error)
    return cut


def trim_cache() -> None:
    """Delete the pools of killed jobs, and the entries used longest ago beyond the limit."""
    if (folder := cache_folder()) is None:
        return
    with contextlib.suppress(OSError):  # another job may be trimming too
        for pool in folder.glob("*.pool"):
            if time.time() - pool.stat().st_mtime > _ABANDONED_SECONDS:
                pool.unlink()
        entries = [(entry.stat(), entry) for entry in folder.glob("*.trials.npz")]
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
            digest.update(hashlib.sha256(part.encode(errors="replace")).digest())
    return digest.digest()


def _key(run: Run, settings: str) -> str:
    return hashlib.sha256(_code_digest() + identity_digest(run) + settings.encode()).hexdigest()[
        :32
    ]


@cache
def _code_digest() -> bytes:
    """Any change to the readers or the chain makes old entries stale, released or not."""
    package = Path(__file__).parents[1]
    sources = sorted(file for part in ("data", "dsp") for file in (package / part).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in sources)).digest()
