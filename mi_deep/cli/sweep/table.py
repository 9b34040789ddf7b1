"""The table that a sweep ends in."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from mi_deep.cli.summary import print_table
from mi_deep.cli.sweep.expansion import Combination
from mi_deep.cli.sweep.job import Job
from mi_deep.evaluation.tables import Table, percent, span
from mi_deep.files import write_csv

logger = logging.getLogger(__name__)

COMPARISON = "comparison.csv"
_CAUTION = "The best row is picked on the trials that scored it: confirm it on new recordings."
Row = dict[str, Any]


def compare(combinations: Sequence[Combination], jobs: Sequence[Job], out: Path) -> None:
    """Print a row for each job, and write the same rows to ``comparison.csv``."""
    found = [_metrics(job) for job in jobs]
    rows = [_figures(job, metrics) for job, metrics in zip(jobs, found, strict=True)]
    swept = [combination.swept for combination in combinations]
    if "seed" in swept[0]:
        _add_means_over_seeds(swept, rows)
    columns = list(dict.fromkeys(column for row in rows for column in row))
    write_csv(
        out / COMPARISON,
        [*swept[0], *columns, "folder", "error"],
        (
            [*own.values(), *map(row.get, columns), job.folder.name, None if m else job.failure()]
            for own, row, job, m in zip(swept, rows, jobs, found, strict=True)
        ),
    )
    for warning in dict.fromkeys(text for metrics in found for text in metrics.get("warnings", ())):
        logger.warning("%s", warning)
    shares = [column for column in columns if column.startswith("accuracy_")]
    names = [column.removeprefix("accuracy_").replace("_", " ").capitalize() for column in shares]
    simulated = any(row["simulated"] for row in rows)
    print_table(
        Table(
            "Comparison, on simulated data" if simulated else "Comparison",
            [*swept[0], "Trials", "Accuracy", "95% interval", "Kappa", *names, ""],
            [
                [*own.values(), *_cells(row), *(percent(row.get(c)) for c in shares), _note(row)]
                for own, row in zip(swept, rows, strict=True)
            ],
            _CAUTION if sum(row["accuracy"] is not None for row in rows) > 1 else "",
        )
    )
    print(f"Wrote {out / COMPARISON}")


def _metrics(job: Job) -> dict[str, Any]:
    return json.loads(job.metrics.read_text(encoding="utf-8-sig")) if job.is_finished() else {}


def _status(job: Job, metrics: dict[str, Any]) -> str:
    if metrics:
        return "finished"
    return "failed" if job.failure() else "unfinished"


def _figures(job: Job, metrics: dict[str, Any]) -> Row:
    low, high = metrics.get("interval") or (None, None)
    return {
        "status": _status(job, metrics),
        **{key: metrics.get(key) for key in ("accuracy", "kappa", "n_trials", "simulated")},
        "interval_low": low,
        "interval_high": high,
        **{
            f"accuracy_{name}": figures["accuracy"]
            for group in ("arms", "models")
            for name, figures in metrics.get(group, {}).items()
        },
    }


def _add_means_over_seeds(swept: list[dict[str, str]], rows: list[Row]) -> None:
    groups: dict[tuple[str, ...], list[Row]] = {}
    for own, row in zip(swept, rows, strict=True):
        if row["accuracy"] is not None:
            groups.setdefault(tuple(v for k, v in own.items() if k != "seed"), []).append(row)
    for group in groups.values():
        mean = fmean(row["accuracy"] for row in group)
        for row in group:
            row["accuracy_over_seeds"] = mean


def _cells(row: Row) -> list[object]:
    if row["accuracy"] is None:
        return ["–"] * 4
    interval = span([row["interval_low"], row["interval_high"]])
    return [row["n_trials"], percent(row["accuracy"]), interval, f"{row['kappa']:.2f}"]


def _note(row: Row) -> str:
    if row["status"] != "finished":
        return str(row["status"])
    return "not scored" if row["accuracy"] is None else ""
