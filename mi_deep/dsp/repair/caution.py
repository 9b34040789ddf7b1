"""The stricter tests for a command, which must not come from signal that is only suspect."""

import numpy as np

from mi_deep.dsp.repair.blocks import BLOCK_SECONDS, SUSTAINED_BLOCKS, powers
from mi_deep.dsp.repair.reference import Reference
from mi_deep.dsp.repair.review import NOISY_RATIO, SEVERE_POWER, Profile, is_white, middle
from mi_deep.dsp.repair.tracks import LOOK_BACK_SECONDS, Tracks

_STUCK_SECONDS, _STUCK_SAMPLES = 0.02, 4
_JUMP_SECONDS, _JUMP_RATIO = 0.4, 4.0
_UNREST_RATIO = 6.0
_LEVEL_RATIO = 4.0


class Caution:
    """Each test looks back from ``stop``, at the electrodes that are not ``bad``."""

    def __init__(self, tracks: Tracks, calibrated: Profile | None) -> None:
        self._tracks, self._calibrated = tracks, calibrated
        self.look_back = round(LOOK_BACK_SECONDS / BLOCK_SECONDS) * tracks.block

    def fault_beginning(self, stop: int, bad: np.ndarray) -> bool:
        """Whether an electrode has just stuck or jumped, too lately for the filter to show it."""
        steps = np.abs(np.diff(self._tracks.unfiltered(stop, 1.5)[~bad]))
        stuck = max(_STUCK_SAMPLES, round(_STUCK_SECONDS * self._tracks.sfreq))
        newest = round(_JUMP_SECONDS * self._tracks.sfreq)
        if steps.shape[1] <= newest:
            return True
        jumped = steps[:, -newest:].max(axis=1) > _JUMP_RATIO * steps[:, :-newest].max(axis=1)
        moves = (steps[:, -newest:] > 0).cumsum(axis=1)
        was_stuck = (moves[:, 2 * stuck :] == moves[:, : -2 * stuck]).any(axis=1)
        return bool((jumped | was_stuck | ~steps[:, -stuck:].any(axis=1)).any())

    def is_calm(self, stop: int, bad: np.ndarray, reference: Reference) -> bool:
        """False for noise that is too new to be a fault, or too slight but on most electrodes."""
        tracks, (matrix, usual) = self._tracks, reference.innovation(bad)
        samples = tracks.judged(stop - self.look_back, stop)
        power = powers(matrix @ samples, tracks.block)
        suspect = power[:, -SUSTAINED_BLOCKS:] > np.maximum(SEVERE_POWER, NOISY_RATIO * usual)
        unrest = middle(power / usual)
        if suspect.any() or max(unrest[-2:].max(), unrest.mean()) > _UNREST_RATIO:
            return False
        level = middle(powers(samples, tracks.block)[~bad] / reference.levels[~bad, None])
        has_faded = level[-1] < min(level[:-1].mean() / _LEVEL_RATIO, unrest[-1] / _UNREST_RATIO)
        has_risen = max(level[-2:].min(), 2 * level[-SUSTAINED_BLOCKS:].min()) > _LEVEL_RATIO
        if has_faded or (has_risen and any(self._is_white(stop, s) for s in (0.5, 2.0))):
            return False
        spans = (samples[:, -stop:], samples[:, -min(stop, SUSTAINED_BLOCKS * tracks.block) :])
        return not any(self.doubt(stop, tracks.profile(span), bad) for span in spans)

    def doubt(self, stop: int, profile: Profile, bad: np.ndarray) -> str:
        """Why a signal is unlike EEG, unless the decoder was calibrated on its like."""
        doubt, usual = profile.unlike_eeg(int(bad.sum())), self._calibrated
        if not doubt and profile.has_one_source(usual) and self._is_white(stop, profile.seconds):
            doubt = "it is white noise"
        return "" if doubt and usual and (usual.unlike_eeg() or profile.resembles(usual)) else doubt

    def _is_white(self, stop: int, seconds: float) -> bool:
        raw = self._tracks.unfiltered(stop, min(seconds, LOOK_BACK_SECONDS))
        return is_white(raw, self._tracks.sfreq)
