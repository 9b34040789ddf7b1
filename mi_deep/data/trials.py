"""The filtered trials of a data set, and loading them."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from mi_deep.data.absences import left_out_warnings
from mi_deep.data.cache import trim_cache
from mi_deep.data.cutter import TOO_MANY_BAD
from mi_deep.data.cutting import MARGIN_SECONDS, TRIAL_FIELDS, Cut
from mi_deep.data.grouped_notes import said_once
from mi_deep.data.loading import cut_runs
from mi_deep.data.recording import Dataset
from mi_deep.data.repairs import Repairs
from mi_deep.data.repeats import repeated_trials
from mi_deep.data.windows import window_remedy
from mi_deep.dsp.markers import listed_markers
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

# "run" indexes the data set's runs, and "row" the samples.
TABLE_FIELDS = np.dtype([*TRIAL_FIELDS.descr, ("run", np.int64), ("row", np.int64)])


@dataclass(frozen=True, eq=False)
class Trials:
    """Trials in order of subject and time. Indexing selects some, and copies no samples.

    ``samples`` is (rows, channels, margin + window + margin) in microvolts, filtered but with no
    fitted step applied. ``table`` has a row a trial, and ``digests`` each run's fingerprint.
    ``repairs`` tells what each run needed.
    """

    dataset: Dataset
    signal: Signal
    samples: np.ndarray
    table: np.ndarray
    digests: tuple[str, ...]
    dropped: dict[str, int]
    rejected: dict[str, int]
    repairs: tuple[Repairs, ...] = ()

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, selection: np.ndarray | slice) -> "Trials":
        return replace(self, table=self.table[selection])

    @property
    def classes(self) -> tuple[str, ...]:
        return self.dataset.classes

    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(self.signal.channels)

    @property
    def sfreq(self) -> float:
        assert self.signal.sfreq is not None
        return self.signal.sfreq

    @property
    def margin(self) -> int:
        return round(MARGIN_SECONDS * self.sfreq)

    @property
    def n_times(self) -> int:
        return self.samples.shape[2] - 2 * self.margin

    @property
    def labels(self) -> np.ndarray:
        return self.table["label"].copy()

    @property
    def subjects(self) -> np.ndarray:
        return np.array([run.subject for run in self.dataset.runs])[self.table["run"]]

    @property
    def days(self) -> np.ndarray:
        """A number for each subject's day, rising with time."""
        keys = [(run.subject, run.day) for run in self.dataset.runs]
        numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        return np.array([numbers[key] for key in keys])[self.table["run"]]

    def windows(self, shifts: np.ndarray | int = 0) -> np.ndarray:
        """(trials, channels, times), each moved by its shift in samples as far as there is room."""
        room = self.table["room"]
        starts = self.margin + np.clip(shifts, -room[:, 0], room[:, 1])
        n_times = self.n_times
        windows = np.empty((len(self), len(self.channels), n_times), np.float32)
        for window, row, start in zip(windows, self.table["row"], starts, strict=True):
            window[:] = self.samples[row, :, start : start + n_times]
        return windows

    def batches(self, size: int = 128) -> Iterator["Trials"]:
        return (self[start : start + size] for start in range(0, len(self), size))

    def with_labels(self, labels: np.ndarray) -> "Trials":
        table = self.table.copy()
        table["label"] = labels
        return replace(self, table=table)

    def with_class_order(self, order: list[int]) -> "Trials":
        """The same trials, with class ``order[i]`` as class ``i``."""
        events = {self.classes[i]: self.dataset.events[self.classes[i]] for i in order}
        relabelled = self.with_labels(np.argsort(order)[self.labels])
        return replace(relabelled, dataset=replace(self.dataset, events=events))

    def accumulated(self) -> "Trials":
        """Disjoint groups of ``signal.accumulate`` repetitions within a run, each averaged.

        Call it once, after splitting, so that no group spans two splits.
        """
        if (size := self.signal.accumulate) == 1:
            return self
        waiting: dict[tuple[int, int, bool], list[int]] = {}
        groups = []
        for index, key in enumerate(self.table[["run", "label", "executed"]].tolist()):
            waiting.setdefault(key, []).append(index)
            if len(waiting[key]) == size:
                groups.append(waiting.pop(key))
        members = self.table[np.array(groups, int).reshape(-1, size)]
        samples = np.empty((len(members), *self.samples.shape[1:]), np.float32)
        for group, rows in zip(samples, members["row"], strict=True):
            group[:] = self.samples[rows].mean(axis=0)
        table = members[:, -1].copy()
        table["room"], table["row"] = members["room"].min(axis=1), np.arange(len(table))
        return replace(self, samples=samples, table=table)

    def class_counts(self) -> dict[str, int]:
        counts = np.bincount(self.labels, minlength=len(self.classes))
        return dict(zip(self.classes, counts.tolist(), strict=True))

    def listed_counts(self) -> str:
        """For a message: ``left 15, right 14``."""
        return listed(f"{label} {count}" for label, count in self.class_counts().items())


