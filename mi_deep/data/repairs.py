"""An account of the repairs that one run needed."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from mi_deep.data.recording import Recording
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.signal import Signal
from mi_deep.errors import listed


class Repairs(TypedDict):
    """Plain values, for the cache. All mappings are by electrode."""

    losses: int
    lost_samples: int
    n_samples: int
    mains: list[float]
    faults: dict[str, list[str]]  # each state that it went into
    rebuilt: dict[str, int]  # in how many trials
    absent: dict[str, str]  # its state, if it was bad at the first trial and at most others


def no_repairs() -> Repairs:
    return Repairs(
        losses=0, lost_samples=0, n_samples=0, mains=[], faults={}, rebuilt={}, absent={}
    )


def summarise(
    events: Sequence[RepairEvent], onsets: np.ndarray, recording: Recording, signal: Signal
) -> Repairs:
    repairs = no_repairs()
    repairs["n_samples"] = recording.samples.shape[1]
    ends = np.sort(onsets) + round(signal.trimmed_window[1] * recording.sfreq)
    states: dict[str, np.ndarray] = defaultdict(lambda: np.full(len(ends), "good", object))
    for sample, marker, _ in events:
        kind, _, detail = marker.removeprefix("repair/").partition("/")
        if kind == "loss":
            repairs["losses"] += 1
            repairs["lost_samples"] += int(detail)
        elif kind == "mains":
            repairs["mains"].append(float(detail))
        elif kind == "electrode" and len(ends) and sample <= ends[-1]:
            name, _, state = detail.rpartition("/")
            states[name][ends >= sample] = state
            if state != "good":
                repairs["faults"].setdefault(name, []).append(state)
    absent = {
        name: Counter(course).most_common(1)[0][0]
        for name, course in states.items()
        if course[0] != "good" and np.mean(course != "good") > 0.5
    }
    if len(absent) < len(signal.channels):
        repairs["absent"] = absent
    return repairs


def statements_of(repairs: Repairs) -> list[str]:
    statements = [f"Removing mains hum at {hz:g} Hz." for hz in repairs["mains"]]
    if repairs["losses"]:
        share = repairs["lost_samples"] / repairs["n_samples"]
        statements.append(f"Bridged {repairs['losses']} short losses, {share:.1%} of the samples.")
    if repairs["rebuilt"]:
        counts = listed(f"{name} in {count}" for name, count in repairs["rebuilt"].items())
        statements.append(f"Rebuilt bad electrodes from the others, in this many trials: {counts}.")
    return statements
