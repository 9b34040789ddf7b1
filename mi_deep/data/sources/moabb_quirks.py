"""What MOABB's motor-imagery classes leave unsaid about their runs, as of MOABB 1.7."""

import re
from itertools import groupby
from typing import Any

import numpy as np

from mi_deep.data.recording import Gap, Recording

# MOABB files these under imagery, though their people really moved.
_EXECUTED = {
    "BNCI2020_001", "BNCI2024_001", "BNCI2025_001", "GuttmannFlury2025_ME", "Schirrmeister2017",
    "Wairagkar2018", "Wu2020",
}  # fmt: skip
_SHORTEST_PADDING = 5
_FEWEST_IN_A_ROW = 5


def is_executed(source: Any, day: str, run: str) -> bool:
    name = type(source).__name__
    if name == "PhysionetMI":
        return _physionet_run(source, run) % 2 == 1
    if name == "GuttmannFlury2025_MI":
        return bool(source._paradigms[_number(run)] == "ME")
    return bool(
        name in _EXECUTED
        or "execut" in f"{day}{run}".casefold()
        or (name == "Jeong2020" and source.condition != "MI")
        or (name == "Chang2025" and source.paradigm_type == "ME")
        or (name == "Pressel2016" and day == "1")  # spoken aloud
    )


def place_in_time(source: Any, day: str, run: str) -> tuple[int, int]:
    """MOABB begins each name with its number, but does not return them in that order."""
    is_physionet = type(source).__name__ == "PhysionetMI"
    return _number(day), _physionet_run(source, run) if is_physionet else _number(run)


def is_sorted_by_class(labels: list[str]) -> bool:
    """Whether a run holds all trials of one class, and then all of the next."""
    blocks = [label for label, _ in groupby(labels)]
    return 1 < len(blocks) == len(set(blocks)) <= len(labels) / _FEWEST_IN_A_ROW


def padding_gaps(recording: Recording) -> tuple[Gap, ...]:
    """The recording's gaps, and one after the zeros that MOABB puts between stored trials."""
    is_zero = ~recording.samples.any(axis=0)
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False)).reshape(-1, 2)
    padded = edges[edges[:, 1] - edges[:, 0] >= _SHORTEST_PADDING, 1].tolist()
    gaps = {edge: 0.0 for edge in padded if edge < recording.samples.shape[1]} | dict(
        recording.gaps
    )
    return tuple(Gap(*gap) for gap in sorted(gaps.items()))


def _number(name: str) -> int:
    return int(re.split(r"\D", name)[0] or 0)


def _physionet_run(source: Any, run: str) -> int:
    return int((source.hand_runs + source.feet_runs)[_number(run)])
