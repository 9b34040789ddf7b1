"""Trials that are there twice, and that would be tested after they were learnt."""

import logging
from collections.abc import Sequence

import numpy as np

from mi_deep.data.cutting import MARGIN_SECONDS, Cut
from mi_deep.data.fingerprint import BAND_HZ, shared_signal
from mi_deep.data.loading import CutRuns
from mi_deep.data.recording import Run
from mi_deep.dsp.signal import Signal

logger = logging.getLogger(__name__)

_SAME_CUE_SECONDS = 0.1  # a trigger line and a marker stream seldom agree to the sample
_CHANNELS_COMPARED = 5
_FEWEST_PHASES = 40
_LEAST_LIKENESS = 0.9


def repeated_trials(loaded: CutRuns, quiet: bool) -> list[np.ndarray]:
    """For each run, which of its trials to leave out."""
    repeats = _in_copies(loaded.runs, loaded.cuts, loaded.signal, quiet)
    sizes = [len(mask) for mask in repeats]
    again, rows = np.concatenate(repeats), np.concatenate(loaded.rows)
    table = np.concatenate([cut.table for cut in loaded.cuts])
    runs = np.repeat(np.arange(len(sizes)), sizes)
    groups: dict[tuple[str, int], list[int]] = {}
    for trial in np.flatnonzero(~again).tolist():
        key = loaded.runs[runs[trial]].subject, table["label"][trial]
        groups.setdefault(key, []).append(trial)
    for own in map(np.array, groups.values()):
        is_near = np.abs(np.diff(table["onset"][own])) < _SAME_CUE_SECONDS
        again[own[1:]] = is_near & (np.diff(runs[own]) == 0)
        again[own] |= _have_earlier_twins(loaded, rows[own])
    return np.split(again, np.cumsum(sizes)[:-1])


def _have_earlier_twins(loaded: CutRuns, rows: np.ndarray) -> np.ndarray:
    """Repeats within one file, or in pieces too short for a fingerprint, show in the trials.

    Only phases are compared, so that one strong rhythm does not make two trials alike.
    """
    sfreq, (_, n_channels, length) = loaded.signal.sfreq, loaded.samples.shape
    assert sfreq is not None
    margin = round(MARGIN_SECONDS * sfreq)
    channels = np.linspace(0, n_channels - 1, min(n_channels, _CHANNELS_COMPARED), dtype=int)
    windows = loaded.samples[rows[:, None], channels, margin : length - margin]
    if n_channels > 1:
        windows = np.diff(windows, axis=1)  # whatever the reference
    hertz = np.fft.rfftfreq(windows.shape[2], 1 / sfreq)
    spectra = np.fft.rfft(windows * np.hanning(windows.shape[2]).astype(np.float32))
    spectra = spectra[..., (hertz >= BAND_HZ[0]) & (hertz <= BAND_HZ[1])].reshape(len(rows), -1)
    phases = np.hstack([spectra.real, spectra.imag]) / np.tile(np.abs(spectra) + 1e-20, 2)
    enough = _LEAST_LIKENESS * max(spectra.shape[1], _FEWEST_PHASES)
    twins = np.zeros(len(rows), bool)
    for start in range(0, len(rows), 1000):
        alike = phases[start : start + 1000] @ phases[: start + 1000].T > enough
        twins[start : start + 1000] = np.tril(alike, start - 1).any(axis=1)
    return twins & ~twins[1:].all()  # a test signal is the same in every trial


def _in_copies(
    runs: Sequence[Run], cuts: Sequence[Cut], signal: Signal, quiet: bool
) -> list[np.ndarray]:
    """The trials that another run holds too. The run with more trials keeps its own."""
    repeats = [np.zeros(len(cut.table), bool) for cut in cuts]
    originals: dict[int, int] = {}
    for (kept, copy), moments in shared_signal([cut.digest for cut in cuts]).items():
        if len(cuts[copy].table) > len(cuts[kept].table):
            kept, copy, moments = copy, kept, moments[:, ::-1]
        again = _also_in(cuts[kept].table, cuts[copy].table, moments, signal.trimmed_window)
        if again.any():
            repeats[copy] |= again
            originals.setdefault(copy, kept)
    for copy, kept in sorted(originals.items()):
        # Of a copy in pieces, such as epochs, not every piece is long enough to be known again.
        repeats[copy] |= repeats[copy].mean() > 0.5
        logger.log(
            logging.DEBUG if quiet else logging.WARNING,
            "Leaving out %s%s: %s holds the same recording, and no trial may count twice.",
            "" if repeats[copy].all() else f"{repeats[copy].sum()} trials of ",
            runs[copy].name,
            runs[kept].name,
        )
    return repeats


def _also_in(
    kept: np.ndarray, copy: np.ndarray, moments: np.ndarray, window: tuple[float, float]
) -> np.ndarray:
    """Which trials of ``copy`` share half their window with one of the same class in ``kept``."""
    middles = copy["onset"] + sum(window) / 2
    nearest = moments[[np.abs(moments[:, 1] - middle).argmin() for middle in middles]]
    there = copy["onset"] + nearest[:, 0] - nearest[:, 1]
    is_near = np.abs(there[:, None] - kept["onset"]) <= (window[1] - window[0]) / 2
    return (is_near & (copy["label"][:, None] == kept["label"])).any(axis=1)
