"""What a recording or a folder of them holds, as plain values, and the command to try next."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from mi_deep.data.layout import find_recordings
from mi_deep.data.readers import ReadOptions, read_recording
from mi_deep.data.readers.formats import format_of, header_file
from mi_deep.data.recording import Recording
from mi_deep.data.suggestion import events_override, shell_word
from mi_deep.dsp.quality import judge_channels
from mi_deep.dsp.units import channel_rms
from mi_deep.errors import MiDeepError, listed

_FINGERPRINT_LENGTH = 1000
_SAME_SIGNAL = 0.999


def describe(path: Path | str, options: ReadOptions = ReadOptions()) -> dict[str, Any]:  # noqa: B008
    """A file's description, or the catalogue of a folder or glob. Both are ready for JSON."""
    path = header_file(Path(path).expanduser())
    if not path.is_file():
        return _catalogue(path, options)
    facts = _facts(path, read_recording(path, options))
    return facts | {"command": _train_command(path, facts["events"], options, skip_bad=False)}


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


def _catalogue(path: Path, options: ReadOptions) -> dict[str, Any]:
    rows, unreadable, fingerprints = [], [], {}
    for entry in find_recordings(path, options.encoding):
        try:
            recording = read_recording(entry.path, options)
        except MiDeepError as error:
            unreadable.append({"path": str(entry.path), "error": str(error)})
            continue
        rows.append(asdict(entry) | _facts(entry.path, recording))
        fingerprints[str(entry.path)] = _fingerprint(recording)
    events = sum((Counter(row["events"]) for row in rows), Counter())
    return {
        "path": str(path),
        "recordings": rows,
        "events": dict(sorted(events.items())),
        "mismatched": _mismatched(rows),
        "duplicates": _duplicates(fingerprints),
        "unreadable": unreadable,
        "command": _train_command(path, events, options, skip_bad=bool(unreadable)),
    }


def _mismatched(rows: list[dict[str, Any]]) -> list[dict[str, str]]:
    """How each recording differs from the commonest montage and rate. Order does not matter."""
    if not rows:
        return []
    usual = Counter(frozenset(row["channels"]) for row in rows).most_common(1)[0][0]
    rate = Counter(row["sfreq"] for row in rows).most_common(1)[0][0]
    found = []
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


def _fingerprint(recording: Recording) -> np.ndarray:
    """A unit vector that survives another format, unit or channel order.

    It follows how much the signal moves from one sample to the next, at its start.
    """
    start = np.nan_to_num(recording.samples[:, :_FINGERPRINT_LENGTH]).astype(np.float64)
    movement = np.abs(np.diff(start, prepend=start[:, :1])).sum(axis=0)
    vector = np.pad(movement - movement.mean(), (0, _FINGERPRINT_LENGTH - len(movement)))
    return vector / (np.linalg.norm(vector) or 1)


def _duplicates(fingerprints: Mapping[str, np.ndarray]) -> list[list[str]]:
    first_of: dict[str, str] = {}
    for one, other in combinations(fingerprints, 2):
        if fingerprints[one] @ fingerprints[other] > _SAME_SIGNAL:
            first_of.setdefault(other, first_of.get(one, one))
    firsts = dict.fromkeys(first_of.values())
    return [[first, *(name for name in first_of if first_of[name] == first)] for first in firsts]


def _train_command(
    path: Path, events: Mapping[str, int], options: ReadOptions, skip_bad: bool
) -> str:
    words = ["data=files", f"data.path={path}", events_override(events)]
    for key, value in asdict(options).items():
        if value is not None:
            text = f"[{','.join(value)}]" if key == "channels" else value
            words.append(f"data.{key}={text}")
    if skip_bad:
        words.append("data.skip_bad=true")
    return " ".join(["mi-deep train", *map(shell_word, words), "model=tangent"])
