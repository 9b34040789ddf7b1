"""The end of every job that scores: metrics, predictions, audit and report."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.audit.checks import audit
from mi_deep.evaluation.metrics import Figures, score
from mi_deep.evaluation.outcome import Curves, Outcome
from mi_deep.evaluation.pseudo_online import pseudo_online
from mi_deep.evaluation.recut import unfiltered
from mi_deep.evaluation.tables import Table
from mi_deep.files import write_atomically, write_csv
from mi_deep.runtime.cue_table import cue_cells, cue_header
from mi_deep.workflows.run_folder import CONFIG, PREDICTIONS, REPORT, Result, RunFolder

logger = logging.getLogger(__name__)

FORMAT_VERSION = 1


def finish_run(
    folder: RunFolder,
    trials: Trials,
    outcomes: list[Outcome],
    *,
    model: str,
    method: str,
    report: bool,
    curves: Curves | None = None,
    warnings: Sequence[str] = (),
    extra: Mapping[str, Any] | None = None,
    tables: Sequence[Table] = (),
    realign: bool = False,
) -> Result:
    """Stage all that describes how well ``model`` did in ``outcomes``, which may be none.

    ``method`` says in a sentence or two how the trials were held out. ``extra`` joins the metrics,
    and ``tables`` the report.
    """
    figures = score(trials, outcomes)
    metrics: Figures = {
        "format_version": FORMAT_VERSION,
        "model": model,
        "method": method,
        "simulated": trials.dataset.simulated,
        "classes": list(trials.classes),
        **figures,
        **(extra or {}),
        "warnings": [*warnings, *_chance_warnings(figures)],
    }
    if outcomes:
        _write_predictions(folder, trials, outcomes)
    if report:
        try:
            _audit_and_report(folder, metrics, trials, outcomes, curves or {}, tables, realign)
        except MiDeepError as error:  # the decoder and its score are worth keeping all the same
            metrics["warnings"].append(f"The audit and the report could not be made. {error}")
    for warning in metrics["warnings"]:
        logger.warning("%s", warning)
    return folder.result(metrics)


def _audit_and_report(
    folder: RunFolder,
    metrics: Figures,
    trials: Trials,
    outcomes: list[Outcome],
    curves: Curves,
    tables: Sequence[Table],
    realign: bool,
) -> None:
    from mi_deep.evaluation.report.page import render  # matplotlib is slow to import

    people = list(metrics["subjects"]) or trials.subjects
    audited = trials[np.isin(trials.subjects, people) & ~trials.table["executed"]]
    wide = unfiltered(audited)
    metrics["audit"] = checks = audit(trials, audited, wide, [o for o in outcomes if o.decoder])
    metrics["warnings"] += [c["finding"] for c in checks.values() if c["status"] == "warning"]
    metrics["pseudo_online"] = pseudo_online(trials, outcomes, realign, metrics.get("labels", True))
    config = (folder.staging / CONFIG).read_text(encoding="utf-8")
    write_atomically(
        folder.staging / REPORT, render(metrics, audited, wide, curves, tables, config)
    )


def _chance_warnings(figures: Figures) -> list[str]:
    if figures["accuracy"] is None or figures["above_chance"]:
        return []
    needed = figures["accuracy_needed"]
    bar = f"it takes {needed:.0%} to beat guessing" if needed else "no score could beat guessing"
    return [
        f"The score is at chance: {figures['accuracy']:.0%} of {figures['n_trials']} trials, where "
        f"{bar}. Expect no reliable control. Check the electrodes and the markers, and record more "
        "runs; some people need practice."
    ]


def _write_predictions(folder: RunFolder, trials: Trials, outcomes: list[Outcome]) -> None:
    classes, rows = trials.classes, []
    for number, outcome in enumerate(outcomes, 1):
        cues = trials.table[outcome.indices][["run", "onset", "label"]].tolist()
        for (index, onset, label), shares in zip(cues, outcome.probabilities, strict=True):
            run = trials.dataset.runs[index]
            cells = cue_cells(onset, classes[label], classes[shares.argmax()], shares)
            rows.append([number, run.subject, run.day, run.run, *cells])
    header = ["fold", "subject", "day", "run", *cue_header(classes)]
    write_csv(folder.staging / PREDICTIONS, header, rows)
