"""Following each electrode's state through the signal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mi_deep.dsp.repair import blocks
from mi_deep.dsp.repair.blocks import BLOCK_SECONDS, SUSTAINED_BLOCKS
from mi_deep.dsp.repair.ledger import FLAT, LEFT_OUT, NOISY, Ledger
from mi_deep.dsp.repair.reference import Reference
from mi_deep.dsp.repair.review import NOISY_RATIO, Profile, middle
from mi_deep.dsp.repair.tracks import Tracks

# In blocks. Reviews are frequent at first and while anything is bad.
_SHORT_REVIEW, _LONG_REVIEW = 8, 80
_OUTLIER_POWER = 3.0


class Standing(NamedTuple):
    """What a review has settled, from filtered sample ``since`` on."""

    since: int
    reference: Reference | None
    is_eeg: bool


class Judge:
    """Finds faults block by block, and every few seconds reviews all electrodes and learns.

    Only a review lets an electrode back. Blocks and reviews fall on fixed samples, so chunking
    changes nothing. Unless ``relative``, only the fixed limits count.
    """

    def __init__(
        self,
        tracks: Tracks,
        ledger: Ledger,
        noise_uv: float,
        relative: bool,
        calibration: np.ndarray | None,
        is_eeg: Callable[[int, Profile], bool],
    ) -> None:
        self._tracks, self._ledger, self._noise_uv = tracks, ledger, noise_uv
        self._relative, self._calibration, self._is_eeg = relative, calibration, is_eeg
        self.calibrated = None if calibration is None or tracks.two_bands else Profile(calibration)
        self._left_out = np.zeros(len(ledger.names), bool)
        self._reference: Reference | None = None
        self._reviewed, self._was_eeg = 0, True
        self.restart()
        self._begin_period()

    def restart(self) -> None:
        """Samples count from zero again. What has been learnt stays."""
        self._judged = self._period_start = 0
        self._standing = [Standing(0, self._reference, self._was_eeg)]

    def standing_at(self, stop: int) -> Standing:
        for standing in reversed(self._standing):
            if standing.since <= stop:
                break
        return standing

    def first_reference(self, samples: list[np.ndarray], bad: np.ndarray) -> Reference:
        covariances = [_covariance(band) for band in samples]
        seconds = samples[0].shape[1] / self._tracks.block * BLOCK_SECONDS
        return Reference.first(covariances, seconds, bad, self._ledger.names, self._calibration)

    @property
    def backlog(self) -> int:
        """How many samples have not been judged."""
        return self._tracks.stop - self._judged

    def follow(self) -> None:
        """Judge the whole blocks that have arrived."""
        while count := min(self.backlog // self._tracks.block, self._to_go):
            self._judge(count)
            if not self._to_go:
                self._review()

    def leave_out(self, chosen: np.ndarray) -> None:
        """One that is let back in counts as left out until a review has passed it."""
        if (chosen != self._left_out).any():
            self.follow()
            self._left_out, now = chosen, self._tracks.stop
            self._ledger.change(np.where(chosen, LEFT_OUT, self._ledger.states), now, now)
            self._begin_period()

    def _begin_period(self) -> None:
        calm = self._was_eeg and not self._ledger.states.any()
        self._to_go = max(_SHORT_REVIEW, min(self._reviewed, _LONG_REVIEW) * calm)
        self._period: list[list[np.ndarray]] = []
        self._period_start = self._judged
        self._limits_failed = np.zeros(len(self._ledger.names), int)

    def _judge(self, count: int) -> None:
        """Take up to ``count`` blocks at once, as far as the first that changes a state."""
        tracks, states, block = self._tracks, self._ledger.states, self._tracks.block
        start, lead_in = self._judged, (SUSTAINED_BLOCKS - 1) * block
        samples = tracks.judged(start - lead_in, start + count * block)
        levels = blocks.trailing(blocks.powers(samples, block))
        limits = blocks.against_limits(tracks.raw_blocks(start, count), levels, self._noise_uv)
        changes = ((limits > 0) & (states[:, None] <= NOISY) & (limits != states[:, None])).any(0)
        if reference := self._judging_reference(states):
            found, _ = blocks.against_reference(samples, levels, block, reference, states > 0)
            changes |= found.any(axis=0)
        if changed := changes.any():
            count = int(changes.argmax()) + 1
        self._judged += count * block
        self._to_go -= count
        self._period.append(tracks.bands(start, self._judged))
        self._limits_failed = np.maximum(self._limits_failed, limits[:, :count].max(axis=1))
        if changed:
            failed = np.where(states <= NOISY, np.maximum(states, limits[:, count - 1]), states)
            last = samples[:, (count - 1) * block : count * block + lead_in]
            self._blame(failed, last, levels[..., count - 1 : count])
            self._ledger.change(failed, self._judged, self._judged)
            self._begin_period()

    def _judging_reference(self, states: np.ndarray) -> Reference | None:
        return None if self._ledger.too_many(states) else self._reference

    def _blame(self, states: np.ndarray, samples: np.ndarray, levels: np.ndarray) -> None:
        """Take out the worst electrode, again and again, until the rest agree."""
        while reference := self._judging_reference(states):
            good, block = np.flatnonzero(states == 0), self._tracks.block
            found, distance = blocks.against_reference(
                samples, levels, block, reference, states > 0
            )
            if not found.any():
                return
            worst = np.where(found == FLAT, np.inf, distance).argmax()
            states[good[worst]] = max(NOISY, found[worst, 0])

    def _review(self) -> None:
        bands = [np.concatenate(parts, axis=1) for parts in zip(*self._period, strict=True)]
        before, states = self._ledger.states, self._limits_failed
        now = self._tracks.profile(bands[0])
        if self._relative:
            is_short = bands[0].shape[1] == _SHORT_REVIEW * self._tracks.block
            states = np.maximum(states, self.reviewed(now, before > 0, self._reference, is_short))
        states = np.where(states > 0, np.maximum(states, before % LEFT_OUT), 0)
        states[self._left_out] = LEFT_OUT
        self._ledger.change(states, self._judged, self._period_start)
        self._ledger.forget_before(self._tracks.oldest)
        if self._relative and not self._ledger.too_many(states):
            self._was_eeg = self._is_eeg(self._judged, now)
            if self._was_eeg or self._reference is None:
                self._learn(bands, states > 0, (before > 0) & (states == 0))
            self._reviewed += bands[0].shape[1] // self._tracks.block
            self._standing.append(Standing(self._judged, self._reference, self._was_eeg))
        while len(self._standing) > 1 and self._standing[1].since <= self._tracks.oldest:
            del self._standing[0]
        self._begin_period()

    def reviewed(
        self, now: Profile, bad: np.ndarray, today: Reference | None, is_short: bool
    ) -> np.ndarray:
        """Each electrode's state by its profile, against the calibration and against today."""
        levels = today.levels if today else self.calibrated.level if self.calibrated else 1.0
        weak, lost = now.weak(levels), np.zeros_like(bad)
        noisy = self._noisy(now, bad, today, is_short, lost)
        if self._ledger.too_many(noisy | weak):  # some may only have lost their neighbours
            badness = (noisy | weak) * np.abs(np.log(now.level / levels))
            lost[np.argsort(-badness)[: max(1, self._ledger.allowed)]] = True
            lost &= noisy | weak
            noisy &= lost | self._noisy(now, bad, today, is_short, lost)
        return np.where(weak, FLAT, NOISY * noisy)

    def _noisy(
        self,
        now: Profile,
        bad: np.ndarray,
        today: Reference | None,
        is_short: bool,
        lost: np.ndarray,
    ) -> np.ndarray:
        if self.calibrated:
            noisy = now.noisy_against(self.calibrated.without(lost), bad, bad | is_short)
        else:
            noisy = now.noisy_alone(bad) & (~today.known if today else True)
        if today and (bad | now.is_suspect()).any():  # or today's profile need not be worked out
            noisy |= today.known & now.noisy_against(today.profile.without(lost), bad, bad)
        return noisy

    def _learn(self, bands: list[np.ndarray], bad: np.ndarray, recovered: np.ndarray) -> None:
        block = self._tracks.block
        count = bands[0].shape[1] // block
        if count > _SHORT_REVIEW:  # a fault may have begun in the last blocks, and not be found yet
            count -= SUSTAINED_BLOCKS
        power = blocks.powers(bands[0], block)[~bad, :count].sum(axis=0) + 1e-9
        weights = np.sqrt(np.minimum(1, _OUTLIER_POWER * middle(power) / power)).repeat(block)
        calm = [band[:, : count * block] * weights for band in bands]
        if (old := self._reference) is None:
            self._reference = self.first_reference(calm, bad)
        else:
            forget = False
            if recovered.any():  # it may have come back at another level
                matrix, usual = old.innovation(bad)
                ratios = (matrix @ calm[0]).var(axis=1) / usual[:, 0]
                forget = ratios.max() > NOISY_RATIO / 2
            covariances = [_covariance(band) for band in calm]
            self._reference = old.updated(covariances, count * BLOCK_SECONDS, bad, forget)


def _covariance(samples: np.ndarray) -> np.ndarray:
    centred = samples - samples.mean(axis=1, keepdims=True)
    return (centred @ centred.T).astype(np.float64) / samples.shape[1]
