"""The end of every job that scores: metrics, predictions, audit and report."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from mi_deep.data.trials import Trials
from mi_deep.evaluation.metrics import score
from mi_deep.evaluation.outcome import Curves, Outcome
from mi_deep.evaluation.tables import Table
from mi_deep.files import write_csv
from mi_deep.workflows.run_folder import PREDICTIONS, Result, RunFolder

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
    metrics = {
        "format_version": FORMAT_VERSION,
        "model": model,
        "method": method,
        "simulated": trials.dataset.simulated,
        "classes": list(trials.classes),
        **score(trials, outcomes),
        **(extra or {}),
        "warnings": list(warnings),
    }
    if outcomes:
        _write_predictions(folder, trials, outcomes)
    for warning in metrics["warnings"]:
        logger.warning("%s", warning)
    return folder.result(metrics)


def _write_predictions(folder: RunFolder, trials: Trials, outcomes: list[Outcome]) -> None:
    classes, rows = trials.classes, []
    for number, outcome in enumerate(outcomes, 1):
        cues = trials.table[outcome.indices][["run", "onset", "label"]].tolist()
        for (index, onset, label), shares in zip(cues, outcome.probabilities, strict=True):
            run = trials.dataset.runs[index]
            place = [number, run.subject, run.day, run.run, round(onset, 6)]
            decision = [classes[label], classes[shares.argmax()]]
            rows.append([*place, *decision, *(round(p, 8) for p in shares.tolist())])
    header = ["fold", "subject", "day", "run", "onset", "label", "prediction"]
    write_csv(folder.staging / PREDICTIONS, [*header, *(f"p_{c}" for c in classes)], rows)
