"""What the recordings show without any decoder: rhythms, spatial patterns and trials in 2-D."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh

from mi_deep.data.trials import Trials
from mi_deep.dsp.electrodes import is_scalp_site, positions
from mi_deep.dsp.spatial import covariances, reference_matrix, robust_mean, whitener
from mi_deep.evaluation.recut import before_cue

BANDS = {"mu, 8–13 Hz": (8, 13), "beta, 13–30 Hz": (13, 30)}
_HERTZ = (4, 40)
_SEGMENT_SECONDS, _HOP_SECONDS = 0.5, 0.125
_MOST_TRIALS = 1000
_DENSE = 32
_RIDGE = 1e-4


@dataclass(frozen=True, eq=False)
class PowerChange:
    """Event-related (de)synchronisation (Pfurtscheller and Lopes da Silva 1999).

    ``change`` is (classes, channels, frequencies, times): the mean log ratio of power to that in
    the second before the cue, or to the mean over classes if not ``has_baseline``.
    """

    change: np.ndarray
    classes: list[str]
    hertz: np.ndarray
    times: np.ndarray
    has_baseline: bool

    def in_band(self, band: tuple[float, float], window: tuple[float, float]) -> np.ndarray:
        """(classes, channels), averaged over a band and a window."""
        rows = (self.hertz >= band[0]) & (self.hertz <= band[1])
        columns = (self.times >= window[0]) & (self.times <= window[1])
        return self.change[:, :, rows][..., columns if columns.any() else slice(None)].mean((2, 3))


def power_change(wide: Trials) -> PowerChange:
    has_pause, _ = before_cue(wide)
    has_baseline = bool(has_pause.mean() >= 0.5)
    wide = wide[has_pause] if has_baseline else wide
    if len(wide) > _MOST_TRIALS:
        wide = wide[np.random.default_rng(0).permutation(len(wide))[:_MOST_TRIALS]]
    before, after = wide.table["room"].min(axis=0)
    first, last = wide.margin - before, wide.margin + wide.n_times + after
    length = min(round(_SEGMENT_SECONDS * wide.sfreq), last - first)
    hop, size = max(1, round(_HOP_SECONDS * wide.sfreq)), round(_SEGMENT_SECONDS * wide.sfreq)
    hertz = np.fft.rfftfreq(size, 1 / wide.sfreq)
    shown = (hertz >= _HERTZ[0]) & (hertz <= _HERTZ[1])
    starts = np.arange(0, last - first - length + 1, hop)
    times = wide.signal.window[0] + (starts - before + length / 2) / wide.sfreq
    taper, present = np.hanning(length + 2)[1:-1].astype(np.float32), np.unique(wide.labels)
    focus = _focus(wide.channels)
    logs = np.zeros((len(present), len(wide.channels), shown.sum(), len(times)))
    for place, label in enumerate(present):
        own = wide[wide.labels == label]
        for batch in own.batches(16):
            samples = focus @ wide.samples[batch.table["row"], :, first:last]
            parts = sliding_window_view(samples, length, axis=2)[:, :, ::hop]
            spectra = np.fft.rfft((parts - parts.mean(axis=3, keepdims=True)) * taper, size)
            power = np.abs(spectra[..., shown]) ** 2
            logs[place] += np.log(power + 1e-9).sum(axis=0).swapaxes(1, 2) / len(own)
    pause = times <= -_SEGMENT_SECONDS / 2 if has_baseline else slice(None)
    change = logs - logs[..., pause].mean(axis=(0, 3), keepdims=True)
    classes = [wide.classes[label] for label in present]
    return PowerChange(change, classes, hertz[shown], times, has_baseline)


def over_hand_areas(channels: tuple[str, ...]) -> list[int]:
    """The electrodes nearest to C3, Cz and C4, or else the first three."""
    sites = [row for row, name in enumerate(channels) if is_scalp_site(name)]
    if not sites:
        return list(range(min(3, len(channels))))
    closeness = positions(["C3", "Cz", "C4"]) @ positions([channels[row] for row in sites]).T
    return list(dict.fromkeys(sites[nearest] for nearest in closeness.argmax(axis=1)))


def spatial_patterns(trials: Trials) -> dict[str, np.ndarray]:
    """For each class, the scalp pattern of the source that weakens most against the other classes.

    These are common spatial patterns, as forward models (Haufe et al. 2014), with each day aligned.
    """
    days, present = trials.days, np.unique(trials.labels)
    means = np.zeros((len(present), len(trials.channels), len(trials.channels)))
    colouring = np.zeros(means.shape[1:])
    for number in np.unique(days):
        day = trials[days == number]
        matrices = _covariances(day)
        white = whitener(mean := robust_mean(matrices))
        colouring += white @ mean / np.sqrt(np.trace(mean) + 1e-12)
        for place, label in enumerate(present):
            if (own := day.labels == label).any():
                means[place] += robust_mean(white @ matrices[own] @ white)
    total = means.sum(axis=0) + _RIDGE * np.eye(len(colouring))
    patterns = {}
    for label, mean in zip(present, means, strict=True):
        # Empty directions get an even share, so that they are never the weakest.
        even = _RIDGE / len(present) * np.eye(len(mean))
        pattern = colouring @ total @ eigh(mean + even, total)[1][:, 0]
        patterns[trials.classes[label]] = pattern / (pattern[np.abs(pattern).argmax()] or 1)
    return patterns


def two_dimensions(trials: Trials) -> np.ndarray:
    """(trials, 2): the two main components of the log covariances. No label has a say in them."""
    matrices = _covariances(trials)
    white = whitener(robust_mean(matrices))
    values, vectors = np.linalg.eigh(white @ matrices @ white)
    logs = (vectors * np.log(np.maximum(values, 0) + _RIDGE)[:, None]) @ vectors.swapaxes(1, 2)
    features = logs.reshape(len(logs), -1)
    left, sizes, _ = np.linalg.svd(features - features.mean(axis=0), full_matrices=False)
    return np.pad(left * sizes, ((0, 0), (0, 2)))[:, :2]


def _focus(channels: tuple[str, ...]) -> np.ndarray:
    """A Laplacian where the electrodes are dense enough, to keep the reference out of the maps."""
    matrix = np.eye(len(channels), dtype=np.float32)
    sites = [row for row, name in enumerate(channels) if is_scalp_site(name)]
    if len(sites) >= _DENSE:
        matrix[np.ix_(sites, sites)] = reference_matrix("laplacian", [channels[r] for r in sites])
    return matrix


def _covariances(trials: Trials) -> np.ndarray:
    return np.concatenate([covariances(batch.windows()) for batch in trials.batches()])
