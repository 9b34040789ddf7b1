"""Whether a decoder leans on the eyes: what it decides when given another trial's eye signal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import matching_order
from mi_deep.dsp.signal import Signal
from mi_deep.evaluation.audit.probes import slow_part
from mi_deep.evaluation.outcome import Outcome
from mi_deep.evaluation.recut import cue_keys, recut
from mi_deep.runtime.decoder import Decoder
from mi_deep.settings import from_mapping


class Swapped(NamedTuple):
    """For each tested trial, whether it is decoded right with the eye signal of another trial.

    That trial has the same class in ``same``, which is the control, and another class in ``other``.
    """

    subjects: np.ndarray
    same: np.ndarray
    other: np.ndarray


def swap_eyes(
    trials: Trials, audited: Trials, outcomes: list[Outcome], eyes: tuple[str, ...]
) -> Swapped | None:
    """Exchange the slow waves that the ``eyes`` channels explain, or all slow waves without them.

    None if no tested trial has others to swap with.
    """
    loaded: dict[Signal, Trials] = {}
    subjects, keys, results, done = trials.subjects, cue_keys(trials), [], set()
    for outcome in outcomes:
        # Repeated splits test a trial many times, and once is evidence enough.
        if not (fresh := [index for index in outcome.fold.test if index not in done]):
            continue
        done.update(fresh)
        decoder = Decoder(outcome.decoder)
        signal = from_mapping(Signal, decoder.metadata.provenance["signal"], "signal")
        if signal not in loaded:
            channels = tuple(dict.fromkeys((*decoder.channels, *eyes)))
            loaded[signal] = recut(audited, replace(signal, channels=channels))
        tested = {keys[index] for index in fresh}
        for subject in np.unique(subjects[fresh]):
            person = loaded[signal][loaded[signal].subjects == subject]
            rows = np.flatnonzero([key in tested for key in cue_keys(person)])
            if len(rows) and len(np.unique(person.labels)) > 1:
                same, other = _swap(decoder, person, rows, eyes or tuple(decoder.channels))
                results.append((np.full(len(same), subject), same, other))
    swapped = Swapped(*map(np.concatenate, zip(*results, strict=True))) if results else None
    return swapped if swapped and len(swapped.same) else None


def _swap(
    decoder: Decoder, person: Trials, rows: np.ndarray, sources: tuple[str, ...]
) -> list[np.ndarray]:
    used, eyes = len(decoder.channels), [person.channels.index(name) for name in sources]
    samples = np.asarray(person.samples[person.table["row"][rows]])
    slow = slow_part(samples, person.sfreq)
    series = np.concatenate(slow[..., person.margin : -person.margin], axis=1).astype(np.float64)
    spread = np.linalg.lstsq(series[eyes].T, series[:used].T, rcond=1e-4)[0].T.astype(np.float32)
    table = person.table[rows]
    table["row"] = np.arange(len(rows))
    signal = replace(person.signal, channels=tuple(decoder.channels))
    columns = matching_order(person.classes, decoder.classes)
    hits = []
    for same_class in (True, False):
        donors = person.table["row"][_donors(person.labels, rows, same_class)]
        change = slow_part(person.samples[donors][:, eyes], person.sfreq) - slow[:, eyes]
        altered = samples[:, :used] + spread @ change
        examples = replace(person, signal=signal, samples=altered, table=table).accumulated()
        decided = decoder.classify(examples.windows())[:, columns].argmax(axis=1)
        hits.append(decided == examples.labels)
    return hits


def _donors(labels: np.ndarray, rows: np.ndarray, same_class: bool) -> np.ndarray:
    """For each of ``rows``, another trial of its own class or of a different one, at random."""
    lots = np.random.default_rng(0).random((len(rows), len(labels)))
    lots[(labels[rows, None] == labels) != same_class] = -2
    lots[np.arange(len(rows)), rows] = -1  # itself, if it is the only one of its class
    return lots.argmax(axis=1)
