"""Rebuilding electrodes from the others, so that the signal's covariance stays as it was."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.electrodes import is_scalp_site
from mi_deep.dsp.spatial import interpolation_matrix

_RIDGE = 1e-3
_NOISE_PERIOD = 2**12
_FLAT_BELOW_HZ = 2.0


class Regression:
    """The ``bad`` electrodes as ``weights`` of the others, and the covariance that is left over."""

    def __init__(self, bad: np.ndarray, weights: np.ndarray, residual: np.ndarray) -> None:
        self.bad, self._residual = bad, residual
        self._weights = np.zeros((len(weights), len(bad)))
        self._weights[:, ~bad] = weights

    @classmethod
    def of(cls, covariance: np.ndarray, bad: np.ndarray) -> "Regression":
        across = covariance[~bad][:, bad]
        weights = np.linalg.solve(ridged(covariance[~bad][:, ~bad], _RIDGE), across).T
        return cls(bad, weights, covariance[bad][:, bad] - weights @ across)

    @classmethod
    def guessed(cls, covariance: np.ndarray, bad: np.ndarray, names: Sequence[str]) -> "Regression":
        """For electrodes that were never seen: their neighbours' mean, and a typical residual."""
        wanted, known = np.array(names)[bad].tolist(), np.array(names)[~bad].tolist()
        if wanted and all(map(is_scalp_site, names)):
            weights = interpolation_matrix(wanted, known)
        else:
            weights = np.full((len(wanted), len(known)), 1 / len(known))
        unique = 1 / np.diag(np.linalg.inv(ridged(covariance[~bad][:, ~bad], _RIDGE)))
        return cls(bad, weights, np.median(unique) * np.eye(len(wanted)))

    def completed(self, covariance: np.ndarray) -> np.ndarray:
        """The covariance that the rebuilt signal has, where the good electrodes have theirs."""
        fill = np.eye(len(self.bad))
        fill[self.bad] = self._weights
        whole = fill @ covariance @ fill.T
        whole[np.ix_(self.bad, self.bad)] += self._residual
        return whole

    def rebuilt(self, samples: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The bad rows of (..., channels, times), given as many rows of noise of unit variance.

        Regression alone would make the covariance singular, which shifts every feature.
        """
        weights, spread = self._in_float32
        return weights @ samples + spread @ noise

    @cached_property
    def _in_float32(self) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(self._residual)
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return self._weights.astype(np.float32), root.astype(np.float32)


class Filler:
    """Seeded noise of unit variance in a chain's band, as a function of electrode and sample."""

    def __init__(self, design: ChainDesign) -> None:
        self._design = design

    def read(self, rows: np.ndarray, start: int, stop: int) -> np.ndarray:
        return self._table[rows].take(np.arange(start, stop) % _NOISE_PERIOD, axis=1)

    @cached_property
    def _table(self) -> np.ndarray:
        design = self._design
        frequencies = np.fft.rfftfreq(_NOISE_PERIOD, 1 / design.sfreq)[1:]
        gains = design.gains(frequencies) / np.sqrt(np.maximum(frequencies, _FLAT_BELOW_HZ))
        phases = np.random.default_rng(0).random((len(design.channels), len(gains)))
        table = np.fft.irfft(np.pad(gains * np.exp(2j * np.pi * phases), [(0, 0), (1, 0)]))
        return (table / table.std()).astype(np.float32)


def ridged(covariance: np.ndarray, share: float) -> np.ndarray:
    """Safe to invert, also after an average reference or with a flat electrode."""
    return covariance + np.diag(share * np.diag(covariance) + 1e-9)
