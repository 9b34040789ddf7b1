"""EEG as bare arrays, continuous or cut into trials, with whatever the file says about them."""

import re
from pathlib import Path

import numpy as np

from mi_deep.data.readers import brainflow
from mi_deep.data.readers.columns import column_markers
from mi_deep.data.readers.content import Content, rows_as_channels
from mi_deep.data.readers.epochs import from_epochs
from mi_deep.data.readers.labels import UNLABELLED, read_labels
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.time_column import in_seconds, keep_time
from mi_deep.data.readers.timestamps import timeline
from mi_deep.data.readers.variables import (
    Variables,
    as_labels,
    is_label,
    is_signal,
    load_variables,
    own_name,
)
from mi_deep.dsp.counters import SampleCounter
from mi_deep.errors import MiDeepError, listed, unknown_choice

_RATE = re.compile(r"fs|s ?freq|s ?rate|sr|fsample|samp(le|ling)? ?(rate|freq(uency)?)")
_NAMES = re.compile(r"ch(an(nel)?)?s?( ?(names?|labels?))?|clab|electrodes|labels?")
_ONSETS = re.compile(r"pos|onsets?|cues?|trial|latenc(y|ies)|(event|cue) ?(pos|onsets?|samples)")
_START = re.compile(r"tmin|xmin|times?")
_STAMPS = re.compile(r"t|ts|time ?(stamp)?s?")
_BY_HAND = "mi_deep.data.from_arrays takes any layout, from Python."


def read(path: Path, options: ReadOptions) -> Content:
    variables = load_variables(path)
    if "EEG.nbchan" in variables or "nbchan" in variables:
        from mi_deep.data.readers import eeglab

        return eeglab.read(path, options)
    name = _signal_name(variables, options.stream)
    samples = variables.pop(name)
    if samples.ndim == 2 and not variables:
        rows = samples if _channels_first(samples.shape, 0) else samples.T
        if board := brainflow.from_array(rows, options):
            return board
    # What shares the signal's struct, or its ending such as _train, comes first.
    near = dict(sorted(variables.items(), key=lambda item: -_kinship(name, item[0])))
    rates = [a for a in _named(near, _RATE) if a.size == 1 and a.dtype.kind in "fiu"]
    sfreq = options.sfreq or (float(rates[0].item()) if rates else None)
    notes: list[str] = []
    timing = None
    if samples.ndim == 2 and (seconds := _seconds(near, samples.shape, sfreq, notes)) is not None:
        timing = timeline(seconds, sfreq)
        sfreq = timing.sfreq
    if sfreq is None:
        raise MiDeepError(
            f"it holds {name} of shape {samples.shape}, but no sampling rate. Give the rate in Hz, "
            f"as in sfreq=250. {_BY_HAND}"
        )
    texts = (a for a in _named(near, _NAMES) if a.dtype.kind in "US" and a.size in samples.shape)
    names = next((n for n in map(as_labels, texts) if len(set(n)) == len(n)), None)
    if options.marker_column and not options.events_file:
        if options.marker_column not in near:
            raise unknown_choice("marker_column", options.marker_column, near)
        lists = [as_labels(near[options.marker_column])]
    else:
        lists = [as_labels(a) for key, a in near.items() if _holds_labels(key) and a.size]
        lists += [as_labels(events[:, -1]) for events in _events(near)]
    lists = [labels for labels in lists if labels != names]
    count = len(names or options.channels or ())
    if samples.ndim == 2:
        samples = samples if _channels_first(samples.shape, count) else samples.T
        check_size(len(samples), samples.shape[1], sfreq)
        content = Content(rows_as_channels(samples, names or _by_shape(samples), sfreq))
        if timing:
            content.notes += notes
            keep_time(content, timing, samples.shape[1])
        markers = _cues(near, lists, samples.shape[1], sfreq, path, content.notes)
        content.markers = [(sample / sfreq, text) for sample, text in markers]
        layout = f"{len(samples)} channels"
    else:
        beside = options.events_file and read_labels(Path(options.events_file), options, [])
        sizes = [len(labels) for labels in ([beside] if beside else lists)]
        samples = samples.transpose(_axes(samples.shape, sizes, count, path))
        n_trials, n_channels, n_times = samples.shape
        check_size(n_channels, n_trials * n_times, sfreq)
        fitting = [labels for labels in lists if len(labels) == n_trials and not beside]
        labels = fitting[0] if fitting else [UNLABELLED] * n_trials
        start = _start(near, n_times, sfreq)
        content = from_epochs(samples, labels, names or _numbered(n_channels), sfreq, start, None)
        layout = f"{n_trials} trials of {n_channels} channels"
    content.notes.insert(0, f"Taking {name} as {layout} at {sfreq:g} Hz. {_BY_HAND}")
    return content