def load_trials(
    dataset: Dataset, signal: Signal, *, preferred: tuple[str, ...] = (), quiet: bool = False
) -> Trials:
    """Read, filter and cut every run, one at a time. The commonest montage settles the channels.

    The ``preferred`` channels replace ``signal.channels`` if that montage has them all. A trial
    that is there twice is taken once. ``quiet`` is for a second look at runs that were
    loaded before: it gives no account of them, and keeps each in its place even if emptied.
    """
    loaded = cut_runs(dataset, signal, preferred, quiet)
    if all(TOO_MANY_BAD in cut.dropped and not len(cut.table) for cut in loaded.cuts):
        if not quiet:
            logger.warning(
                "Every trial has too many flat, railed or noisy electrodes to repair, so the "
                "signal is used as it is. Check it, and its unit, with mi-deep inspect."
            )
        loaded = cut_runs(dataset, replace(signal, repair=False), preferred, quiet)
    runs, cuts, tables = loaded.runs, loaded.cuts, []
    repeats = repeated_trials(loaded, quiet)
    kept_runs: list[int] = []
    for index, (run, cut, rows) in enumerate(zip(runs, cuts, loaded.rows, strict=True)):
        table = np.zeros(len(cut.table), TABLE_FIELDS)
        table[list(TRIAL_FIELDS.names or ())] = cut.table
        table["executed"] |= run.executed
        table["run"], table["row"] = len(kept_runs), rows
        if quiet or not len(table) or not repeats[index].all():
            tables.append(table[~repeats[index]])
            kept_runs.append(index)
    runs, cuts = [runs[i] for i in kept_runs], [cuts[i] for i in kept_runs]
    dropped = _total(cut.dropped for cut in cuts)
    if twice := sum(int(mask.sum()) for mask in repeats):
        dropped["another trial holds the same signal"] = twice
    trim_cache()
    trials = Trials(
        replace(dataset, runs=tuple(runs)),
        loaded.signal,
        loaded.samples,
        np.concatenate(tables),
        tuple(cut.digest for cut in cuts),
        dropped=dropped,
        rejected=_total(cut.rejected for cut in cuts),
        repairs=tuple(cut.repairs for cut in cuts),
    )
    _require_every_class(trials, cuts)
    if not quiet:
        _describe(trials, cuts)
    if trials.table["executed"].all():
        logger.warning("All trials are executed movements, so the scores are not of imagery.")
        trials.table["executed"] = False
    return trials


def _total(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    return dict(sum(map(Counter, counts), Counter[str]()))


def _require_every_class(trials: Trials, cuts: list[Cut]) -> None:
    empty = [label for label, count in trials.class_counts().items() if not count]
    if empty and trials.dropped and not len(trials):
        run = next(run for run, cut in zip(trials.dataset.runs, cuts, strict=True) if cut.dropped)
        remedy = window_remedy(run.read(), run.events or trials.dataset.events, trials.signal)
        raise MiDeepError(
            f"All {sum(trials.dropped.values())} trials were dropped: {listed(trials.dropped)}. "
            f"{remedy}"
        )
    if empty:
        found = listed_markers(_total(cut.markers for cut in cuts))
        wanted = listed(f"'{c}' (marker {listed(trials.dataset.events[c])})" for c in empty)
        lost = "".join(f" {n} trials were dropped: {why}." for why, n in trials.dropped.items())
        remedy = "Correct data.events or data.classes, or add runs that have this class."
        if not any(cut.markers for cut in cuts):
            remedy = "data.events_file=, data.marker_column= or data.layout= can find them."
        raise MiDeepError(
            f"No trials of class {wanted}.{lost} The markers found are: {found}. {remedy}"
        )


def _describe(trials: Trials, cuts: list[Cut]) -> None:
    runs = trials.dataset.runs
    told = zip(runs, cuts, strict=True)
    for line in said_once((run.name, said) for run, cut in told for said in cut.statements):
        logger.info("%s", line)
    executed, n_subjects = int(trials.table["executed"].sum()), len(set(trials.subjects))
    logger.info(
        "%d %strials (%s%s) from %s of %s, at %g Hz.",
        len(trials),
        "simulated " if trials.dataset.simulated else "",
        trials.listed_counts(),
        f"; {executed} executed" if executed else "",
        "one run" if len(runs) == 1 else f"{len(runs)} runs",
        "one subject" if n_subjects == 1 else f"{n_subjects} subjects",
        trials.sfreq,
    )
    for warning in left_out_warnings(runs, trials.repairs):
        logger.warning("%s", warning)
    for reason, count in trials.dropped.items():
        logger.warning("Dropped %d trials: %s.", count, reason)
    for reason, count in trials.rejected.items():
        logger.info("Rejected %d trials from training: %s.", count, reason)
