"""What a recording or a folder of them holds, as plain values, and the command to try next."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.fingerprint import fingerprint, shared_signal
from mi_deep.data.first_command import Survey, first_command
from mi_deep.data.layout import find_recordings
from mi_deep.data.loading import Montage, commonest
from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.formats import format_of, header_file, is_one_recording
from mi_deep.data.recording import Recording
from mi_deep.data.sources.files import read_entry
from mi_deep.dsp.quality import judge_channels
from mi_deep.dsp.units import channel_rms
from mi_deep.errors import MiDeepError, listed


def describe(
    path: Path | str,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    layout: str | None = None,
) -> dict[str, Any]:
    """A file's description, or the catalogue of a folder or glob. Both are ready for JSON."""
    path = header_file(Path(path).expanduser())
    entries = find_recordings(path, options.encoding, layout)
    if is_one_recording(path):
        recording = read_entry(entries[0], options)
        surveys = [Survey.of(recording, lambda: recording)]
        return _facts(path, recording) | first_command(path, surveys, options, layout, False)
    rows, unreadable, fingerprints, surveys = [], [], [], []
    for entry in entries:
        try:
            recording = read_entry(entry, options)
        except MiDeepError as error:
            unreadable.append({"path": str(entry.path), "error": str(error)})
            continue
        place = {"subject": entry.subject, "day": entry.day, "run": entry.run}
        rows.append(place | _facts(entry.path, recording))
        fingerprints.append(fingerprint(recording))
        surveys.append(Survey.of(recording, partial(read_entry, entry, options)))
    events = sum((Counter(row["events"]) for row in rows), Counter())
    return {
        "path": str(path),
        "recordings": rows,
        "events": dict(sorted(events.items())),
        "mismatched": _mismatched(rows),
        "duplicates": _duplicates([row["path"] for row in rows], fingerprints),
        "unreadable": unreadable,
        **first_command(path, surveys, options, layout, skip_bad=bool(unreadable)),
    }


def _facts(path: Path, recording: Recording) -> dict[str, Any]:
    samples, sfreq = recording.samples, recording.sfreq
    segments = list(recording.segments())
    # A step at a gap is no part of the amplitude.
    power = sum(channel_rms(samples[:, a:b], sfreq) ** 2 * (b - a) for a, b in segments)
    qualities = zip(recording.channels, judge_channels(samples, sfreq), strict=True)
    kind = format_of(path)
    return {
        "path": str(path),
        "format": kind.name if kind else None,
        "sfreq": sfreq,
        "duration": samples.shape[1] / sfreq,
        "channels": list(recording.channels),
        "unit": recording.unit.name,
        "unit_reason": recording.unit.reason,
        "rms_uv": float(np.median(np.sqrt(power / samples.shape[1]))),
        "events": recording.marker_counts(),
        "gaps": [
            {"onset": recording.seconds_at(gap.sample) - gap.seconds, "duration": gap.seconds}
            for gap in recording.gaps
        ],
        "missing_samples": int(np.isnan(samples).any(axis=0).sum()),
        "bad_channels": {name: q.state for name, q in qualities if q.state != "good"},
        "notes": list(recording.notes),
    }


def _mismatched(rows: list[dict[str, Any]]) -> list[dict[str, str]]:
    """How each recording differs from the commonest montage and rate. Order does not matter."""
    if not rows:
        return []
    channels, rate = commonest(Montage(row["channels"], row["sfreq"]) for row in rows)
    usual, found = set(channels), []
    for row in rows:
        differences = []
        if lacking := sorted(usual - set(row["channels"])):
            differences.append(f"lacks {listed(lacking, most=6)}")
        if extra := sorted(set(row["channels"]) - usual):
            differences.append(f"adds {listed(extra, most=6)}")
        if row["sfreq"] != rate:
            differences.append(f"is at {row['sfreq']:g} Hz, not {rate:g}")
        if differences:
            found.append({"path": row["path"], "difference": "; ".join(differences)})
    return found


def _duplicates(paths: list[str], fingerprints: list[str]) -> list[list[str]]:
    first_of: dict[int, int] = {}
    for one, other in shared_signal(fingerprints):
        first_of.setdefault(other, first_of.get(one, one))
    return [
        [paths[first], *(paths[index] for index in first_of if first_of[index] == first)]
        for first in dict.fromkeys(first_of.values())
    ]
