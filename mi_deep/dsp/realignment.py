"""Following the signal's drift without labels."""

import numpy as np

from mi_deep.dsp.spatial import SHRINKAGE, Spatial, covariances

BLOCK_SECONDS = 2.0
# In blocks: what the calibration counts for at the start, and how far back estimates reach.
_CALIBRATION_WEIGHT = 5
_MEMORY = 90
_SHIFT_MEMORY = 5
_OUTLIER_POWER = 3.0
_DEAD_POWER = 1e-4
# In standard deviations of the logits: a shift up to the first may be intent, one past the second
# is drift.
_INTENT, _DRIFT = 0.9, 2.5
_SMALLEST_PROBABILITY = 1e-7


class Realigner:
    """Keeps the signal's covariance at the one that an aligning ``spatial`` was made to whiten.

    The correction is the symmetric map between the two covariances, which is exact for changes in
    electrode gain.
    """

    def __init__(self, spatial: Spatial) -> None:
        left, gains, right = np.linalg.svd(spatial.matrix)
        alive = gains > 1e-6 * gains[0]
        self._left, self._basis, self._spreads = left[:, alive], right[alive], 1 / gains[alive]
        self._covariance = np.diag(self._spreads**2)
        self._used = np.abs(spatial.matrix).max(axis=0) > 1e-6 * np.abs(spatial.matrix).max()
        self._n_blocks = 0
        self.spatial = spatial

    def update(self, block: np.ndarray) -> bool:
        """Learn from the next filtered (channels, times) block. False if it is unfit for that."""
        covariance = covariances(block)
        if not np.isfinite(covariance).all():
            return False
        variances = np.diag(covariance)[self._used]
        if variances.min() <= _DEAD_POWER * np.median(variances):
            return False
        power = np.sum(self.spatial.matrix @ covariance * self.spatial.matrix) / len(self._basis)
        if power < _DEAD_POWER:
            return False
        covariance = self._basis @ covariance @ self._basis.T
        covariance += SHRINKAGE * np.trace(covariance) / len(covariance) * np.eye(len(covariance))
        self._n_blocks += 1
        trust = min(1.0, _OUTLIER_POWER / power) ** 2
        rate = trust / min(_CALIBRATION_WEIGHT + self._n_blocks, _MEMORY)
        self._covariance += rate * (covariance - self._covariance)
        values, vectors = np.linalg.eigh(self._spreads[:, None] * self._covariance * self._spreads)
        inverse_root = (vectors / np.sqrt(np.maximum(values, 1e-16 * values[-1]))) @ vectors.T
        matrix = self._left @ (inverse_root * self._spreads) @ self._basis
        self.spatial = Spatial(matrix, self.spatial.offset)
        return True


class IntentKeeper:
    """Gives back the part of a correction that one-sided use could have caused.

    Somebody who keeps to one class moves the covariance as drift does, and re-aligning would take
    that class away. Their intent moves the mean logits by less than the logits swing between rest
    and imagery, so a shift of that size is left uncorrected, and a much larger one is not.
    """

    def __init__(self, n_classes: int) -> None:
        self._shift, self._mean = np.zeros(n_classes), np.zeros(n_classes)
        self._variance, self._count = 0.0, 0
        self.bias = np.zeros(n_classes)

    def update(self, plain: np.ndarray, realigned: np.ndarray) -> None:
        """Take one window's probabilities without and with the correction."""
        before, after = _logits(plain), _logits(realigned)
        if not np.isfinite(before - after).all():
            return
        self._count += 1
        self._shift += (before - after - self._shift) / min(self._count, _SHIFT_MEMORY)
        rate, deviation = 1 / min(self._count, _MEMORY), after - self._mean
        self._mean += rate * deviation
        self._variance = (1 - rate) * (self._variance + rate * float(deviation @ deviation))
        size, spread = float(np.linalg.norm(self._shift)), np.sqrt(self._variance)
        kept = _INTENT * max(0.0, _DRIFT * spread - size) / (_DRIFT - _INTENT)
        self.bias = self._shift * (kept / size if size > kept else 1.0)


def biased(probabilities: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """Probabilities with ``bias`` added to their logits."""
    weights = np.exp(_logits(probabilities) + bias)
    return (weights / weights.sum()).astype(np.float32)


def _logits(probabilities: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(probabilities, _SMALLEST_PROBABILITY), dtype=np.float64)
    return logs - logs.mean()
