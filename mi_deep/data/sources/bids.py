"""``data=bids``: the EEG recordings of a BIDS data set (Pernet et al. 2019)."""

import logging
from pathlib import Path

from mi_deep.data.naming import name_recordings
from mi_deep.data.readers import ReadOptions
from mi_deep.data.readers.formats import FORMATS
from mi_deep.data.recording import Dataset
from mi_deep.data.selection import Selection, chosen, select
from mi_deep.data.sources.files import EventsSetting, file_dataset, file_runs
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)


def bids(
    path: Path | str,
    events: EventsSetting = None,
    *,
    task: Selection = None,
    subjects: Selection = None,
    days: Selection = None,
    runs: Selection = None,
    executed_runs: Selection = None,
    skip_bad: bool = False,
    sfreq: float | None = None,
    channels: tuple[str, ...] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    marker_column: str | None = None,
    keep_marked: bool = False,
) -> Dataset:
    """The EEG recordings of a BIDS data set.

    mne-bids lists the recordings. They are read like any other file, sidecars included, since its
    own reader trusts the declared unit and joins discontinuous recordings.

    Parameters
    ----------
    path : path-like
        The folder that holds ``sub-01``, ``sub-02`` and so on. Its sessions are the days.
    events : mapping or sequence, optional
        Each class with its marker or markers. By default, the trial types of ``events.tsv``.
    task : str or a sequence of them, optional
        By default, all tasks together.
    subjects, days, runs : int, str or a sequence of them, optional
        Which to take; by default, all. ``2`` finds ``sub-02``.
    executed_runs : int, str or a sequence of them, optional
        Runs of real movement. They join a pool of several people, and are never tested on.
    skip_bad : bool
        Pass over a file that cannot be read, or that lacks the usual channels, with a warning.
    sfreq : float, optional
        The rate in Hz. This and the next settings are for files that do not say, or say wrongly.
    channels : sequence of str, optional
        New names for the EEG channels, in order; ``skip`` drops one.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the stored numbers.
    encoding : str, optional
        Of text that is neither UTF-8 nor UTF-16, such as ``cp1251``.
    marker_column : str, optional
        The column of ``events.tsv`` with the markers; by default ``trial_type``, then ``value``.
    keep_marked : bool
        Keep the trials that a recording marks as bad or rejected.

    Returns
    -------
    Dataset
        For ``train``, ``finetune``, ``evaluate`` and ``tune``.

    References
    ----------
    Pernet et al. (2019). EEG-BIDS, an extension to the brain imaging data structure for
    electroencephalography. Scientific Data 6, 103.
    """
    from mne_bids import find_matching_paths  # slow to import

    root = Path(path).expanduser()
    if not root.is_dir():
        raise MiDeepError(f"The folder {root} does not exist. Point data.path at a BIDS root.")
    suffixes = [suffix for kind in FORMATS if kind.start for suffix in kind.suffixes]
    found = find_matching_paths(
        root, datatypes="eeg", suffixes="eeg", extensions=suffixes, ignore_nosub=True
    )
    if not found:
        raise MiDeepError(
            f"{root} holds no BIDS EEG recording (sub-*/eeg/*_eeg.*). Point data.path at the "
            "folder with the sub-* folders, or use data=files."
        )
    tasks = chosen(sorted(str(file.task) for file in found), task, "task")
    if task is None and len(tasks) > 1:
        logger.info("Taking tasks %s together; data.task chooses among them.", listed(tasks))
    entries = name_recordings([file.fpath for file in found if str(file.task) in tasks], root)
    names = None if channels is None else tuple(channels)
    options = ReadOptions(
        sfreq, names, unit, encoding, marker_column=marker_column, keep_marked=keep_marked
    )
    selected = select(file_runs(entries, options), subjects, days, runs, executed_runs)
    return file_dataset("bids", selected, events, options, skip_bad)
