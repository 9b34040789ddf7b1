"""One person's trials as each candidate sees them, and the folds of the search."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy.signal import welch

from mi_deep.data.recording import Dataset
from mi_deep.data.splits import overlapping
from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.chain import window_samples
from mi_deep.dsp.signal import Signal
from mi_deep.evaluation.search.grid import Band, Candidate

_MOST_FOLDS = 5
_FEWEST_FOLDS = 3  # one to test, one to choose on, one to learn from
_SPECTRUM_BAND = (3.0, 30.0)
_MU_PEAKS = (8.0, 13.0)
_MU_HALF_WIDTH = 2.0
_HAND_AREAS = ("C3", "C4")


def load_for_search(dataset: Dataset, signal: Signal, candidates: list[Candidate]) -> Trials:
    """Wide-band trials over a window that spans those of all candidates."""
    edges = [edge for candidate in candidates for edge in candidate.window]
    span = (min(edges), max(edges))
    return load_trials(
        dataset, replace(signal, band=(_SPECTRUM_BAND[0], None), window=span, trim=0)
    )


class Person:
    """One person's imagined ``trials``, from ``load_for_search``, filtered once in each band.

    Every candidate gets the same trials in the same order.
    """

    def __init__(self, trials: Trials) -> None:
        self.trials = trials
        own = (run for run in trials.dataset.runs if run.subject == trials.subjects[0])
        runs = tuple(replace(run, read=cache(run.read)) for run in own)
        self._dataset = replace(trials.dataset, runs=runs)
        self._filtered: dict[Band, Trials] = {}

    def as_seen_by(self, candidate: Candidate, training: np.ndarray) -> Trials:
        """All trials under a candidate's signal. Only ``training`` decides where the mu band is."""
        band = self.mu_band(training) if candidate.band == "mu" else candidate.band
        if band not in self._filtered:
            signal = replace(self.trials.signal, band=band)
            trials = load_trials(self._dataset, signal, quiet=True)
            self._filtered[band] = trials[~trials.table["executed"]]
        whole = self._filtered[band]
        signal = replace(
            whole.signal,
            window=candidate.window,
            trim=candidate.trim,
            accumulate=candidate.accumulate,
        )
        first, length = window_samples(signal.trimmed_window, whole.sfreq)
        skipped = first - window_samples(whole.signal.window, whole.sfreq)[0]
        samples = whole.samples[:, :, skipped : skipped + length + 2 * whole.margin]
        if missing := length + 2 * whole.margin - samples.shape[2]:  # a sample lost to rounding
            samples = np.pad(samples, ((0, 0), (0, 0), (0, missing)))
        return replace(whole, signal=signal, samples=samples)

    def mu_band(self, training: np.ndarray) -> tuple[float, float]:
        """Around the peak that stands highest over the 1/f background at the hand areas."""
        hertz, spectra = self._spectra
        spectrum = spectra[training].mean(axis=0)
        in_mu = (hertz >= _MU_PEAKS[0]) & (hertz <= _MU_PEAKS[1])
        background = np.polyfit(np.log(hertz[~in_mu]), spectrum[~in_mu], 1)
        excess = spectrum - np.polyval(background, np.log(hertz))
        peak = round(2 * hertz[in_mu][excess[in_mu].argmax()]) / 2
        return peak - _MU_HALF_WIDTH, peak + _MU_HALF_WIDTH

    @cached_property
    def _spectra(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and each trial's log power at them."""
        trials = self.trials
        rows = [row for row, name in enumerate(trials.channels) if name in _HAND_AREAS]
        windows = trials.windows()[:, rows or slice(None)]
        second = round(trials.sfreq)
        hertz, power = welch(
            windows, trials.sfreq, nperseg=min(second, trials.n_times), nfft=2 * second
        )
        inside = (hertz > _SPECTRUM_BAND[0] + 1) & (hertz <= _SPECTRUM_BAND[1])
        return hertz[inside], np.log(power[..., inside].mean(axis=1, dtype=np.float64) + 1e-12)


def with_classes(trials: Trials, classes: tuple[str, ...]) -> Trials:
    """The same trials, numbered by their place in ``classes``; those of other classes get -1."""
    numbers = np.array([classes.index(name) if name in classes else -1 for name in trials.classes])
    events = {name: trials.dataset.events[name] for name in classes}
    relabelled = trials.with_labels(numbers[trials.labels])
    return replace(relabelled, dataset=replace(trials.dataset, events=events))


def assign_folds(trials: Trials) -> tuple[np.ndarray, str]:
    """Each trial's fold (-1 for the label -1), and in words what a fold is.

    Runs that cue the same classes are dealt out together, so that every fold has every class.
    With too few runs, each class is cut into stretches of time instead.
    """
    runs, labels = trials.table["run"], trials.labels
    alike: dict[frozenset[int], list[int]] = {}
    for run in np.unique(runs[labels >= 0]):
        alike.setdefault(frozenset(labels[(runs == run) & (labels >= 0)]), []).append(run)
    folds = np.full(len(trials), -1)
    count = min(_MOST_FOLDS, *map(len, alike.values()))
    if count >= _FEWEST_FOLDS:
        for group in alike.values():
            for fold, members in enumerate(np.array_split(group, count)):
                folds[np.isin(runs, members) & (labels >= 0)] = fold
        return folds, "run" if count == len(np.unique(runs[labels >= 0])) else "group of runs"
    for label in range(len(trials.classes)):
        own = np.flatnonzero(labels == label)
        folds[own] = np.arange(len(own)) * _MOST_FOLDS // len(own)
    return folds, "stretch of time"


def training_mask(trials: Trials, folds: np.ndarray, held: tuple[int, ...]) -> np.ndarray:
    """The trials outside the ``held`` folds that share no sample with one inside."""
    inside = np.isin(folds, held)
    return (folds >= 0) & ~inside & ~overlapping(trials, inside)
