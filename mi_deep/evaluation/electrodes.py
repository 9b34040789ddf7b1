"""The quality of each electrode, and the repairs that the recordings needed."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mi_deep.data.absences import left_out_warnings
from mi_deep.data.cutter import BEYOND_REPAIR
from mi_deep.data.repairs import Repairs
from mi_deep.data.trials import Trials
from mi_deep.dsp.repair.review import Profile
from mi_deep.dsp.spatial import covariances, robust_mean
from mi_deep.errors import listed
from mi_deep.evaluation.tables import Table

_TRIALS_A_DAY = 40
_HEADER = ("Electrode", "Level, µV", "Its own share", "Faults", "Trials rebuilt", "Runs left out")


@dataclass(frozen=True)
class ElectrodeQuality:
    """What ``report/electrodes.html`` shows."""

    findings: list[str]
    warnings: list[str]
    table: Table


def electrode_quality(trials: Trials) -> ElectrodeQuality:
    runs = np.unique(trials.table["run"]).tolist() if trials.repairs else []
    # A run that lost all its trials to faults belongs in the account too.
    runs += [run for run, own in enumerate(trials.repairs) if own["faults"] and run not in runs]
    repairs = [trials.repairs[run] for run in sorted(runs)]
    each_day = (trials[trials.days == day][:_TRIALS_A_DAY] for day in np.unique(trials.days))
    profiles = [Profile(robust_mean(covariances(day.windows()))) for day in each_day]
    rows = []
    for row, name in enumerate(trials.channels):
        alive = [(p.level[row] ** 0.5, p.share[row]) for p in profiles if p.level[row] > 1e-6]
        level, share = np.median(alive, axis=0) if alive else (0, None)
        faults = Counter(state for own in repairs for state in own["faults"].get(name, ()))
        rows.append(
            (
                name,
                f"{level:.1f}",
                "–" if share is None else f"{share:.0%}",
                ", ".join(f"{state} {count}×" for state, count in faults.items()) or "–",
                sum(own["rebuilt"].get(name, 0) for own in repairs) or "–",
                sum(name in own["absent"] for own in repairs) or "–",
            )
        )
    note = (
        "The level is the RMS in the decoder's band, after repair. An electrode's own share is the "
        "power that its four closest others do not explain: a high one beside low ones suggests "
        "muscle or poor contact. Both are medians over the days."
    )
    findings = ["Repair was off, so the signal was used as it came."]
    if trials.signal.repair:
        findings = _findings(trials, repairs) or ["The signal needed no repair."]
    warnings = left_out_warnings([trials.dataset.runs[run] for run in sorted(runs)], repairs)
    return ElectrodeQuality(findings, warnings, Table("Each electrode", _HEADER, rows, note))


def _findings(trials: Trials, repairs: list[Repairs]) -> list[str]:
    findings = []
    if losses := sum(own["losses"] for own in repairs):
        share = sum(own["lost_samples"] for own in repairs) / sum(o["n_samples"] for o in repairs)
        findings.append(f"Short losses bridged: {losses}, or {share:.1%} of the samples.")
    for hz, count in Counter(hz for own in repairs for hz in own["mains"]).items():
        findings.append(f"Mains hum at {hz:g} Hz was removed in {count} of {len(repairs)} runs.")
    if names := dict.fromkeys(name for own in repairs for name in own["rebuilt"]):
        findings.append(f"Rebuilt from the others while they were bad: {listed(names)}.")
    if names := dict.fromkeys(name for own in repairs for name in own["absent"]):
        findings.append(f"Left out: {listed(names)}.")
    for reason in BEYOND_REPAIR:
        if reason in trials.dropped:
            findings.append(f"Trials dropped because {reason}: {trials.dropped[reason]}.")
    return findings
