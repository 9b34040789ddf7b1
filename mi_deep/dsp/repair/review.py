"""Judging a few seconds of signal by its own covariance, which a change of gains cannot fool."""

import numpy as np

from mi_deep.dsp.repair.rebuilding import ridged

INDEPENDENT_SAMPLES_PER_SECOND = 44.0  # twice the width of the band that is judged
NOISY_RATIO = 8.0
# Powers in µV² at 8-30 Hz. Under the first nothing is noise; over the second it need not stand out.
MILD_POWER, SEVERE_POWER = 25.0, 100.0
STANDING_OUT = 4.0
WEAK_SHARE = 1 / 30
_NEIGHBOURS = 4
_TRUSTED_SECONDS = 20.0
_ALONE_POWER, _DOMINATING_POWER = 250.0, 1200.0
# Shares of an electrode's power that is its own. In EEG the middle electrode's is 0.02 to 0.5.
_UNRELATED_PAIR, UNRELATED_SHARE, _DROWNED_SHARE = 0.95, 0.8, 0.5
_DOMINATED_SHARE, _IDENTICAL_SHARE = 0.012, 0.002
_SLOW_HZ, _FAST_HZ = (2.0, 12.0), (28.0, 45.0)
_WHITE_SLOPE = 3.5


class Profile:
    """Each electrode's ``level``, and the ``unique`` part that its closest others do not explain.

    ``odds`` is the unique against the explained power. Noise raises it; a gain does not.
    """

    def __init__(self, covariance: np.ndarray, seconds: float = np.inf) -> None:
        self._covariance, self.seconds = covariance, seconds
        self.level = np.diag(covariance) + 1e-9
        correlation = ridged(covariance / np.sqrt(np.outer(self.level, self.level)), 1e-4)
        count, rows = min(_NEIGHBOURS, len(covariance) - 1), np.arange(len(covariance))[:, None]
        near = np.argsort(np.eye(len(rows)) * 2 - np.abs(correlation), axis=1)[:, :count]
        across, among = correlation[rows, near], correlation[near[..., None], near[:, None]]
        explained = (across * np.linalg.solve(among, across[..., None])[..., 0]).sum(axis=1)
        by_chance = min(0.5, 2 * count / (INDEPENDENT_SAMPLES_PER_SECOND * seconds))
        self.share = np.clip((1 - explained) / (1 - by_chance), 1e-6, 0.99)
        self.unique, self.odds = self.share * self.level, self.share / (1 - self.share)

    def without(self, lost: np.ndarray) -> "Profile":
        """As it would be if these electrodes explained nothing of the others."""
        if not lost.any():
            return self
        related = np.outer(~lost, ~lost) | np.eye(len(lost), dtype=bool)
        return Profile(self._covariance * related, self.seconds)

    def is_suspect(self) -> np.ndarray:
        """The only ones that ``noisy_against`` can find, unless they are bad or ``mild``."""
        return (self.share > UNRELATED_SHARE) | (self.unique > SEVERE_POWER)

    def noisy_against(self, usual: "Profile", bad: np.ndarray, mild: np.ndarray) -> np.ndarray:
        """Which have gained noise, or lost touch with the head.

        ``bad`` ones must do better than others, and only where ``mild`` does a little noise count.
        """
        strictness = np.where(bad, 2.0, 1.0)
        unique, odds = strictness * self.unique, strictness * self.odds / usual.odds
        ratio = unique / usual.unique
        stands_out = mild & (unique > MILD_POWER) & (ratio > STANDING_OUT * middle(ratio))
        loud = stands_out | (unique > SEVERE_POWER)
        detached = (self.share > UNRELATED_SHARE) & (odds > 3 * NOISY_RATIO)
        if usual.seconds < _TRUSTED_SECONDS and middle(self.share) > UNRELATED_SHARE:
            detached[:] = False  # one shared artefact may have been all that related them
        return detached | (loud & (ratio > NOISY_RATIO) & (odds > NOISY_RATIO / 2))

    def noisy_alone(self, bad: np.ndarray) -> np.ndarray:
        """The same where nothing is known of an electrode but its neighbours."""
        strictness = np.where(bad, 2.0, 1.0) * (middle(self.share) < UNRELATED_SHARE)
        limit = max(_ALONE_POWER, NOISY_RATIO * middle(self.unique))
        is_unrelated = strictness * self.odds > UNRELATED_SHARE / (1 - UNRELATED_SHARE)
        return is_unrelated & (strictness * self.unique > limit)

    def weak(self, usual_levels: np.ndarray | float) -> np.ndarray:
        """Which carry next to nothing while the others go on."""
        ratio = self.level / usual_levels
        return (ratio < WEAK_SHARE * middle(ratio)) & (self.share > UNRELATED_SHARE / 2)

    def resembles(self, usual: "Profile") -> bool:
        level, odds = middle(self.level / usual.level), middle(self.odds / usual.odds)
        return bool(1 / 2 < level < 2 and 1 / 3 < odds < 3)

    def unlike_eeg(self, n_bad: int = 0) -> str:
        """Scalp electrodes see the same sources, each in its own mixture."""
        count, share = len(self.share) - n_bad, middle(self.share)
        if count > 1 and share > (UNRELATED_SHARE if count > 2 else _UNRELATED_PAIR):
            return "the electrodes have nothing in common"
        if count > 2 and share > _DROWNED_SHARE and middle(self.unique) > _ALONE_POWER:
            return "it is mostly noise"
        if count > 1 and share < _IDENTICAL_SHARE:
            return "all electrodes carry the same signal"
        return ""

    def has_one_source(self, usual: "Profile | None") -> bool:
        """As with one electrode, or with noise on the reference."""
        dominated = middle(self.share) < _DOMINATED_SHARE or middle(self.level) > _DOMINATING_POWER
        merged = usual and middle(usual.odds / self.odds) > STANDING_OUT
        return bool(len(self.share) == 1 or dominated or merged)


def is_white(raw: np.ndarray, sfreq: float) -> bool:
    """Whether unfiltered (channels, times) lacks the fall of power with frequency that EEG has.

    So does EEG with much muscle in it, so this only confirms a suspicion.
    """
    if sfreq < 2 * _FAST_HZ[1] or raw.shape[1] < sfreq / 4:
        return False
    frequencies = np.fft.rfftfreq(raw.shape[1], 1 / sfreq)
    spectrum = np.abs(np.fft.rfft((raw - raw.mean(axis=1, keepdims=True)) * np.hanning(len(raw.T))))
    slow, fast = (  # medians, so that a spectral line does not count
        middle(middle(spectrum[:, (frequencies >= low) & (frequencies <= high)].T))
        for low, high in (_SLOW_HZ, _FAST_HZ)
    )
    return bool(slow**2 < _WHITE_SLOPE * fast**2)


def middle(values: np.ndarray) -> np.ndarray:
    """The lower median along the first axis, at a tenth of the cost of ``np.median``."""
    return np.sort(values, axis=0)[(len(values) - 1) // 2]
