"""A run as the rules for commands see it: the covariance of the last second, hop by hop."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mi_deep.data.cutting import with_losses_as_nan
from mi_deep.data.recording import Recording
from mi_deep.data.trials import Trials
from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.filtered import FilteredSignal
from mi_deep.dsp.markers import Events, MarkerMap
from mi_deep.dsp.signal import Signal
from mi_deep.dsp.spatial import covariances

_NO_TRIALS = ("command", "repair", "run")


@dataclass(frozen=True, eq=False)
class Course:
    """``times`` is where each covariance's window ends, in seconds of the run.

    ``last_cue`` and ``next_cue`` are the onsets around it, of any trial, or infinite.
    """

    times: np.ndarray
    covariances: np.ndarray
    last_cue: np.ndarray
    next_cue: np.ndarray


def course_of(trials: Trials, run: int, length: int, hop_seconds: float) -> Course:
    """For windows of ``length`` filtered samples. Those beyond repair are left out."""
    source = trials.dataset.runs[run]
    events = tuple((source.events or trials.dataset.events).items())
    signal, done = trials.signal, trials.repairs[run] if trials.repairs else None
    if done and not (done["faults"] or done["absent"] or done["mains"] or done["losses"]):
        signal = replace(signal, repair=False)  # the same signal, several times sooner
    return _course(source.read, signal, events, length, hop_seconds)


def trial_onsets(recording: Recording, events: Events) -> list[int]:
    """The samples at which any trial begins: executed, dropped and practice ones too."""
    markers = MarkerMap(events, recording.marker_counts())
    return [
        sample
        for sample, text in recording.markers
        if markers.label(text)
        or (markers.label(text.partition("/")[2]) and text.partition("/")[0] not in _NO_TRIALS)
    ]


@lru_cache(maxsize=8)  # the fits that score a run ask for the same ones again
def _course(
    read: Callable[[], Recording],
    signal: Signal,
    events: tuple[tuple[str, tuple[str, ...]], ...],
    length: int,
    hop_seconds: float,
) -> Course:
    repair = signal.repair
    recording = with_losses_as_nan(read()) if repair else read()
    design = ChainDesign.of(signal)
    filtered = FilteredSignal(design, recording.channels, recording.sfreq, length, repair=repair)
    hop, times, matrices = hop_seconds * design.sfreq, [], []
    for first, last in recording.segments():
        hops = 1
        for is_gap in filtered.feed(recording.samples[:, first:last]):
            hops = 1 if is_gap else hops
            while (stop := round(hops * hop)) <= filtered.stop:
                hops += 1
                if stop >= length and not (window := filtered.window(stop - length, stop)).fault:
                    times.append(recording.seconds_at(filtered.sample_of(stop - 1)))
                    matrices.append(covariances(window.samples).astype(np.float32))
        filtered.gap()
    onsets = [recording.seconds_at(sample) for sample in trial_onsets(recording, dict(events))]
    cues, size = np.array([-np.inf, *onsets, np.inf]), len(design.channels)
    following = np.searchsorted(cues, times, side="right")
    return Course(
        np.array(times) + 1 / recording.sfreq,
        np.array(matrices).reshape(-1, size, size),
        cues[following - 1],
        cues[following],
    )
