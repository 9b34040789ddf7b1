"""``sweep.json``: which settings each folder of a sweep was given, so that the sweep can resume."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from mi_deep.cli.sweep.job import Job
from mi_deep.errors import MiDeepError
from mi_deep.files import write_json

FORMAT_VERSION = 1


class Ledger:
    def __init__(self, out: Path) -> None:
        self._file = out / "sweep.json"
        self._entries: dict[str, dict[str, Any]] = {}
        self._was_stopped = False
        try:
            stored = json.loads(self._file.read_text(encoding="utf-8-sig"))
            if stored["format_version"] == FORMAT_VERSION:
                self._entries, self._was_stopped = dict(stored["jobs"]), stored["running"]
        except (OSError, ValueError, KeyError, TypeError):
            pass  # finished runs then count as someone else's, and are not overwritten unasked

    def enter(self, job: Job, settings: Mapping[str, Any], overwrite: bool) -> Job:
        """``job``, knowing whether a run in its folder is its own result or one to replace."""
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]
        entry = self._entries.get(job.folder.name, {})
        # Repeating a stopped sweep resumes it, even if it was told to overwrite an earlier one.
        if entry.get("settings") == digest and (self._was_stopped or not overwrite):
            return replace(job, replaces=entry.get("replaces"))
        if (older := job.stamp()) is not None and not overwrite:
            raise MiDeepError(
                f"{job.folder} already holds a run with other settings or recordings. "
                "Choose another out=, or replace it with overwrite=true."
            )
        self._entries[job.folder.name] = {"settings": digest, "replaces": older}
        return replace(job, replaces=older)

    def open(self) -> None:
        self._save(running=True)

    def close(self, jobs: Sequence[Job]) -> None:
        for job in filter(Job.is_finished, jobs):
            self._entries[job.folder.name]["replaces"] = None
        self._save(running=False)

    def _save(self, running: bool) -> None:
        stored = {"format_version": FORMAT_VERSION, "running": running, "jobs": self._entries}
        write_json(self._file, stored)
