"""Cutting every run of a data set with the channels and rate of its commonest montage."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from mi_deep.data.absences import Absences
from mi_deep.data.cache import Entry, cached, cached_cut, hashed
from mi_deep.data.cutting import Cut, cut_trials
from mi_deep.data.fingerprint import fingerprint
from mi_deep.data.pool import Pool
from mi_deep.data.recording import Dataset, Recording, Run
from mi_deep.data.windows import marked_as_bad
from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.markers import Events
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)


class Montage(NamedTuple):
    channels: tuple[str, ...]
    sfreq: float


@dataclass(frozen=True, eq=False)
class CutRuns:
    """Each run's cut, without its samples, and the ``rows`` of ``samples`` that hold those."""

    signal: Signal
    samples: np.ndarray
    runs: list[Run]
    cuts: list[Cut]
    rows: list[np.ndarray]


@dataclass
class _Pass:
    """One attempt at all runs. ``misfits`` say why a run lacks the channels of ``signal``."""

    signal: Signal | None
    pool: Pool = field(default_factory=Pool)
    montages: list[tuple[Run, Montage]] = field(default_factory=list)
    done: list[tuple[Run, Cut, np.ndarray]] = field(default_factory=list)
    misfits: list[str] = field(default_factory=list)


def cut_runs(dataset: Dataset, signal: Signal, preferred: tuple[str, ...], quiet: bool) -> CutRuns:
    """Start from the first montage, so that each file is read once unless that one is unusual."""
    resolve = cache(partial(_resolved, signal, preferred))
    result = first = _cut_all(dataset, dataset.runs, resolve, None)
    if not first.montages:
        raise MiDeepError("None of the recordings could be read. See the reasons above.")
    usual = commonest(montage for _, montage in first.montages)
    try:
        wanted = resolve(usual)
    except MiDeepError as error:
        name = next(run.name for run, own in first.montages if own.channels == usual.channels)
        raise MiDeepError(f"{name}: {error}") from error
    lacking = [run.name for run, own in first.montages if set(wanted.channels) - set(own.channels)]
    if lacking and first.signal and not first.misfits and not dataset.skip_bad:
        logger.log(
            logging.DEBUG if quiet else logging.WARNING,
            "Using only the %d channels of the first run, since %s lacks some of the usual %d. "
            "data.skip_bad=true leaves that out instead.",
            len(first.signal.channels),
            listed(lacking),
            len(wanted.channels),
        )
    elif first.signal is None or _differ(wanted, first.signal):
        if not quiet:
            logger.info("The first run's montage or rate is unusual, so the commonest decides.")
        result = _cut_all(dataset, [run for run, _ in first.montages], resolve, wanted)
    if result.misfits and not dataset.skip_bad:
        raise MiDeepError(
            f"{result.misfits[0]} Choose channels that all runs have with signal.channels=[...], "
            "or leave such runs out with data.skip_bad=true."
        )
    for misfit in result.misfits:
        logger.warning("Skipping a file of another montage. %s", misfit)
    if not result.done:
        raise MiDeepError("None of the recordings could be used. See the reasons above.")
    assert result.signal is not None
    return CutRuns(result.signal, result.pool.finish(), *map(list, zip(*result.done, strict=True)))


def commonest(montages: Iterable[Montage]) -> Montage:
    """The commonest set of channels and the commonest rate. The earlier one wins a tie."""
    montages = list(montages)
    names = Counter(frozenset(own.channels) for own in montages).most_common(1)[0][0]
    channels = next(own.channels for own in montages if set(own.channels) == names)
    return Montage(channels, Counter(own.sfreq for own in montages).most_common(1)[0][0])


def _differ(one: Signal, other: Signal) -> bool:
    return (set(one.channels), one.sfreq) != (set(other.channels), other.sfreq)


def _resolved(signal: Signal, preferred: tuple[str, ...], montage: Montage) -> Signal:
    if preferred and set(preferred) <= set(montage.channels):
        signal = replace(signal, channels=preferred)
    return signal.resolved(*montage)


def _cut_all(
    dataset: Dataset,
    runs: Iterable[Run],
    resolve: Callable[[Montage], Signal],
    signal: Signal | None,
) -> _Pass:
    result, absences = _Pass(signal), Absences()
    for run in runs:
        read, keyed = cache(run.read), replace(run, identity=hashed(run.identity))
        events = run.events or dataset.events
        try:
            channels, sfreq, digest = cached(keyed.identity, "facts", partial(_facts, read)).details
            montage = Montage(tuple(channels), sfreq)
            try:
                result.signal = result.signal or resolve(montage)
                find_channels(result.signal.channels, montage.channels)
            except MiDeepError as error:
                result.misfits.append(f"{run.name}: {error}")
            else:
                compute = partial(_cut, read, result.signal, events)
                cut = cached_cut(keyed, repr((result.signal, events)), compute)
                cut = absences.settled(run, cut, result.signal)
                rows = result.pool.append(cut.samples)
                result.done.append((run, replace(cut, samples=np.empty(0), digest=digest), rows))
        except MiDeepError as error:
            if not dataset.skip_bad:
                raise
            logger.warning("Skipping a bad file. %s", error)
        else:
            result.montages.append((run, montage))
    return result


def _facts(read: Callable[[], Recording]) -> Entry:
    """What holds of a run however it is cut."""
    return Entry([], [read().channels, read().sfreq, fingerprint(read())])


def _cut(read: Callable[[], Recording], signal: Signal, events: Events) -> Cut:
    return cut_run(read(), signal, events)


def cut_run(recording: Recording, signal: Signal, events: Events) -> Cut:
    """A run's trials, less those that its makers marked as bad."""
    cut = cut_trials(recording, signal, events)
    marks = marked_as_bad(recording, events, cut.table["onset"], signal.trimmed_window)
    if not any(marks):
        return cut
    kept = np.array([not mark for mark in marks])
    reasons = Counter(
        f"the file marks them as {mark} (data.keep_marked=true keeps them)"
        for mark in marks
        if mark
    )
    return replace(
        cut, samples=cut.samples[kept], table=cut.table[kept], dropped=cut.dropped | reasons
    )
