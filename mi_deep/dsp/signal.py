"""The ``signal.*`` settings: what the chain does and which window a trial is."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from mi_deep.dsp.electrodes import canonical_names, find_channels, is_near_eyes, motor_channels
from mi_deep.errors import MiDeepError, listed

logger = logging.getLogger(__name__)

_HIGHEST_USEFUL_RATE = 256.0
_LONGEST_WINDOW = 60.0


@dataclass(frozen=True)
class Signal:
    """Settings of the signal path. Times are in seconds, and frequencies in Hz."""

    channels: Literal["motor", "all"] | tuple[str, ...] = "motor"
    sfreq: float | None = None
    band: tuple[float | None, float | None] = (8.0, 30.0)
    filter: Literal["iir", "fir"] = "iir"
    notch: float | None = None
    reference: Literal["none", "average", "laplacian"] = "none"
    remove_eyes: bool = False
    zscore: bool = False
    align: bool = True
    window: tuple[float, float] = (0.5, 3.5)
    trim: float = 0.0
    reject: bool = False
    reject_uv: tuple[float, float, float] = (100.0, 50.0, 35.0)
    accumulate: int = 1
    repair: bool = True

    def __post_init__(self) -> None:
        low, high = self.band
        if (low or 0) < 0 or (high is not None and high <= (low or 0)):
            raise MiDeepError(f"signal.band={list(self.band)} must be [low,high] in Hz, low first.")
        start, stop = self.trimmed_window
        if self.trim < 0 or not 0.1 <= stop - start <= _LONGEST_WINDOW:
            raise MiDeepError(
                f"signal.window={list(self.window)} with signal.trim={self.trim:g} must leave "
                f"0.1 to {_LONGEST_WINDOW:g} s. It is [start,stop] in seconds from the cue."
            )
        if self.sfreq is not None and not 20 <= self.sfreq <= 4096:
            raise MiDeepError(f"signal.sfreq={self.sfreq:g} must be between 20 and 4096 Hz.")
        if not 1 <= self.accumulate <= 100:
            raise MiDeepError(f"signal.accumulate={self.accumulate} must be between 1 and 100.")
        if not self.channels:
            raise MiDeepError("signal.channels is empty. Give motor, all or a list like [C3,C4].")

    @property
    def trimmed_window(self) -> tuple[float, float]:
        return self.window[0] + self.trim, self.window[1] - self.trim

    def resolved(self, channels: Sequence[str], sfreq: float) -> "Signal":
        """These settings with the channels and the rate made concrete for one montage."""
        rate = self.sfreq or sfreq / math.ceil(sfreq / _HIGHEST_USEFUL_RATE - 0.01)
        return replace(self, channels=self._pick(canonical_names(channels)), sfreq=rate)

    def _pick(self, available: tuple[str, ...]) -> tuple[str, ...]:
        if self.channels == "all":
            return available
        if self.channels != "motor":
            try:
                rows = find_channels(canonical_names(self.channels), available)
            except MiDeepError as error:
                raise MiDeepError(f"{error} Choose others with signal.channels=[...].") from error
            return tuple(available[row] for row in rows)
        picked, reason = motor_channels(available)
        if self.remove_eyes:
            picked += tuple(n for n in available if is_near_eyes(n) and n not in picked)
            reason += ", and those that find the eye components"
        logger.info("Using %d channels (%s): %s.", len(picked), reason, listed(picked, most=24))
        return picked
