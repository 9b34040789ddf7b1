"""A visit's summary as HTML, for the live page and for the file. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from mi_deep.errors import listed

_STYLES = Path(__file__).parents[1] / "operator" / "page"
_EARLIER_SHOWN = 8


class _Html(str):
    """Markup, which is not escaped again."""


def document(body: str) -> str:
    """A page that needs no other file."""
    style = "".join((_STYLES / name).read_text("utf-8") for name in ("theme.css", "summary.css"))
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<title>mi-deep: a visit</title>\n<style>\n{style}</style>\n<body class="saved">\n{body}\n'
    )


def article(
    summary: dict[str, Any], earlier: Sequence[dict[str, Any]], file: Path | None, unsaved: str
) -> str:
    when = summary["started"][:16].replace("T", " at ")
    about = f"{when} · {summary['paradigm']} · {summary['minutes']:g} min"
    simulated = "The signal was simulated, so no score here says anything of real EEG."
    return _tag(
        "article",
        _tag("h1", f"Visit of subject {summary['subject']}"),
        _tag("p", about),
        _tag("p", f"Saved as {file}") if file and not unsaved else "",
        _tag("p", unsaved, kind="warning") if unsaved else "",
        _tag("p", simulated, kind="warning") if summary["simulated"] else "",
        _tag("div", *_tiles(summary), kind="tiles"),
        _tag("h2", "What to do next"),
        _tag("ul", *(_tag("li", advice) for advice in summary["advice"])),
        *_runs(summary),
        *_progress(summary, earlier[-_EARLIER_SHOWN:]),
        *(_decoder(account) for account in summary["decoders"]),
        kind="summary",
    )


def _tiles(summary: dict[str, Any]) -> list[_Html]:
    def tile(title: str, figure: str, note: str) -> _Html:
        return _tag("div", _tag("h2", title), _tag("b", figure), _tag("p", note))

    accuracy = tile("Accuracy", "–", "No cue was scored.")
    if scored := summary["scored"]:
        note = f"{summary['correct']} of {scored} cues: {_verdict(summary)}."
        accuracy = tile("Accuracy", f"{summary['correct'] / scored:.0%}", note)
    commands = tile("Commands", "–", "None was sent.")
    if sent := summary["commands"]:
        note = (
            f"{sent['wrong']} wrong, {sent['false']} false. Cues with none: {sent['unanswered']}."
        )
        commands = tile("Commands", f"{sent['right']} correct", note)
    faults = _faults(summary["signal"])
    note = " ".join(faults) or "No bad electrode, loss or hum was found."
    return [accuracy, commands, tile("Signal", "Had faults" if faults else "Clean", note)]


def _faults(signal: dict[str, Any]) -> list[str]:
    states = listed((f"{name} {state}" for name, state in signal["electrodes"].items()), most=6)
    found = {
        "Off its sampling rate.": signal["off_rate"],
        f"{states.replace('left-out', 'left out')}.": signal["electrodes"],
        f"{signal['lost_share']:.1%} of samples lost.": signal["lost_share"],
        "At times unlike EEG.": signal["unlike_eeg"],
        f"Gaps: {signal['gaps']}.": signal["gaps"],
        f"Mains at {signal['mains'] or 0:g} Hz.": signal["mains"],
    }
    return [text for text, present in found.items() if present]


def _runs(summary: dict[str, Any]) -> list[_Html]:
    def row(run: dict[str, Any]) -> list[object]:
        kind = run["kind"].capitalize() + ("" if run["complete"] else ", stopped")
        sent = [(run["commands"] or {}).get(key, "–") for key in ("right", "wrong", "false")]
        return [run["number"], kind, run["trials"], *_score(run, len(summary["classes"])), *sent]

    header = ["Run", "Kind", "Cues", "Accuracy", "", "Correct", "Wrong", "False"]
    note = (
        "The mark on each bar is chance. Correct, wrong and false count commands; "
        "a false one came at rest."
    )
    return [_tag("h2", "Runs"), _table(header, map(row, summary["runs"])), _tag("p", note)]


def _progress(today: dict[str, Any], earlier: Sequence[dict[str, Any]]) -> list[_Html]:
    rows = (
        [visit["started"][:10], len(visit["runs"]), *_score(visit, len(today["classes"]))]
        for visit in (*earlier, today)
    )
    table = _table(["Visit", "Runs", "Accuracy", ""], rows)
    return [_tag("h2", "Across visits"), table] if earlier else []


def _decoder(account: dict[str, Any]) -> _Html:
    return _tag(
        "section",
        _tag("h2", account["title"]),
        *(_tag("p", fact) for fact in account["facts"]),
        *(_tag("p", warning, kind="warning") for warning in account["warnings"]),
    )


def _score(figures: dict[str, Any], n_classes: int) -> list[str]:
    if not (scored := figures["scored"]):
        return ["–", ""]
    share = figures["correct"] / scored
    bar = _Html(
        '<svg viewBox="0 0 100 10" aria-hidden="true"><rect y="2" width="100" height="6"/>'
        f'<rect class="fill" y="2" width="{100 * share:.0f}" height="6"/>'
        f'<rect class="chance" x="{100 / n_classes:.0f}" width="1" height="10"/></svg>'
    )
    note = f"{figures['correct']} of {scored}: {_verdict(figures)}"
    return [_tag("span", bar, f"{share:.0%}", kind="score"), note]


def _verdict(figures: dict[str, Any]) -> str:
    return "better than guessing" if figures["above_chance"] else "guessing could give this"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> _Html:
    lines = (_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows)
    return _tag("table", _tag("tr", *(_tag("th", title) for title in header)), *lines)


def _tag(name: str, *parts: object, kind: str = "") -> _Html:
    inner = "".join(part if isinstance(part, _Html) else escape(str(part)) for part in parts)
    opening = f'{name} class="{kind}"' if kind else name
    return _Html(f"<{opening}>{inner}</{name}>")
