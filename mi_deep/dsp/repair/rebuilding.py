"""Rebuilding electrodes from the others, so that the signal's covariance stays as it was."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.electrodes import is_scalp_site
from mi_deep.dsp.spatial import interpolation_matrix

_RIDGE = 1e-3
_MOST_SWELL = 4.0
_NOISE_PERIOD = 2**12
_FLAT_BELOW_HZ = 2.0


class Regression:
    """The ``bad`` electrodes as weights of the others, and the covariance that is left over."""

    def __init__(self, covariance: np.ndarray, bad: np.ndarray) -> None:
        self._bad, across = bad, covariance[~bad][:, bad]
        precision = np.linalg.inv(ridged(covariance[~bad][:, ~bad], _RIDGE))
        weights = across.T @ precision
        self._residual = covariance[bad][:, bad] - weights @ across
        # The rows that predict the bad electrodes, then each good one's own part, at unit variance.
        self._matrix = np.zeros((len(bad), len(bad)), np.float32)
        self._matrix[:, ~bad] = np.vstack([weights, precision / np.diag(precision)[:, None] ** 0.5])
        closeness = weights**2 / np.diag(precision) + 1e-12
        self._closeness = (closeness / closeness.sum(axis=1, keepdims=True)).astype(np.float32)

    def completed(self, covariance: np.ndarray) -> np.ndarray:
        """The covariance that the rebuilt signal has, where the good electrodes have theirs."""
        return _completed(
            covariance, self._bad, self._matrix[: len(self._residual)], self._residual
        )

    def rebuilt(self, samples: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The bad rows of (channels, times), given as many rows of noise of unit variance.

        Regression alone would make the covariance singular, which shifts every feature. The noise
        swells and fades with the closest electrodes' own parts, which share the lost one's sources.
        """
        mixed = self._matrix @ samples
        predicted, own = mixed[: len(noise)], mixed[len(noise) :]
        power = self._closeness @ np.einsum("ct,ct->c", own, own) / samples.shape[1]
        gains = np.sqrt(np.clip(power, 1 / _MOST_SWELL, _MOST_SWELL))
        return predicted + (gains[:, None] * self._spread) @ noise

    @cached_property
    def _spread(self) -> np.ndarray:
        values, vectors = np.linalg.eigh(self._residual)
        return ((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T).astype(np.float32)


def guessed(covariance: np.ndarray, bad: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """Completed for electrodes never seen: their neighbours' mean, and a typical residual."""
    if not bad.any():
        return covariance
    wanted, known = np.array(names)[bad].tolist(), np.array(names)[~bad].tolist()
    weights = np.zeros((len(wanted), len(names)))
    has_places = all(map(is_scalp_site, names))
    weights[:, ~bad] = interpolation_matrix(wanted, known) if has_places else 1 / len(known)
    unique = 1 / np.diag(np.linalg.inv(ridged(covariance[~bad][:, ~bad], _RIDGE)))
    return _completed(covariance, bad, weights, np.median(unique) * np.eye(len(wanted)))


def _completed(
    covariance: np.ndarray, bad: np.ndarray, weights: np.ndarray, residual: np.ndarray
) -> np.ndarray:
    fill = np.eye(len(bad))
    fill[bad] = weights
    whole = fill @ covariance @ fill.T
    whole[np.ix_(bad, bad)] += residual
    return whole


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