def _signal_name(variables: Variables, wanted: str | None) -> str:
    signals = {
        name: array
        for name, array in variables.items()
        if is_signal(array) and not (array.ndim == 2 and _START.fullmatch(own_name(name)))
    }
    shapes = listed(f"{name} {array.shape}" for name, array in (signals or variables).items())
    if wanted is not None and wanted not in signals:
        raise MiDeepError(f"stream={wanted} is none of its arrays of signal: {shapes}.")
    if not signals:
        raise MiDeepError(f"none of its arrays ({shapes}) has channels and times. {_BY_HAND}")
    largest = max(array.size for array in signals.values())
    likely = [name for name, array in signals.items() if array.size > largest / 10]
    if wanted is None and len(likely) > 1:
        raise MiDeepError(
            f"several arrays could be the EEG: {shapes}. Choose one, as in stream={likely[0]}."
        )
    return wanted or likely[0]


def _kinship(signal: str, other: str) -> int:
    words = (set(re.findall(r"[^\W_]+", name.casefold())) for name in (signal, other))
    return len(set.intersection(*words))


def _named(variables: Variables, pattern: re.Pattern[str]) -> list[np.ndarray]:
    return [array for name, array in variables.items() if pattern.fullmatch(own_name(name))]


def _seconds(
    variables: Variables, shape: tuple[int, ...], sfreq: float | None, notes: list[str]
) -> np.ndarray | None:
    """The time of each sample of a continuous signal."""
    stamps = (a for a in _named(variables, _STAMPS) if a.dtype.kind in "fiu")
    times = next((a.ravel().astype(float) for a in stamps if a.size == max(shape)), None)
    return None if times is None else in_seconds(times, "time", sfreq, notes)


def _holds_labels(name: str) -> bool:
    return is_label(name) or name == "arr_1"  # as np.savez(path, X, y) calls it


def _events(variables: Variables) -> list[np.ndarray]:
    """Rows that begin with an onset and end with a label, as MNE's do."""
    named = _named(variables, re.compile("events?"))
    return [a for a in named if a.dtype.kind in "fiu" and a.ndim == 2 and a.shape[1] in (2, 3)]


def _by_shape(samples: np.ndarray) -> list[str]:
    """Names for continuous rows, among which recorders store the time, a counter and the cues."""
    names = _numbered(len(samples))
    for index, row in enumerate(samples):
        steps = np.diff(row.astype(float))
        is_code = 0 in row and (row == np.rint(row)).all()
        if (steps >= 0).all() and np.count_nonzero(steps) > 50:
            names[index] = f"time {index + 1}"
        elif 0 < np.count_nonzero(steps) < len(row) / 50 and is_code:
            names[index] = f"marker {index + 1}"
        elif SampleCounter.of(row):
            names[index] = "counter"
    return names


def _numbered(count: int) -> list[str]:
    return [f"Channel {number}" for number in range(1, count + 1)]


def _channels_first(shape: tuple[int, ...], count: int) -> bool:
    return shape[0] == count if count in shape else shape[0] <= shape[1]


def _axes(shape: tuple[int, ...], label_counts: list[int], count: int, path: Path) -> list[int]:
    """The axes of the trials, the channels and the times."""
    usual = [2, 0, 1] if path.suffix.lower() == ".mat" else [0, 2, 1]  # where trials are put
    labelled = [axis for size in label_counts for axis in usual if shape[axis] == size]
    unnamed = [axis for axis in usual if axis != np.argmax(shape) and shape[axis] != count]
    trials = (labelled or unnamed or usual)[0]
    rest = [axis for axis in range(3) if axis != trials]
    is_in_order = _channels_first(tuple(shape[axis] for axis in rest), count)
    return [trials, *(rest if is_in_order else rest[::-1])]


def _start(variables: Variables, n_times: int, sfreq: float) -> float:
    """When the trials begin, in seconds from their cue."""
    for times in _named(variables, _START):
        if times.dtype.kind in "fiu" and (times.size == 1 or times.shape[-1] == n_times):
            in_milliseconds = times.size > 1 and (times.flat[1] - times.flat[0]) * sfreq > 30
            return float(times.flat[0]) / (1000 if in_milliseconds else 1)
    return 0.0


def _cues(
    variables: Variables,
    lists: list[list[str]],
    n_times: int,
    sfreq: float,
    path: Path,
    notes: list[str],
) -> list[tuple[float, str]]:
    """From a label for each sample, from onsets with their labels, or from MNE's events."""
    if column := next((labels for labels in lists if len(labels) == n_times), None):
        return list(column_markers(np.array(column, object), sfreq, notes))
    for events in _events(variables):
        if events.shape[1] == 3 and not _named(variables, _ONSETS):
            return list(zip(events[:, 0].tolist(), as_labels(events[:, 2]), strict=True))
    named = [a.ravel() for a in _named(variables, _ONSETS) if a.dtype.kind in "fiu"]
    for onsets in named + [events[:, 0] for events in _events(variables)]:
        labels = next((x for x in lists if len(x) == len(onsets)), [UNLABELLED] * len(onsets))
        if len(onsets) and onsets.max() <= n_times / sfreq:
            notes.append("Taking the onsets as seconds: as samples, all would come at once.")
            return list(zip((onsets * sfreq).tolist(), labels, strict=True))
        first = path.suffix.lower() == ".mat"  # MATLAB counts from 1
        return list(zip((onsets.astype(float) - first).tolist(), labels, strict=True))
    return []
