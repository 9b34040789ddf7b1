"""What the terminal shows when a run has finished."""

from mi_deep.errors import listed
from mi_deep.evaluation.tables import Table, comparison_tables, percent, span, subject_table
from mi_deep.workflows.run_folder import REPORT, Result


def print_summary(result: Result) -> None:
    metrics = result.metrics
    people = metrics["subjects"]
    for table in [subject_table(metrics)] * (len(people) > 1) + comparison_tables(metrics):
        print_table(table)
    if metrics["accuracy"] is not None:
        needed = metrics["accuracy_needed"]
        print(
            f"Accuracy {percent(metrics['accuracy'])} (95% interval {span(metrics['interval'])}, "
            f"kappa {metrics['kappa']:.2f}) on {metrics['n_trials']} held-out "
            f"{'simulated ' * metrics['simulated']}trials; "
            + (f"{percent(needed)} beats chance." if needed else "too few to beat chance.")
        )
    print(metrics["method"])
    at_chance = [subject for subject, figures in people.items() if not figures["above_chance"]]
    if at_chance and len(people) > 1:
        print(f"At chance, as far as these trials tell: subject {listed(at_chance, most=30)}.")
    if live := metrics.get("pseudo_online"):
        delay, false = live["time_to_decision"], live["false_commands_per_minute"]
        print(
            f"Played as if live: {live['first_command']['right']:.0%} of cues get the right command"
            + ("" if delay is None else f", after {delay:.1f} s")
            + ("." if false is None else f"; {false:.1f} false commands a minute of rest.")
        )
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
