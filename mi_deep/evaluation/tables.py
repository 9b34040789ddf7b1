"""The metrics as tables of text, for the terminal and the report alike."""

from collections.abc import Sequence
from dataclasses import dataclass

from mi_deep.errors import listed
from mi_deep.evaluation.metrics import Figures

ARM_NAMES = {"pooled": "pooled only", "scratch": "target only", "finetuned": "fine-tuned"}
_COLUMNS = ("Trials", "Accuracy", "95% interval", "Needed", "Balanced", "Kappa", "Bits/min", "")


@dataclass(frozen=True)
class Table:
    """Cells are shown as they are, so format numbers first."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.1%}"


def span(interval: Sequence[float]) -> str:
    return f"{100 * interval[0]:.0f}–{interval[1]:.0%}"


def subject_table(metrics: Figures) -> Table:
    return Table(
        "Each person",
        ("Subject", *_COLUMNS),
        [(subject, *_cells(figures)) for subject, figures in metrics["subjects"].items()],
        "Needed is the accuracy that beats chance with this many trials.",
    )


def command_tables(live: Figures) -> list[Table]:
    """The rules side by side, and each person's commands by the default one."""

    def cells(figures: Figures) -> tuple[str, ...]:
        delay, false = figures["time_to_decision"], figures["false_commands_per_minute"]
        shares = (f"{figures['first_command'][key]:.0%}" for key in ("right", "wrong", "none"))
        return (
            *shares,
            "–" if delay is None else f"{delay:.1f} s",
            "–" if false is None else f"{false:.1f}",
        )

    header = ("Right", "Wrong", "None", "Time", "False a minute")
    rows = [(f"free, false_per_minute={f['budget']:g}", *cells(f)) for f in live["free"]]
    rows += [(f"cued, error_rate={f['error_rate']:g}", *cells(f)) for f in live["cued"]]
    rows.append((f"threshold={live['rule']['threshold']:g}", *cells(live["threshold"])))
    note = "Cues by their first command. Time is the median from a cue to its right command."
    people = [
        (subject, *cells(figures), "" if figures["usable"] else "not yet usable")
        for subject, figures in live["subjects"].items()
    ]
    tables = [Table("Each rule and setting", ("commands.", *header), rows, note)]
    return tables + [Table("Each person", ("Subject", *header, ""), people)] * (len(people) > 1)


def control_advice(live: Figures) -> str:
    """Who could not yet run a device, and what to try; empty if everyone could."""
    people = live["subjects"]
    if not (lacking := [subject for subject, figures in people.items() if not figures["usable"]]):
        return ""
    who = f" for subject {listed(lacking, most=30)}" if len(people) > 1 else ""
    return (
        f"No usable self-paced control yet{who}: right commands are too few, or hardly outnumber "
        "wrong and false ones. Check the electrodes over C3 and C4, practise with feedback "
        "(record learn=true), and use commands.mode=cued meanwhile. One hand against rest "
        "(paradigm=hand) is often easier than left against right."
    )


def decoders(metrics: Figures) -> dict[str, Figures]:
    """The figures of every arm of every model, under a name for readers."""
    return {
        f"{model}, {ARM_NAMES[arm]}" if arm else model: figures
        for model, entry in metrics.get("models", {metrics["model"]: metrics}).items()
        for arm, figures in entry.get("arms", {"": entry}).items()
    }


def comparison_tables(metrics: Figures) -> list[Table]:
    """The models and arms side by side, and their paired tests; none for a lone decoder."""
    if "comparisons" not in metrics:
        return []
    rows = [(name, *_cells(figures)) for name, figures in decoders(metrics).items()]
    tests = [
        (
            *(ARM_NAMES.get(row[side], row[side]) for side in ("better", "worse")),
            f"{100 * row['difference']:.1f}",
            "<0.001" if row["p"] < 0.001 else f"{row['p']:.3f}",
            "a real difference" if row["p"] < 0.05 else "could be luck",
        )
        for row in metrics["comparisons"]
    ]
    note = f"{metrics['comparisons'][0]['test']}; two-sided, with Holm's correction."
    return [
        Table("Side by side, on the same splits", ("Decoder", *_COLUMNS), rows),
        Table("Paired tests", ("Ahead", "Behind", "Points", "p", ""), tests, note),
    ]


def _cells(figures: Figures) -> tuple[object, ...]:
    return (
        figures["n_trials"],
        percent(figures["accuracy"]),
        span(figures["interval"]),
        percent(figures["accuracy_needed"]),
        percent(figures["balanced_accuracy"]),
        f"{figures['kappa']:.2f}",
        f"{figures['bits_per_minute']:.1f}",
        "" if figures["above_chance"] else "at chance",
    )
