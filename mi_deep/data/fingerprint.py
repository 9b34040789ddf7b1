"""Knowing a signal again in another format, unit, rate or channel order, or cut differently.

A fingerprint is a hash of the samples and, after a colon each, the moments at which the amplitude
peaks in all channels and in one pair, which an export of fewer channels mostly keeps. As in audio
search (Wang 2003), the intervals between those landmarks do not depend on where a file begins.
Run folders of the first release hold the hash alone, which knows an exact copy.
"""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mi_deep.data.recording import Recording

BAND_HZ = (10.0, 25.0)  # what exports and filters leave alone
_PAIR = ("C3", "C4")
_TICKS_A_SECOND = 250
_SMOOTHING_SECONDS = 0.025
_PEAK_REACH = 50  # ticks on either side that a landmark must top
_CELL = 5  # ticks within which two intervals count as equal
_INTERVALS = 6  # in a row; unrelated signals agree on that many once in some ten million tries
_FEWEST_SHARED = 11
_LEAST_SHARE = 0.15
_VALUES_AT_ONCE = 4_000_000


def fingerprint(recording: Recording) -> str:
    pair = [row for row, name in enumerate(recording.channels) if name in _PAIR]
    two = recording.samples[pair] if len(pair) == 2 else recording.samples[:2]
    parts = [recording.digest()]
    for view in (recording, replace(recording, samples=two)):
        steps = np.diff(_landmarks(view), prepend=0).astype("<i8")
        parts.append(base64.b64encode(zlib.compress(steps.tobytes())).decode())
    return ":".join(parts)


def shared_signal(fingerprints: Sequence[str]) -> dict[tuple[int, int], np.ndarray]:
    """The pairs (i, j), i < j, that hold some of the same signal.

    Each comes with moments that are the same in both: (moments, 2), in seconds of i and of j.
    """
    shared = _by_landmarks([_ticks(text, 2) for text in fingerprints])
    shared |= _by_landmarks([_ticks(text, 1) for text in fingerprints])
    copies: dict[str, list[int]] = {}
    for index, text in enumerate(fingerprints):
        copies.setdefault(text.partition(":")[0], []).append(index)
    for indices in copies.values():
        shared = dict.fromkeys(combinations(indices, 2), np.zeros((1, 2))) | shared
    return dict(sorted(shared.items()))


def _landmarks(recording: Recording) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d  # a cached run needs neither

    sfreq, n_times = recording.sfreq, recording.samples.shape[1]
    if sfreq <= 2 * BAND_HZ[1] or n_times < sfreq:
        return np.empty(0, int)
    moments = np.arange(0, n_times - 1, sfreq / _TICKS_A_SECOND)
    smooth = gaussian_filter1d(_amplitude(recording).astype(float), _SMOOTHING_SECONDS * sfreq)
    course = _between_samples(smooth, moments)
    is_peak = course == maximum_filter1d(course, 2 * _PEAK_REACH + 1)
    peaks = np.flatnonzero(is_peak & (np.diff(course, prepend=np.inf) > 0))
    missing = np.cumsum([0, *(gap.seconds for gap in recording.gaps)])
    passed = np.searchsorted([gap.sample for gap in recording.gaps], moments[peaks], "right")
    return peaks + np.rint(missing[passed] * _TICKS_A_SECOND).astype(np.int64)


def _amplitude(recording: Recording) -> np.ndarray:
    """The rectified band against the common average, summed over the channels."""
    from scipy.signal import butter, sosfilt

    # Steps, so that offsets, missing values and the jumps at gaps can all be taken as none.
    steps = np.diff(recording.samples, prepend=recording.samples[:, :1])
    steps[:, [gap.sample for gap in recording.gaps if gap.sample < steps.shape[1]]] = 0
    steps[~np.isfinite(steps)] = 0
    if len(steps) > 1:
        steps -= steps.mean(axis=0)
    sections = butter(3, BAND_HZ, "bandpass", fs=recording.sfreq, output="sos").astype(np.float32)
    blocks = np.array_split(steps, min(len(steps), 1 + steps.size // _VALUES_AT_ONCE))
    return np.sum([np.abs(sosfilt(sections, block)).sum(axis=0) for block in blocks], axis=0)


def _between_samples(values: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """On a parabola through the nearest three: straight lines would keep peaks on the samples."""
    nearest = np.clip(np.rint(moments).astype(int), 1, len(values) - 2)
    before, at, after = (values[nearest + step] for step in (-1, 0, 1))
    offset = moments - nearest
    return at + offset * (after - before) / 2 + offset**2 * (after - 2 * at + before) / 2


def _ticks(text: str, part: int) -> np.ndarray:
    stored = f"{text}::".split(":")[part]
    steps = zlib.decompress(base64.b64decode(stored)) if stored else b""
    return np.cumsum(np.frombuffer(steps, "<i8"))


def _by_landmarks(ticks: list[np.ndarray]) -> dict[tuple[int, int], np.ndarray]:
    moments = np.concatenate([np.empty(0, int), *ticks])
    owners = np.repeat(np.arange(len(ticks)), [len(own) for own in ticks])
    if len(ticks) < 2 or len(moments) <= _INTERVALS:
        return {}
    rhythms = sliding_window_view(np.diff(moments), _INTERVALS)
    # A steady beat, such as a test signal or a click in every packet, is nobody's own.
    is_uneven = (np.diff(np.sort(rhythms), axis=1) > _CELL / 2).sum(axis=1) >= 3
    starts = np.flatnonzero(is_uneven & (owners[:-_INTERVALS] == owners[_INTERVALS:]))
    found: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for shift in (0, _CELL // 2):  # what one grid parts, the other mostly holds together
        cells = np.minimum((rhythms[starts] + shift) // _CELL, 1023)
        for equal in _groups(cells @ 1024 ** np.arange(_INTERVALS, dtype=np.int64)):
            for one, other in combinations(starts[equal].tolist(), 2):
                if (first := int(owners[one])) != (second := int(owners[other])):
                    found.setdefault((first, second), []).append((one, other))
    shared = {}
    for (first, second), pairs in found.items():
        same = np.concatenate([np.array(pairs) + step for step in range(_INTERVALS + 1)])
        count = min(len(np.unique(column)) for column in same.T)
        if count >= max(_FEWEST_SHARED, _LEAST_SHARE * min(len(ticks[first]), len(ticks[second]))):
            shared[first, second] = moments[np.unique(same, axis=0)] / _TICKS_A_SECOND
    return shared


def _groups(keys: np.ndarray) -> list[np.ndarray]:
    """The indices, rising, of each key that occurs more than once."""
    order = np.argsort(keys, kind="stable")
    _, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    return [order[firsts[i] :][: counts[i]] for i in np.flatnonzero(counts > 1)]
