"""The text that ``inspect`` prints. It is plain, so that a command in it can be copied whole."""

import re
import textwrap
from pathlib import Path
from typing import Any

from mi_deep.data.grouped_notes import said_once
from mi_deep.errors import listed

_WIDTH = 100
_INDENT = 12
_MOST_MARKERS = 40
_LAYOUT_HINT = (
    "Subjects, days and runs are guessed from the paths. If wrongly, say which part is what: "
    "layout=subject/day/run, layout=day_subject, or layout=run for one person's takes."
)
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def as_text(description: dict[str, Any]) -> str:
    lines = _folder(description) if "recordings" in description else _file(description)
    lines += _progress(description.get("visits", []))
    if description["command"]:
        lines += ["", "Check the classes in data.events, then try:", f"  {description['command']}"]
    else:
        lines += ["", _field("To train", description["obstacle"])]
    return _CONTROL.sub("?", "\n".join(lines))


def _file(facts: dict[str, Any]) -> list[str]:
    gaps = [_gap(**gap) for gap in facts["gaps"]]
    if facts["missing_samples"]:
        gaps.append(f"{facts['missing_samples']} samples without a value")
    return [
        facts["path"],
        _field("Signal", f"{facts['format']}, {facts['duration']:.1f} s at {facts['sfreq']:g} Hz"),
        _field("Channels", f"{len(facts['channels'])} EEG: {', '.join(facts['channels'])}"),
        _field("Unit", f"{facts['unit']} ({facts['unit_reason']})"),
        _field("Amplitude", f"{facts['rms_uv']:.3g} µV RMS above 1 Hz, the median over channels"),
        _field("Quality", _bad_channels(facts) or "no flat, railed or noisy channel"),
        _field("Gaps", listed(gaps)),
        *_markers(facts["events"]),
        *(_field("Note", note) for note in facts["notes"]),
    ]


def _folder(catalogue: dict[str, Any]) -> list[str]:
    recordings = catalogue["recordings"]

    def short(path: str) -> str:
        inside = Path(path).is_relative_to(catalogue["path"])
        return str(Path(path).relative_to(catalogue["path"])) if inside else path

    rows = [
        [
            "Subject",
            "Day",
            "Run",
            "Minutes",
            "Hz",
            "Channels",
            "µV",
            "Markers",
            "Gaps",
            "Missing",
            "File",
        ]
    ]
    for row in recordings:
        figures = [row["sfreq"], len(row["channels"]), round(row["rms_uv"], 1)]
        figures += [sum(row["events"].values()), len(row["gaps"])]
        place = [row["subject"], row["day"], row["run"], f"{row['duration'] / 60:.1f}"]
        missing = sum(gap["duration"] for gap in row["gaps"])
        share = f"{missing / (missing + row['duration']):.0%}" if missing else "-"
        rows.append([*place, *(f"{figure:g}" for figure in figures), share, short(row["path"])])
    notes = said_once((short(row["path"]), note) for row in recordings for note in row["notes"])
    n_subjects = len({row["subject"] for row in recordings})
    problems = [
        *(("Mismatch", f"{short(m['path'])} {m['difference']}") for m in catalogue["mismatched"]),
        *(("Duplicates", listed(map(short, paths))) for paths in catalogue["duplicates"]),
        *(
            ("Quality", f"{short(r['path'])}: {bad}")
            for r in recordings
            if (bad := _bad_channels(r))
        ),
        *(("Unreadable", file["error"]) for file in catalogue["unreadable"]),
    ]
    return [
        f"{catalogue['path']}: {_counted(len(recordings), 'recording')} of "
        f"{_counted(n_subjects, 'subject')}",
        *_aligned(rows if recordings else []),
        "",
        *_markers(catalogue["events"]),
        *(_field(*problem) for problem in problems or [("Checks", "one montage, nothing twice")]),
        *(_field("Note", note) for note in notes),
        *([_field("Names", _LAYOUT_HINT)] if len(recordings) > 1 else []),
    ]


def _progress(visits: list[dict[str, Any]]) -> list[str]:
    """Each person's visits, oldest first, from the summaries that ``record`` saved."""
    rows = [
        ["Subject", "Visit", "Task", "Cues right", "Beats chance", "Commands", "Bad electrodes"]
    ]
    for visit in sorted(visits, key=lambda visit: visit["subject"]):
        scored, correct, commands = visit["scored"], visit["correct"], visit.get("commands") or {}
        rows.append(
            [
                visit["subject"] + " (simulated)" * visit["simulated"],
                visit["started"][:16].replace("T", " "),
                visit["paradigm"],
                f"{correct} of {scored} ({correct / scored:.0%})" if scored else "no feedback",
                ("yes" if visit["above_chance"] else "no") if scored else "-",
                ", ".join(f"{commands[k]} {k}" for k in commands if k != "rest_minutes") or "-",
                listed(visit.get("signal", {}).get("electrodes", ())),
            ]
        )
    return ["", "Progress, as scored live in each visit", *_aligned(rows)] if visits else []


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _gap(onset: float, duration: float) -> str:
    return f"at {onset:.2f} s ({duration:.3g} s missing)" if duration > 0 else f"at {onset:.2f} s"


def _bad_channels(facts: dict[str, Any]) -> str:
    bad = facts["bad_channels"]
    return "; ".join(
        f"{state}: {', '.join(name for name in bad if bad[name] == state)}"
        for state in dict.fromkeys(bad.values())
    )


def _markers(counts: dict[str, int]) -> list[str]:
    shown = sorted(sorted(counts, key=lambda text: -counts[text])[:_MOST_MARKERS])
    lines = [f"{counts[text]:>4} × {' '.join(text.splitlines())[:80]}" for text in shown]
    if hidden := len(counts) - len(shown):
        lines.append(f"and {hidden} rarer ones")
    first, *rest = lines or ["none; events_file= or marker_column= can say where they are"]
    return ["Markers".ljust(_INDENT) + first, *(" " * _INDENT + line for line in rest)]


def _field(name: str, text: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=name.ljust(_INDENT),
        subsequent_indent=" " * _INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )
