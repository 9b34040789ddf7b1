"""Whether a trial's window lies on usable signal, and the window that would."""

from collections.abc import Sequence

import numpy as np

from mi_deep.data.recording import Recording
from mi_deep.dsp.losses import LONGEST_BRIDGE_SECONDS
from mi_deep.dsp.markers import Events, MarkerMap
from mi_deep.dsp.signal import Signal

Span = tuple[float, float]
"""Start and stop in seconds from the cue."""

_SHORTEST_WINDOW = 0.2
_HIGHEST_UNRESAMPLED = 258.0
_RESAMPLING_SECONDS = 0.05


def marked_as_bad(
    recording: Recording, events: Events, onsets: np.ndarray, window: Span
) -> list[str]:
    """For each trial, the text of a bad span that rejects it, or an empty one."""
    marks, cues = [""] * len(onsets), MarkerMap(events)
    slack = 0.5 / recording.sfreq
    for start, stop, text, by_cue in recording.bad_spans:
        if cues.label(text) is None:  # someone's classes may be good and bad
            first, last = (-slack, slack) if by_cue else (window[0] + slack, window[1] - slack)
            for trial in np.flatnonzero((onsets + last > start) & (onsets + first < stop)):
                marks[trial] = marks[trial] or text
    return marks


def cue_samples(recording: Recording, events: Events) -> list[int]:
    cues = MarkerMap(events, recording.marker_counts())
    return [s for s, text in recording.markers if cues.label(text) or cues.executed_label(text)]


def spans_around(recording: Recording, cues: Sequence[int]) -> np.ndarray:
    """(cues, 2): the unbroken signal around each cue, in seconds from it."""
    breaks = [gap.sample for gap in recording.gaps if not 0 < gap.seconds <= LONGEST_BRIDGE_SECONDS]
    edges = np.array([0, *breaks, recording.samples.shape[1]])
    after = np.searchsorted(edges[:-1], cues, "right")
    return (np.stack([edges[after - 1], edges[after]]) - np.array(cues, int)).T / recording.sfreq


def window_within(span: Span, sfreq: float | None = None) -> Span | None:
    """The window for trials of that span, or None if the default one fits.

    Give ``sfreq`` if the signal ends with the span: resampling needs a little beyond a window.
    """
    start, stop = span
    if sfreq and sfreq > _HIGHEST_UNRESAMPLED:
        stop = round(stop - _RESAMPLING_SECONDS, 6)
    first, last = Signal().window
    if start <= first and last <= stop:
        return None
    return max(float(start), first if stop >= first + 1 else 0.0), float(stop)


def fitting_window(spans: np.ndarray, sfreq: float) -> Span | None:
    """A window in round figures that fits most ``spans``. None if the default does, or none."""
    stop = np.floor(np.sort(spans[:, 1])[len(spans) // 4] * 20 + 1e-6) / 20
    return window_within((0.0, stop), sfreq) if stop >= _SHORTEST_WINDOW else None


def window_remedy(recording: Recording, events: Events, signal: Signal) -> str:
    """What to do when no trial is left of a recording that has cues."""
    spans = spans_around(recording, cue_samples(recording, events))
    first, last = signal.trimmed_window
    last += _RESAMPLING_SECONDS * (signal.sfreq != recording.sfreq)
    if not len(spans) or ((spans[:, 0] <= first) & (last <= spans[:, 1])).mean() > 0.5:
        return "inspect shows the recording's gaps, missing values and marks."
    start, stop = np.round(np.median(spans, axis=0) * 20) / 20
    better = fitting_window(spans, recording.sfreq) or Signal().window
    return (
        f"The signal around a cue spans {start:.4g} to {stop:.4g} s. Shorten "
        f"signal.window={list(signal.window)} to fit, as in signal.window={as_list(better)}."
    )


def as_list(window: Span) -> str:
    return f"[{window[0]:g},{window[1]:g}]"
