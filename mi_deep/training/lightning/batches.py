"""Shuffled, augmented batches that depend only on the seed and the epoch."""

from collections.abc import Iterator

import numpy as np
import torch

from mi_deep.training.examples import Examples
from mi_deep.training.recipe import Recipe

Batch = tuple[torch.Tensor, torch.Tensor]

# A rhythm means the same sign-flipped or a little later. The slow potentials below this do not.
_RHYTHMS_FROM_HZ = 4.0
_SLOW_JITTER_SECONDS = 0.1


class TrainingBatches:
    """One epoch a pass. With several processes, each takes its own share of every batch."""

    def __init__(self, examples: Examples, recipe: Recipe, seed: int, splice: bool = False) -> None:
        self._examples, self._recipe, self._seed, self._splice = examples, recipe, seed, splice
        trials = examples.trials
        self._shifts = np.round(np.array([0, *recipe.shifts]) * trials.sfreq).astype(int)
        only_rhythms = (trials.signal.band[0] or 0) >= _RHYTHMS_FROM_HZ
        jitter = recipe.jitter if only_rhythms else min(recipe.jitter, _SLOW_JITTER_SECONDS)
        self._jitter = min(round(jitter * trials.sfreq), trials.n_times // 6)
        self._mirror = examples.mirror() if recipe.mirror else None
        self._flips = recipe.polarity and only_rhythms
        self.epoch, self.rank, self.world_size = 0, 0, 1

    def __len__(self) -> int:
        return -(-len(self._examples) * len(self._shifts) // self._recipe.batch_size)

    @property
    def sampler(self) -> "TrainingBatches":
        """Where Lightning looks for ``set_epoch``."""
        return self

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __iter__(self) -> Iterator[Batch]:
        count = len(self._examples) * len(self._shifts)
        order = np.random.default_rng([self._seed, self.epoch]).permutation(count)
        random = np.random.default_rng([self._seed, self.epoch, self.rank + 1])
        self.epoch += 1
        for batch in np.array_split(order, len(self)):  # no tiny last batch to upset batch-norm
            share = np.resize(batch, max(len(batch), 2 * self.world_size))
            yield self._augmented(share[self.rank :: self.world_size], random)

    def _augmented(self, indices: np.ndarray, random: np.random.Generator) -> Batch:
        copy, trial = np.divmod(indices, len(self._examples))
        part, recipe = self._examples[trial], self._recipe
        jitter = random.integers(-self._jitter, self._jitter + 1, len(part))
        matrices, labels = part.matrices(), part.labels
        if self._mirror is not None:
            rows, opposite = self._mirror
            flipped = random.random(len(part)) < 0.5
            matrices[flipped] = matrices[flipped][:, rows]
            labels[flipped] = opposite[labels[flipped]]
        if self._flips:
            matrices *= random.choice(np.array([-1, 1], np.float32), (len(part), 1, 1))
        windows = part.windows(self._shifts[copy] + jitter, matrices)
        if self._splice:
            _swap_endings(windows, labels, random)
        if recipe.electrode_dropout:
            windows[random.random(windows.shape[:2]) < recipe.electrode_dropout] = 0
        if recipe.noise:
            windows += recipe.noise * windows.std() * random.standard_normal(windows.shape, "f")
        return torch.from_numpy(windows), torch.from_numpy(labels)


def _swap_endings(windows: np.ndarray, labels: np.ndarray, random: np.random.Generator) -> None:
    """Give each window the ending of another of its class."""
    cut = random.integers(windows.shape[2] // 4, 3 * windows.shape[2] // 4)
    donors = np.arange(len(labels))
    for label in np.unique(labels):
        alike = np.flatnonzero(labels == label)
        donors[alike] = random.permutation(alike)
    windows[:, :, cut:] = windows[donors, :, cut:]


class ValidationBatches:
    """Every trial once, unchanged. Each process scores them all, so all agree on the result."""

    def __init__(self, examples: Examples, size: int) -> None:
        self._parts = [examples[start : start + size] for start in range(0, len(examples), size)]

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[Batch]:
        for part in self._parts:
            yield torch.from_numpy(part.windows()), torch.from_numpy(part.labels)
