"""What the judge's findings mean for one window, and for one command."""

import math
from collections.abc import Callable, Iterable
from itertools import compress

import numpy as np

from mi_deep.dsp.chain import ChainDesign
from mi_deep.dsp.electrodes import canonical_name
from mi_deep.dsp.history import History
from mi_deep.dsp.repair.caution import Caution
from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.dsp.repair.judge import Judge
from mi_deep.dsp.repair.ledger import NOISY, STATES, Ledger
from mi_deep.dsp.repair.rebuilding import Filler
from mi_deep.dsp.repair.reference import Reference
from mi_deep.dsp.repair.review import Profile
from mi_deep.dsp.repair.tracks import Tracks

# A peak in the samples that no block has covered yet: in standard deviations, and in µV.
_SPIKE_SIZE, _SPIKE_UV = 12.0, 150.0
# A verdict counts from this long after its block, so that it can be reached between predictions.
_LAG_SECONDS = 0.06
_DOUBTS_TO_TELL = 2


class Electrodes:
    """Watches a decoder's electrodes. Unless it ``rebuilds``, any bad one is a fault."""

    def __init__(
        self,
        design: ChainDesign,
        sfreq: float,
        filtered: History,
        sample_of: Callable[[int], int],
        events: list[RepairEvent],
        *,
        rebuilds: bool,
        noise_uv: float,
        calibration: np.ndarray | None,
        realigns: bool,
    ) -> None:
        used, calibration = _usable(calibration, len(design.channels))
        self._rows, self._rebuilds = np.flatnonzero(used), rebuilds
        self._sample_of, self._events, self._filler = sample_of, events, Filler(design)
        self.tracks = Tracks(design, sfreq, filtered, used)
        names = [design.channels[row] for row in self._rows]
        self._ledger = Ledger(names, rebuilds, sample_of, events)
        self.judge = Judge(
            self.tracks, self._ledger, noise_uv, rebuilds, calibration, self._note_doubt
        )
        self._caution = Caution(self.tracks, self.judge.calibrated)
        self._lag = round(_LAG_SECONDS * design.sfreq)
        self._doubts = 0
        # Rebuilt by any other covariance than the one that is whitened, an electrode biases the
        # features, and that of the last minute differs enough to cost several points.
        self._whitened: Reference | None = None
        if calibration is not None and not realigns:
            self._whitened = Reference([calibration], math.inf, np.ones(len(names), bool))

    @property
    def bad(self) -> dict[str, str]:
        states = zip(self._ledger.names, self._ledger.states, strict=True)
        return {name: STATES[state] for name, state in states if state}

    def follow(self, at_once: bool) -> None:
        """Judge the blocks that have arrived. Unless ``at_once``, only when a window needs it."""
        if at_once or self.judge.backlog >= self.tracks.block + self._lag:
            self.judge.follow()

    def restart(self) -> None:
        self.judge.follow()
        self.tracks.restart()
        self._ledger.restart()
        self.judge.restart()

    def leave_out(self, names: Iterable[str]) -> None:
        chosen = {canonical_name(name).casefold() for name in names}
        self.judge.leave_out(np.array([name.casefold() in chosen for name in self._ledger.names]))

    def mend(
        self, samples: np.ndarray, start: int, stop: int, origin: int
    ) -> tuple[np.ndarray, tuple[str, ...], str]:
        """A window with its bad electrodes rebuilt, their names, and why that failed if it did."""
        ledger, known = self._ledger, max(0, stop - self._lag)
        unjudged = self.tracks.sizes(max(start, known - known % self.tracks.block), stop)
        has_spike = unjudged.max() > _SPIKE_UV
        reference = self.judge.standing_at(known).reference
        if reference and not has_spike and not ledger.episodes:
            return samples, (), ""
        states = ledger.during(start, known)
        if not reference and self._rebuilds and not ledger.too_many(states):
            profile = self.tracks.profile(self.tracks.judged(start, stop))
            states = np.maximum(states, self.judge.reviewed(profile, states > 0, None, False))
        elif reference and has_spike:
            limits = np.maximum(_SPIKE_UV, _SPIKE_SIZE * np.sqrt(reference.levels))
            states = np.maximum(states, NOISY * (unjudged.max(axis=1) > limits))
        if not states.any():
            return samples, (), ""
        if ledger.too_many(states):
            return samples, (), ledger.described(states)
        bad = states > 0
        reference = self._whitened or reference
        reference = reference or self.judge.first_reference(self.tracks.bands(start, stop), bad)
        rows, mended = self._rows[bad], samples.copy()
        noise = self._filler.read(rows, origin + start, origin + stop)
        mended[rows] = reference.regression(bad).rebuilt(samples[self.tracks.rows], noise)
        return mended, tuple(compress(ledger.names, bad)), ""

    def is_eeg(self, stop: int) -> bool:
        return self.judge.standing_at(stop - self._lag).is_eeg

    def fit_for_command(self, stop: int) -> bool:
        self.judge.follow()
        since = stop - (self._caution.look_back if self._rebuilds else self._lag)
        bad = self._ledger.during(since, stop) > 0
        if self._ledger.too_many(bad) or self._caution.fault_beginning(stop, bad):
            return False
        reference = self.judge.standing_at(stop).reference
        return not self._rebuilds or bool(reference and self._caution.is_calm(stop, bad, reference))

    def _note_doubt(self, stop: int, profile: Profile) -> bool:
        """True if there is none. One that lasts is told."""
        doubt = self._caution.doubt(stop, profile, self._ledger.states > 0)
        sample = self._sample_of(stop - 1)
        told, self._doubts = self._doubts >= _DOUBTS_TO_TELL, self._doubts + 1 if doubt else 0
        if self._doubts == _DOUBTS_TO_TELL:
            text = f"The signal is unlike EEG: {doubt}. No commands until it is. Check the cap."
            self._events.append(RepairEvent(sample, "repair/unlike-eeg", text))
        elif told and not doubt:
            self._events.append(RepairEvent(sample, "repair/like-eeg", "The signal is like EEG."))
        return not doubt


def _usable(calibration: np.ndarray | None, count: int) -> tuple[np.ndarray, np.ndarray | None]:
    """The electrodes in use, and their covariance unless it is singular or only marks them."""
    if calibration is None or not np.diag(calibration).any():
        return np.ones(count, bool), None
    used = np.diag(calibration) > 1e-9 * np.diag(calibration).max()
    values = np.linalg.eigvalsh(covariance := calibration[used][:, used])
    is_diagonal = np.count_nonzero(np.abs(covariance) > 1e-9 * values[-1]) == len(values) > 1
    return used, None if is_diagonal or values[0] < 1e-8 * values[-1] else covariance
