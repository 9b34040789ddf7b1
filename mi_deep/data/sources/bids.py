"""``data=bids``: the EEG recordings of a BIDS data set (Pernet et al. 2019)."""

import logging
from pathlib import Path

from mi_deep.data.layout import name_recordings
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
) -> Dataset:
    """The data set whose root is ``path``. ``configs/data/bids.yaml`` explains each setting.

    mne-bids lists the recordings. They are read like any other file, sidecars included, since its
    own reader trusts the declared unit and joins discontinuous recordings.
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
    entries = name_recordings((file.fpath for file in found if str(file.task) in tasks), root)
    names = None if channels is None else tuple(channels)
    options = ReadOptions(sfreq, names, unit, encoding, marker_column=marker_column)
    selected = select(file_runs(entries, options), subjects, days, runs, executed_runs)
    return file_dataset("bids", selected, events, options, skip_bad)
