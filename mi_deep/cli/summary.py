"""What the terminal shows when a run has finished."""

from mi_deep.errors import listed
from mi_deep.evaluation.metrics import Figures
from mi_deep.evaluation.tables import (
    Table,
    comparison_tables,
    control_advice,
    percent,
    span,
    subject_table,
)
from mi_deep.runtime.commands import CommandRule
from mi_deep.workflows.run_folder import REPORT, Result


def print_summary(result: Result) -> None:
    metrics = result.metrics
    people = metrics["subjects"]
    if len(people) > 1:
        print_table(subject_table(metrics))
    for table in comparison_tables(metrics):
        print_table(table)
    if metrics["accuracy"] is not None:
        print(_score_sentence(metrics))
    print(metrics["method"])
    at_chance = [subject for subject, figures in people.items() if not figures["above_chance"]]
    if at_chance and len(people) > 1:
        print(f"At chance, as far as these trials tell: subject {listed(at_chance, most=30)}.")
    if live := metrics.get("pseudo_online"):
        print(_live_sentence(live))
        if advice := control_advice(live):
            print(advice)
    report = result.folder / REPORT
    print(f"Wrote {result.folder}" + (f"; open {report}" if report.is_file() else ""))


def print_table(table: Table) -> None:
    lines = [[str(cell) for cell in row] for row in (table.header, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{table.title}")
    for first, *others in lines:
        cells = (cell.rjust(width) for cell, width in zip(others, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]).rstrip())
    print(f"{table.note}\n" if table.note else "")


def _score_sentence(metrics: Figures) -> str:
    trials = "simulated trials" if metrics["simulated"] else "trials"
    bar = "That is above chance" if metrics["above_chance"] else "Guessing could score as much"
    return (
        f"Accuracy {percent(metrics['accuracy'])} (95% interval {span(metrics['interval'])}, "
        f"kappa {metrics['kappa']:.2f}) on {metrics['n_trials']} test {trials}. {bar}."
    )


def _live_sentence(live: Figures) -> str:
    first, rule = live["first_command"], CommandRule(**live["rule"]).describe()
    text = f"Commands, {rule}: the first is right for {first['right']:.0%} of cues"
    if (delay := live["time_to_decision"]) is not None:
        text += f" (after {delay:.1f} s)"
    text += f" and wrong for {first['wrong']:.0%}"
    if (false := live["false_commands_per_minute"]) is not None:
        text += f"; {false:.1f} come in a minute of rest"
    return f"{text}."
