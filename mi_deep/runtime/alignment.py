"""A stream's own Euclidean alignment, and the re-alignment of a stored one."""

from collections import deque
from collections.abc import Callable

import numpy as np

from mi_deep.dsp.filtered import Window
from mi_deep.dsp.realignment import IntentKeeper, Realigner, biased
from mi_deep.dsp.spatial import Spatial, covariances, robust_mean, whitener
from mi_deep.errors import MiDeepError
from mi_deep.runtime.metadata import Metadata

# In blocks of a second.
_READY, _MEMORY = 4, 300
# An electrode's power in a trial, as a share of its usual power.
_ELECTRODE_LIMITS = (0.02, 25.0)
# More aligned power than this is an artefact, and less is no EEG.
_POWER_LIMITS = (0.1, 4.0)
_CORRECTIONS_KEPT = 30


class SelfAlignment:
    """Whitens with the mean covariance of the last minutes. ``spatial`` is None until it can."""

    def __init__(self, metadata: Metadata) -> None:
        size = len(metadata.chain.channels)
        self._channels, self._used = metadata.chain.channels, metadata.used_channels
        shared = np.eye(size) if metadata.shared is None else metadata.shared
        self._shared = Spatial(shared * self._used, metadata.spatial.offset)
        self._blocks = np.empty((_MEMORY, size, size), np.float32)
        self._rebuilt: deque[tuple[str, ...]] = deque(maxlen=_MEMORY)
        self._count, self._powers = 0, np.ones(size)
        self._is_eeg = True
        self.spatial: Spatial | None = None

    @property
    def knows_eeg(self) -> bool:
        return self._count >= _READY and self._is_eeg

    def update(self, covariance: np.ndarray, rebuilt: tuple[str, ...], is_eeg: bool) -> None:
        """A cap that is put on after the start replaces the noise that came before it."""
        if not 0 < np.diag(covariance) @ self._used < 1e30:
            return
        if is_eeg and not self._is_eeg:
            self._count = 0
            self._rebuilt.clear()
        self._is_eeg = is_eeg
        self._blocks[self._count % _MEMORY] = covariance
        self._rebuilt.append(rebuilt)
        self._count += 1
        if self._count >= _READY:
            mean, mixing = robust_mean(self._blocks[: self._count]), self._shared.matrix
            self._powers = np.diag(mean)
            self.spatial = self._shared.then(whitener(mixing @ mean @ mixing.T))

    def flaw(self, window: Window) -> str:
        """Why a trial should teach nothing; empty if it is like the signal that was aligned."""
        assert self.spatial
        for name in window.rebuilt:  # one that is out for most of the visit is its normal state
            if 2 * sum(name in names for names in self._rebuilt) <= len(self._rebuilt):
                return f"{name} is bad"
        covariance, matrix = covariances(window.samples), self.spatial.matrix
        alive = self._used & (self._powers > 1e-6 * self._powers.max())
        shares = np.diag(covariance) / np.where(alive, self._powers, 1)
        odd = alive & ~((shares > _ELECTRODE_LIMITS[0]) & (shares < _ELECTRODE_LIMITS[1]))
        if 0 < odd.sum() < alive.sum() / 2:
            return f"{self._channels[odd.argmax()]} is bad"
        usual = is_usual(matrix @ covariance @ matrix.T)
        return "" if usual and not odd.any() else "it holds an artefact"


def is_usual(aligned: np.ndarray) -> np.ndarray:
    """Whether each aligned covariance has about the power that alignment gives to EEG."""
    power = aligned.trace(axis1=-2, axis2=-1) / aligned.shape[-1]
    return (power > _POWER_LIMITS[0]) & (power < _POWER_LIMITS[1])


class Drift:
    """``realign=true``. A window gets the correction that stood when it ended."""

    def __init__(self, metadata: Metadata, run_graph: Callable[[np.ndarray], np.ndarray]) -> None:
        if not metadata.is_aligned:
            raise MiDeepError(
                "realign=true needs an aligned decoder, and this one is not. "
                "Train it with signal.align=true, or leave realign out."
            )
        self._plain, self._run_graph = metadata.spatial, run_graph
        self._realigner, self._keeper = Realigner(self._plain), IntentKeeper(len(metadata.classes))
        self._corrections: deque[tuple[int, Spatial, np.ndarray]] = deque(maxlen=_CORRECTIONS_KEPT)
        self.restart()

    @property
    def spatial(self) -> Spatial:
        return self._realigner.spatial

    def restart(self) -> None:
        """Samples count from zero again. What has been learnt stays."""
        self._corrections.clear()
        self._note(0)

    def follow(self, stop: int, block: np.ndarray, window: np.ndarray | None) -> None:
        if self._realigner.update(block) and window is not None:
            both = np.stack([self._plain(window), self.spatial(window)])
            self._keeper.update(*self._run_graph(both))
        self._note(stop)

    def classify(self, window: np.ndarray, stop: int) -> np.ndarray:
        standing = (entry for entry in reversed(self._corrections) if entry[0] <= stop)
        _, spatial, bias = next(standing, self._corrections[0])
        return biased(self._run_graph(spatial(window[None]))[0], bias)

    def _note(self, stop: int) -> None:
        self._corrections.append((stop, self.spatial, self._keeper.bias))
