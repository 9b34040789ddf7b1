"""Running the chain over one recording and cutting its trials."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mi_deep.data.recording import Gap, Marker, Recording
from mi_deep.dsp.chain import Chain, ChainDesign, finite_stretches, window_samples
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
_BLOCK_SECONDS = 60
_OUTSIDE = "their window crosses a gap or an end of the recording"


@dataclass(frozen=True, eq=False)
class Cut:
    """One run's trials: ``samples`` is (trials, channels, margin + window + margin)."""

    samples: np.ndarray
    table: np.ndarray
    digest: str
    markers: dict[str, int]
    dropped: dict[str, int]
    rejected: dict[str, int]
    statements: list[str]


def cut_trials(recording: Recording, signal: Signal, events: Events) -> Cut:
    """Filter a recording as the live loop would, and cut a trial at each cue."""
    classes, marker_map = list(events), MarkerMap(events, recording.marker_counts())
    cues: dict[tuple[int, int], bool] = {}  # the same cue twice is one trial
    for sample, text in recording.markers:
        imagined, executed = marker_map.label(text), marker_map.executed_label(text)
        if (label := imagined or executed) is not None:
            cues[sample, classes.index(label)] = imagined is None
    onsets = np.array([sample for sample, _ in cues], int)
    samples, room = _cut(recording, signal, onsets, MARGIN_SECONDS)
    table = np.zeros(len(cues), TRIAL_FIELDS)
    table["label"] = [label for _, label in cues]
    table["onset"] = [recording.seconds_at(sample) for sample in onsets]
    table["executed"], table["room"] = list(cues.values()), room
    kept = room.min(axis=1) >= 0
    faults = _artefacts(recording, signal, onsets) if signal.reject else [""] * len(cues)
    table["clean"] = [not fault for fault in faults]
    statements = recording.statements() + _flat_channels(samples[kept], signal)
    if recording.sfreq != signal.sfreq:
        statements.append(f"Resampling from {recording.sfreq:g} to {signal.sfreq:g} Hz.")
    return Cut(
        samples[kept],
        table[kept],
        digest=recording.digest(),
        markers=recording.marker_counts(),
        dropped={} if kept.all() else {_OUTSIDE: int((~kept).sum())},
        rejected=dict(Counter(f for f, keep in zip(faults, kept, strict=True) if f and keep)),
        statements=statements,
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


def _cut(
    recording: Recording, signal: Signal, onsets: np.ndarray, margin_seconds: float
) -> tuple[np.ndarray, np.ndarray]:
    """Padded windows at ``onsets``, and the room around each: negative where it does not fit."""
    design = ChainDesign.of(signal)
    chain = Chain(design, recording.channels, recording.sfreq)
    offset, length = window_samples(signal.trimmed_window, design.sfreq)
    margin = round(margin_seconds * design.sfreq)
    windows = np.zeros((len(onsets), len(design.channels), length + 2 * margin), np.float32)
    room = np.full((len(onsets), 2), -1)
    for start, stop in _unbroken_stretches(recording, chain.rows):
        inside = np.flatnonzero((onsets >= start) & (onsets < stop))
        if not len(inside):
            continue
        filtered = _filter(chain, recording.samples[:, start:stop], recording.sfreq)
        for trial in inside:
            first = chain.output_index(int(onsets[trial]) - start) + offset
            before, after = min(first, margin), min(filtered.shape[1] - first - length, margin)
            if before >= 0 and after >= 0:
                room[trial] = before, after
                padded = filtered[:, first - before : first + length + after]
                windows[trial, :, margin - before : margin + length + after] = padded
    return windows, room


def _unbroken_stretches(recording: Recording, rows: np.ndarray) -> Iterator[tuple[int, int]]:
    for start, stop in recording.segments():
        for first, last in finite_stretches(recording.samples[rows, start:stop]):
            yield start + first, start + last


def _filter(chain: Chain, samples: np.ndarray, sfreq: float) -> np.ndarray:
    chain.reset()
    block = round(_BLOCK_SECONDS * sfreq)
    starts = range(0, samples.shape[1], block)
    return np.concatenate([chain.process(samples[:, i : i + block]) for i in starts], axis=1)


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
        windows, _ = _cut(recording, replace(signal, band=band, filter="iir"), onsets, 0)
        for trial in np.flatnonzero(np.abs(windows).max(axis=(1, 2)) > limit):
            faults[trial] = faults[trial] or f"{name} over {limit:g} µV"
    return faults


def _flat_channels(samples: np.ndarray, signal: Signal) -> list[str]:
    if not len(samples):
        return []
    spread = np.median(samples.std(axis=2), axis=0)
    flat = [name for name, uv in zip(signal.channels, spread, strict=True) if uv < 1e-3]
    return [f"Flat channels, which carry no signal: {', '.join(flat)}."] if flat else []
