"""``data=moabb``: any of MOABB's motor-imagery data sets (Jayaram and Barachant 2018).

Only its raw recordings are used: its own filters are not causal, and its folds are shuffled.
"""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mi_deep.data.readers import ReadOptions
from mi_deep.data.recording import Dataset, Run
from mi_deep.data.selection import Selection, chosen, select
from mi_deep.data.sources.files import EventsSetting
from mi_deep.data.sources.moabb_loading import dataset_object
from mi_deep.data.sources.moabb_quirks import is_executed, is_sorted_by_class, place_in_time
from mi_deep.data.sources.moabb_subject import Subject
from mi_deep.data.windows import window_within
from mi_deep.dsp.markers import MarkerMap, marker_key, parse_events
from mi_deep.errors import MiDeepError, listed, unknown_choice

_SHORT_TRIAL = 3.0


def moabb(
    name: str,
    events: EventsSetting = None,
    *,
    path: Path | str | None = None,
    subjects: Selection = None,
    days: Selection = None,
    runs: Selection = None,
    executed_runs: Selection = None,
    options: Mapping[str, Any] | None = None,
    unit: str | None = None,
    keep_marked: bool = False,
) -> Dataset:
    """One of MOABB's motor-imagery data sets, as raw recordings with markers at the cue.

    Parameters
    ----------
    name : str
        A class of ``moabb.datasets``, such as ``Cho2017``.
    events : mapping or sequence, optional
        Such as ``["left_hand", "right_hand"]``. By default, all of its classes.
    path : path-like, optional
        MOABB's data folder, by default MNE's. What it lacks is downloaded into it.
    subjects, days, runs : int, str or a sequence of them, optional
        Which to take; by default, all. ``2`` finds ``sub-02``.
    executed_runs : int, str or a sequence of them, optional
        Runs of real movement. They join a pool of several people, and are never tested on.
        Those that are known to be are marked without this.
    options : mapping, optional
        Arguments of the class, such as ``{"executed": True}``.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of MOABB's numbers, if the amplitude misleads.
    keep_marked : bool
        Keep the trials that a recording marks as bad or rejected.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``.

    References
    ----------
    Jayaram and Barachant (2018). MOABB: trustworthy algorithm benchmarking for BCIs. Journal of
    Neural Engineering 15(6), 066011.
    """
    arguments = dict(options or {})
    if name == "FakeDataset":  # it must come out the same each time that it is loaded
        arguments.setdefault("seed", 0)
    source = dataset_object(name, arguments)
    classes = parse_events(list(source.event_id) if events is None else events)
    known = {marker_key(marker) for marker in source.event_id}
    for marker in (marker for markers in classes.values() for marker in markers):
        if marker_key(marker) not in known:
            raise unknown_choice(f"{name} event", marker, source.event_id)
    folder = None if path is None else str(Path(path).expanduser().absolute())
    numbers = {str(subject): subject for subject in source.subject_list}
    reading = ReadOptions(unit=unit, keep_marked=keep_marked)
    cues, found, sorted_by_class = MarkerMap(classes), [], False
    for label in chosen(numbers, subjects, "subjects"):
        subject = Subject(name, json.dumps(arguments), folder, reading, numbers[label])
        for own in sorted(subject.runs(), key=lambda r: place_in_time(source, r.day, r.run)):
            if labels := [cue for text in own.markers if (cue := cues.label(text))]:
                title = f"{name} subject {label}, day {own.day}, run {own.run}"
                read = partial(subject.read, own.day, own.run, own.identity)
                executed = is_executed(source, own.day, own.run)
                found.append(
                    Run(read, title, label, own.day, own.run, executed, identity=(own.identity,))
                )
                sorted_by_class |= is_sorted_by_class(labels)
    if not found:
        raise MiDeepError(f"No run of these {name} subjects has trials of {listed(classes)}.")
    length = float(source.interval[1] - source.interval[0])
    window = (0.0, length) if length < _SHORT_TRIAL else window_within((0.0, length))
    return Dataset(
        type(source).__name__,
        select(found, None, days, runs, executed_runs),
        classes,
        simulated=name.casefold().startswith("fake"),
        signal={"window": window} if window else {},
        public=True,
        sorted_by_class=sorted_by_class,
    )
