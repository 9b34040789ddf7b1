"""Training trials as a model sees them: at the end of the signal path."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import mirror_labels
from mi_deep.dsp.electrodes import mirror_order
from mi_deep.dsp.spatial import Spatial


@dataclass(frozen=True, eq=False)
class Examples:
    """Trials, each with the matrix of its own subject and day.

    ``days`` gives each trial's entry in ``spatials``. Iterating yields batches of windows.
    """

    trials: Trials
    spatials: tuple[Spatial, ...]
    days: np.ndarray

    def __len__(self) -> int:
        return len(self.trials)

    def __getitem__(self, selection: np.ndarray | slice) -> "Examples":
        return replace(self, trials=self.trials[selection], days=self.days[selection])

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[start : start + 128].windows() for start in range(0, len(self), 128))

    @property
    def labels(self) -> np.ndarray:
        return self.trials.labels

    @property
    def is_pool(self) -> bool:
        return len(set(self.trials.subjects)) > 1

    def matrices(self) -> np.ndarray:
        return np.array([self.spatials[day].matrix for day in self.days], np.float32)

    def windows(
        self, shifts: np.ndarray | int = 0, matrices: np.ndarray | None = None
    ) -> np.ndarray:
        """(n, channels, times) float32, each moved by its shift in samples.

        ``matrices`` replace their own, which is the cheap way to swap or flip channels.
        """
        windows = self.trials.windows(shifts)
        if (offset := self.spatials[0].offset).any():
            windows -= offset[:, None].astype(np.float32)
        return (self.matrices() if matrices is None else matrices) @ windows

    def mirror(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The channel order and the label map of the mirror image, if there is one."""
        rows, labels = mirror_order(self.trials.channels), mirror_labels(self.trials.classes)
        return None if rows is None or labels is None else (np.array(rows), np.array(labels))
