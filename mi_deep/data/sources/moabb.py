"""``data=moabb``: any of MOABB's motor-imagery data sets (Jayaram and Barachant 2018).

Only its raw recordings are used: its own filters are not causal, and its folds are shuffled.
"""

import inspect
import json
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.assembly import assemble
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.selection import Selection, chosen, select
from mi_deep.data.sources.files import EventsSetting
from mi_deep.dsp.markers import MarkerMap, marker_key, parse_events
from mi_deep.errors import MiDeepError, listed, unknown_choice

logger = logging.getLogger(__name__)

_PROVIDER = "MOABB_DOWNLOAD_PROVIDER"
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
) -> Dataset:
    """The data set of MOABB's class ``name``. ``configs/data/moabb.yaml`` explains each setting.

    MOABB tells a subject's runs only by loading them, so each subject is loaded here, in turn.
    """
    arguments = dict(options or {})
    if name == "FakeDataset":  # it must come out the same each time that it is loaded
        arguments.setdefault("seed", 0)
    source = _source(name, arguments)
    classes = parse_events(list(source.event_id) if events is None else events)
    known = {marker_key(marker) for marker in source.event_id}
    for marker in (marker for markers in classes.values() for marker in markers):
        if marker_key(marker) not in known:
            raise unknown_choice(f"{name} event", marker, source.event_id)
    folder = None if path is None else str(Path(path).expanduser().absolute())
    numbers = {str(subject): subject for subject in source.subject_list}
    cues, found = MarkerMap(classes), []
    for subject in chosen(numbers, subjects, "subjects"):
        request = (name, json.dumps(arguments), folder, unit, numbers[subject])
        for (day, run), recording in _load(*request).items():
            if any(cues.label(marker.text) for marker in recording.markers):
                title = f"{name} subject {subject}, day {day}, run {run}"
                read = partial(_read, request, day, run)
                found.append(Run(read, title, subject, day, run, identity=_identity(recording)))
    if not found:
        raise MiDeepError(f"No run of these {name} subjects has trials of {listed(classes)}.")
    length = float(source.interval[1] - source.interval[0])
    return Dataset(
        name,
        select(found, None, days, runs, executed_runs),
        classes,
        simulated=name.startswith("Fake"),
        signal={"window": (0.0, length)} if length < _SHORT_TRIAL else {},
    )


def _source(name: str, arguments: Mapping[str, Any]) -> Any:
    from moabb import datasets  # slow to import
    from moabb.datasets.base import BaseDataset
    from moabb.datasets.fake import FakeDataset

    kinds = {
        key: kind
        for key, kind in (vars(datasets) | {"FakeDataset": FakeDataset}).items()
        if inspect.isclass(kind) and issubclass(kind, BaseDataset)
    }
    spellings = {key.casefold().replace("_", ""): key for key in kinds}
    if (key := spellings.get(name.casefold().replace("_", "").replace("-", ""))) is None:
        raise unknown_choice("MOABB data set", name, sorted(kinds))
    try:
        source: Any = kinds[key](**arguments)
    except (TypeError, ValueError) as error:
        raise MiDeepError(f"MOABB's {key} does not take these data.options: {error}") from error
    if source.paradigm != "imagery":
        raise MiDeepError(f"{key} is a {source.paradigm} data set. Choose one of motor imagery.")
    return source


def _identity(recording: Recording) -> tuple[str, str]:
    details = (recording.sfreq, recording.channels, recording.markers, recording.gaps)
    return recording.digest(), repr(details)


def _read(request: tuple[Any, ...], day: str, run: str) -> Recording:
    return _load(*request)[day, run]


@lru_cache(maxsize=1)
def _load(
    name: str, arguments: str, folder: str | None, unit: str | None, subject: Any
) -> dict[tuple[str, str], Recording]:
    from mi_deep.data.readers.mne_objects import raw_content

    recordings = {}
    for day, raws in _fetch(_source(name, json.loads(arguments)), subject, folder).items():
        for run, raw in raws.items():
            # MOABB has moved the annotations to the cue; its trigger channel may mark earlier.
            try:
                recordings[day, run] = assemble(
                    raw_content(raw), ReadOptions(unit=unit), triggers=False
                )
            except MiDeepError as error:
                raise MiDeepError(
                    f"Cannot use {name} subject {subject}, run {run}: {error}"
                ) from error
    return recordings


def _fetch(source: Any, subject: Any, folder: str | None) -> dict[str, dict[str, Any]]:
    """Files already on disk need no network if MOABB's mirror is asked only after its sources."""
    import mne

    configured = mne.get_config(_PROVIDER)
    failure: Exception | None = None
    for provider in [configured] if configured else ["upstream", "auto"]:
        settings = {_PROVIDER: provider}
        if folder is not None:
            stored = [key for key in mne.get_config() if key.startswith("MNE_DATASETS_")]
            settings |= {
                key: folder for key in ("MNE_DATA", *stored) if key.endswith(("DATA", "PATH"))
            }
        with (
            _environment(settings),
            mne.use_log_level("error"),
            warnings.catch_warnings(record=True) as said,
        ):
            warnings.simplefilter("always")
            try:
                sessions: dict[str, dict[str, Any]] = source.get_data([subject])[subject]
            except Exception as error:  # each data set has a downloader and a parser of its own
                failure = failure or error
                continue
        for warning in said:
            logger.debug("MOABB: %s", warning.message)
        return sessions
    raise MiDeepError(
        f"MOABB cannot load {source.code} subject {subject} ({type(failure).__name__}: "
        f"{str(failure)[:200]}). Check the connection, or give MOABB's data folder as data.path."
    ) from failure


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """The other way to give MOABB a folder would be to rewrite the user's MNE config file."""
    before = {key: os.environ.get(key) for key in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value
