"""Running the chain over one recording and cutting its trials."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from mi_deep.data.cutter import Cutter, Windows
from mi_deep.data.recording import Gap, Marker, Recording
from mi_deep.data.repairs import Repairs, no_repairs, statements_of, summarise
from mi_deep.dsp.losses import LONGEST_BRIDGE_SECONDS
from mi_deep.dsp.markers import Events, MarkerMap
from mi_deep.dsp.signal import Signal

MARGIN_SECONDS = 1.0
"""Continuous signal kept on both sides of each trial, which time shifts are cut from."""

TRIAL_FIELDS = np.dtype(
    [
        ("label", np.int64),
        ("onset", np.float64),  # seconds from the start of the run
        ("executed", bool),
        ("clean", bool),
        ("room", np.int64, 2),  # how far the window can shift back and forth, in samples
    ]
)


@dataclass(frozen=True, eq=False)
class Cut:
    """One run's trials: ``samples`` is (trials, channels, margin + window + margin)."""

    samples: np.ndarray
    table: np.ndarray
    markers: dict[str, int]
    dropped: dict[str, int]
    rejected: dict[str, int]
    statements: list[str]
    repairs: Repairs = field(default_factory=no_repairs)
    digest: str = ""  # the run's fingerprint, which loading adds


def cut_trials(recording: Recording, signal: Signal, events: Events) -> Cut:
    """Repair and filter a recording as the live loop would, and cut a trial at each cue."""
    if signal.repair:
        recording = with_losses_as_nan(recording)
    classes, marker_map = list(events), MarkerMap(events, recording.marker_counts())
    cues: dict[tuple[int, int], bool] = {}  # the same cue twice is one trial
    for sample, text in recording.markers:
        imagined, executed = marker_map.label(text), marker_map.executed_label(text)
        if (label := imagined or executed) is not None:
            cues[sample, classes.index(label)] = imagined is None
    onsets = np.array([sample for sample, _ in cues], int)
    windows = _cut(recording, signal, onsets, MARGIN_SECONDS)
    repairs = summarise(windows.events, onsets, recording, signal)
    if absent := repairs["absent"]:
        windows = _cut_without(absent, recording, signal, onsets)
        repairs = summarise(windows.events, onsets, recording, signal) | {"absent": absent}
    table = np.zeros(len(cues), TRIAL_FIELDS)
    table["label"] = [label for _, label in cues]
    table["onset"] = [recording.seconds_at(sample) for sample in onsets]
    table["executed"], table["room"] = list(cues.values()), windows.room
    kept = windows.room.min(axis=1) >= 0
    samples = windows.samples[kept]
    repairs["rebuilt"] = dict(Counter(name for names in windows.rebuilt for name in names))
    artefacts = [""] * len(cues)
    if signal.reject:
        artefacts = _artefacts(recording, _without(absent, signal), onsets)
    table["clean"] = [not artefact for artefact in artefacts]
    statements = recording.statements() + statements_of(repairs)
    statements += _flat_channels(samples, signal, absent)
    if recording.sfreq != signal.sfreq:
        statements.append(f"Resampling from {recording.sfreq:g} to {signal.sfreq:g} Hz.")
    return Cut(
        samples,
        table[kept],
        markers=recording.marker_counts(),
        dropped=dict(Counter(compress(windows.why_dropped, ~kept))),
        rejected=dict(Counter(filter(None, compress(artefacts, kept)))),
        statements=statements,
        repairs=repairs,
    )


def with_losses_as_nan(recording: Recording) -> Recording:
    """The recording with a NaN column for each sample lost in a gap short enough to bridge.

    Markers and the remaining gaps move with their samples, so ``seconds_at`` gives the same times.
    """
    longest = round(LONGEST_BRIDGE_SECONDS * recording.sfreq)
    counts = {gap: round(gap.seconds * recording.sfreq) for gap in recording.gaps}
    short = {gap: count for gap, count in counts.items() if 0 < count <= longest}
    if not short:
        return recording
    places = np.repeat([gap.sample for gap in short], list(short.values()))

    def moved(sample: int) -> int:
        return sample + int(places.searchsorted(sample, "right"))

    return replace(
        recording,
        samples=np.insert(recording.samples, places, np.nan, axis=1),
        markers=tuple(Marker(moved(sample), text) for sample, text in recording.markers),
        gaps=tuple(Gap(moved(gap.sample), gap.seconds) for gap in counts if gap not in short),
    )


def _cut(recording: Recording, signal: Signal, onsets: np.ndarray, margin: float) -> Windows:
    return Cutter(recording, signal, onsets, margin).cut()


def _cut_without(
    absent: dict[str, str], recording: Recording, signal: Signal, onsets: np.ndarray
) -> Windows:
    """These electrodes take no part, and their rows are zero."""
    windows = _cut(recording, _without(absent, signal), onsets, MARGIN_SECONDS)
    samples = np.zeros((len(onsets), len(signal.channels), windows.samples.shape[2]), np.float32)
    samples[:, [name not in absent for name in signal.channels]] = windows.samples
    return replace(windows, samples=samples)


def _without(absent: dict[str, str], signal: Signal) -> Signal:
    return replace(signal, channels=tuple(name for name in signal.channels if name not in absent))


def _artefacts(recording: Recording, signal: Signal, onsets: np.ndarray) -> list[str]:
    """Why each trial fails the limits of Stankevich et al. 2015, or "" if it passes them."""
    assert signal.sfreq is not None
    bands = {
        "amplitude": (0.53, min(30.0, 0.45 * signal.sfreq)),
        "0-1 Hz waves": (0.1, 1.0),  # the low edge removes only the electrodes' offsets
        "20-35 Hz waves": (min(20.0, 0.4 * signal.sfreq), min(35.0, 0.45 * signal.sfreq)),
    }
    faults = [""] * len(onsets)
    for (name, band), limit in zip(bands.items(), signal.reject_uv, strict=True):
        windows = _cut(recording, replace(signal, band=band, filter="iir"), onsets, 0).samples
        for trial in np.flatnonzero(np.abs(windows).max(axis=(1, 2)) > limit):
            faults[trial] = faults[trial] or f"{name} over {limit:g} µV"
    return faults


def _flat_channels(samples: np.ndarray, signal: Signal, absent: dict[str, str]) -> list[str]:
    if not len(samples):
        return []
    spread = np.median(samples.std(axis=2), axis=0)
    flat = [name for name in compress(signal.channels, spread < 1e-3) if name not in absent]
    return [f"Flat channels, which carry no signal: {', '.join(flat)}."] if flat else []
