"""How today's electrodes go together while they are good."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mi_deep.dsp.repair.rebuilding import Regression, guessed, ridged
from mi_deep.dsp.repair.review import INDEPENDENT_SAMPLES_PER_SECOND, UNRELATED_SHARE, Profile

_MEMORY_SECONDS = 120.0
_CALIBRATION_SECONDS = 8.0
_JUDGING_RIDGE = 0.01
# Where the neighbours explain nothing, noise and a rhythm differ only in size.
_UNRELATED_LENIENCY = 4.0


class Reference:
    """A covariance in the band that is judged, first, and in the decoder's band, last.

    It never changes, so that a window can be given the one that stood when it ended. ``seconds`` is
    its weight against new signal. An electrode that is not ``known`` has only been guessed.
    """

    def __init__(self, covariances: list[np.ndarray], seconds: float, known: np.ndarray) -> None:
        self._covariances, self._seconds, self.known = covariances, seconds, known
        self.levels = np.diag(covariances[0]) + 1e-9
        self._regressions: dict[bytes, Regression] = {}
        self._innovations: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    @classmethod
    def first(
        cls,
        covariances: list[np.ndarray],
        seconds: float,
        bad: np.ndarray,
        names: Sequence[str],
        calibration: np.ndarray | None,
    ) -> "Reference":
        """From the first signal. The calibration lends its correlations, but not its levels."""
        whole = [guessed(one, bad, names) for one in covariances]
        if calibration is None:
            return cls(whole, seconds, ~bad)
        gains = np.sqrt(np.diag(covariances[-1]) / np.diag(calibration))
        gains[bad] = np.median(gains[~bad])
        prior = calibration * np.outer(gains, gains)
        today = Regression(prior, bad).completed(whole[-1])
        total = seconds + _CALIBRATION_SECONDS
        whole[-1] = prior + (today - prior) * seconds / total
        return cls(whole, total, ~bad | (len(whole) == 1))

    def updated(
        self, covariances: list[np.ndarray], seconds: float, bad: np.ndarray, forget: bool
    ) -> "Reference":
        """With more signal. Bad electrodes keep their relation to the others."""
        total = min((seconds if forget else self._seconds) + seconds, _MEMORY_SECONDS)
        blended = []
        for old, new in zip(self._covariances, covariances, strict=True):
            whole = Regression(old, bad).completed(new) if bad.any() else new
            blended.append(old + (whole - old) * seconds / total)
        return Reference(blended, total, self.known | ~bad)

    def regression(self, bad: np.ndarray) -> Regression:
        if (key := bad.tobytes()) not in self._regressions:
            self._regressions[key] = Regression(self._covariances[-1], bad)
        return self._regressions[key]

    def innovation(self, bad: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The matrix that leaves of each good electrode what the other good ones do not explain.

        Also the usual power of that, as a column.
        """
        if (key := bad.tobytes()) not in self._innovations:
            precision = np.linalg.inv(ridged(self._covariances[0][~bad][:, ~bad], _JUDGING_RIDGE))
            unique = 1 / np.diag(precision)[:, None]
            matrix = np.zeros((len(precision), len(bad)), np.float32)
            matrix[:, ~bad] = precision * unique
            # A regression on little signal fits new signal worse than it fits its own.
            overfit = min(0.7, len(precision) / (INDEPENDENT_SAMPLES_PER_SECOND * self._seconds))
            unrelated = unique > UNRELATED_SHARE * self.levels[~bad, None]
            unique *= np.where(unrelated, _UNRELATED_LENIENCY, 1) / (1 - overfit) ** 2
            self._innovations[key] = matrix, unique
        return self._innovations[key]

    @cached_property
    def profile(self) -> Profile:
        return Profile(self._covariances[0], self._seconds)
