"""Data sets from MNE objects and arrays that are already in memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.assembly import assemble
from mi_deep.data.readers.columns import marker_text
from mi_deep.data.readers.content import Content, rows_as_channels
from mi_deep.data.readers.epochs import from_epochs
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.suggestion import unknown_classes
from mi_deep.data.windows import window_within
from mi_deep.dsp.markers import parse_events
from mi_deep.errors import MiDeepError

_Events = Mapping[Any, Any] | Sequence[Any] | None


def from_raw(
    raws: Any,
    events: _Events = None,
    *,
    channels: Sequence[str] | None = None,
    unit: str | None = None,
    keep_marked: bool = False,
) -> Dataset:
    """A data set of unfiltered MNE ``Raw`` or ``Epochs`` objects, each of them a run.

    Parameters
    ----------
    raws : Raw, Epochs, list or dict
        One, a list, ``{subject: runs}`` or ``{subject: {day: runs}}``. Markers are the annotations
        and the steps of the stimulus channel.
    events : mapping or sequence, optional
        Each class with its marker or markers. Epochs need none.
    channels : sequence of str, optional
        New names for the EEG channels, in order; ``skip`` drops one.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the numbers, if they are not in MNE's volts and the amplitude misleads.
    keep_marked : bool
        Keep the trials that touch a ``BAD_`` annotation.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``.
    """
    import mne  # slow to import, and arrays do not need it

    names = None if channels is None else tuple(channels)
    options = ReadOptions(channels=names, unit=unit, keep_marked=keep_marked)
    runs, sources = [], []
    for subject, days in _labelled(raws):
        for day, items in _labelled(days):
            listing = enumerate(items, 1) if isinstance(items, list | tuple) else _labelled(items)
            for run, source in listing:
                name = f"subject {subject}, day {day}, run {run}"
                if not isinstance(source, mne.io.BaseRaw | mne.BaseEpochs):
                    raise MiDeepError(
                        f"from_raw takes MNE Raw or Epochs objects, and {name} is of type "
                        f"{type(source).__name__}. For arrays, use from_arrays."
                    )
                read = partial(_assembled, partial(_mne_content, source), options, name)
                runs.append(Run(read, name, subject, day, str(run)))
                sources.append(source)
    if not runs:
        raise MiDeepError("from_raw was given no recordings.")
    signal: dict[str, Any] = {}
    if all(isinstance(source, mne.BaseEpochs) for source in sources):
        first = sources[0]
        signal = _window_within(first.tmin, len(first.times), first.info["sfreq"])
        events = events or list(dict.fromkeys(name for s in sources for name in s.event_id))
    if events is None:
        raise unknown_classes("The recording", runs[0].read().marker_counts())
    return Dataset("mne", tuple(runs), parse_events(events, "events"), signal=signal)


def from_arrays(
    X: ArrayLike,
    y: ArrayLike,
    *,
    sfreq: float,
    channels: Sequence[str],
    onsets: ArrayLike | None = None,
    tmin: float = 0.0,
    events: _Events = None,
    subjects: ArrayLike | str | int = "1",
    days: ArrayLike | str | int = "1",
    runs: ArrayLike | str | int = "1",
    unit: str | None = None,
) -> Dataset:
    """A data set of unfiltered trials, or of one continuous recording, with the labels ``y``.

    Parameters
    ----------
    X : array_like, shape (trials, channels, times) or (channels, times)
        The signal.
    y : array_like, shape (trials,)
        Each trial's label.
    sfreq : float
        The sampling rate in Hz.
    channels : sequence of str
        The electrodes' names.
    onsets : array_like of int, shape (trials,), optional
        Each cue's sample, for a continuous ``X`` only.
    tmin : float
        When ready-cut trials start, in seconds from their cue.
    events : mapping or sequence, optional
        Each class with its labels. By default, each label is a class.
    subjects, days, runs : int, str or array_like of shape (trials,)
        One value, or one for each ready-cut trial.
    unit : {"V", "mV", "uV", "nV"}, optional
        By default, it is found from the amplitude.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``.
    """
    samples = np.asarray(X)
    # In a table "none" is an empty cell, but here someone chose it as a label.
    labels = [marker_text(str(label)) or str(label) for label in np.ravel(y)]
    options = ReadOptions(sfreq=sfreq, unit=unit)
    if (
        samples.dtype.kind not in "fiu"
        or samples.shape[-2:-1] != (len(channels),)
        or samples.ndim > 3
    ):
        raise MiDeepError(
            f"X must be numbers, (trials, channels, times) or (channels, times), with the "
            f"{len(channels)} channels named; it is {samples.dtype} of shape {samples.shape}."
        )
    if (onsets is None) != (samples.ndim == 3):
        raise MiDeepError("Give onsets with a continuous X, and none with ready-cut trials.")
    cues = np.ravel(onsets) if onsets is not None else np.arange(len(samples))
    if len(cues) != len(labels):
        raise MiDeepError(f"y has {len(labels)} labels for {len(cues)} trials.")
    if (cues != np.rint(cues)).any():
        raise MiDeepError("onsets must be samples. Multiply seconds by sfreq and round them.")
    places = [np.ravel(values).astype(str) for values in (subjects, days, runs)]
    if any(len(p) != 1 and (len(p) != len(cues) or onsets is not None) for p in places):
        raise MiDeepError("subjects, days and runs are each one value, or one for each cut trial.")
    keys = list(zip(*(np.broadcast_to(p, len(cues)).tolist() for p in places), strict=True))
    made = []
    people = list(dict.fromkeys(places[0].tolist()))
    for key in sorted(dict.fromkeys(keys), key=lambda place: people.index(place[0])):
        rows = [index for index, own in enumerate(keys) if own == key]
        if onsets is None:
            texts = [labels[row] for row in rows]
            content = partial(_trials_content, samples, rows, texts, channels, sfreq, tmin)
        else:
            markers = list(zip((cues / sfreq).tolist(), labels, strict=True))
            content = partial(Content, rows_as_channels(samples, channels, sfreq), markers)
        name = "subject {}, day {}, run {}".format(*key)
        made.append(Run(partial(_assembled, content, options, name), name, *key))
    classes = parse_events(events or sorted(set(labels) - {""}), "events")
    signal = _window_within(tmin, samples.shape[-1], sfreq) if onsets is None else {}
    return Dataset("arrays", tuple(made), classes, signal=signal)


def _labelled(values: Any) -> Iterable[tuple[str, Any]]:
    if isinstance(values, Mapping):
        return [(str(label), value) for label, value in values.items()]
    return [("1", values)]


def _mne_content(source: Any) -> Content:
    from mi_deep.data.readers.mne_objects import epochs_content, raw_content

    return epochs_content(source) if hasattr(source, "event_id") else raw_content(source)


def _trials_content(
    samples: np.ndarray,
    rows: list[int],
    labels: list[str],
    channels: Sequence[str],
    sfreq: float,
    tmin: float,
) -> Content:
    return from_epochs(samples[rows], labels, channels, sfreq, tmin, None)


def _assembled(content: Callable[[], Content], options: ReadOptions, name: str) -> Recording:
    try:
        return assemble(content(), options)
    except MiDeepError as error:
        raise MiDeepError(f"Cannot use {name}: {error}") from error


def _window_within(start: float, n_times: int, sfreq: float) -> dict[str, Any]:
    window = window_within((start, (round(start * sfreq) + n_times) / sfreq), sfreq)
    return {"window": window} if window else {}
