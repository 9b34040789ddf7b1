"""The same trials, cut again with channels and bands that the decoder does not use."""

from dataclasses import replace

import numpy as np

from mi_deep.data.trials import Trials, load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError

_LOWEST_HZ = 0.1


def cue_keys(trials: Trials) -> list[tuple[int, float, int]]:
    """What identifies each trial, however it was filtered."""
    return trials.table[["run", "onset", "label"]].tolist()


def recut(trials: Trials, signal: Signal) -> Trials:
    """``trials`` through another ``signal``, less any whose new window does not fit."""
    runs = np.unique(trials.table["run"])
    dataset = replace(trials.dataset, runs=tuple(trials.dataset.runs[run] for run in runs))
    again = load_trials(replace(dataset, skip_bad=False), replace(signal, reject=False), quiet=True)
    again.table["run"] = runs[again.table["run"]]
    wanted = set(cue_keys(trials))
    kept = again[np.array([key in wanted for key in cue_keys(again)])]
    return replace(kept, dataset=trials.dataset, digests=trials.digests, repairs=trials.repairs)


def unfiltered(trials: Trials) -> Trials:
    """Every electrode and frequency, from the cue on where the recordings reach that far back."""
    start, stop = trials.signal.trimmed_window
    reach = start - np.sort(trials.table["room"][:, 0])[len(trials) // 2] / trials.sfreq
    window = (max(min(start, 0.0), float(reach)), stop)
    # Repair would smooth away the very artefacts that the audit looks for; only losses need it.
    has_losses = any(run["losses"] for run in trials.repairs)
    signal = Signal("all", trials.sfreq, (_LOWEST_HZ, None), window=window, repair=has_losses)
    try:
        return recut(trials, signal)
    except MiDeepError:  # the runs differ in their electrodes
        runs = np.unique(trials.table["run"])
        first, *others = (trials.dataset.runs[run].read().channels for run in runs)
        common = tuple(name for name in first if all(name in names for names in others))
        return recut(trials, replace(signal, channels=common))


def before_cue(trials: Trials) -> tuple[np.ndarray, slice]:
    """Which trials have a second of pause before the cue, and where that lies in their samples."""
    start, stop = trials.signal.trimmed_window
    cue, length = trials.margin - round(start * trials.sfreq), round(trials.sfreq)
    table = trials.table
    pause = np.diff(table["onset"], prepend=-np.inf) - stop
    pause[np.diff(table["run"], prepend=-1) != 0] = np.inf
    recorded = trials.margin - table["room"][:, 0] <= cue - length
    return recorded & (pause >= 1) & (cue <= trials.samples.shape[2]), slice(cue - length, cue)
