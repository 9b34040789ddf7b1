"""Sample counters, which tell exactly how much was lost where timestamps only hint at it."""

import re
from dataclasses import dataclass

import numpy as np

_NAME = re.compile(
    r"(eeg[ ._])?((sample|packet|package|frame)[ ._]?)?(counter|cnt)"
    r"|(sample|packet|package)[ ._]?(index|count|num(ber)?|id)"
)
_ROUND_SPANS = (1000, 10_000, 65_536, 100_000)  # also of a counter with a sign
_LONGEST_PACKET = 64
_LONGEST_LOSS = 1e7


def is_counter_name(label: str) -> bool:
    return _NAME.fullmatch(label.strip().casefold()) is not None


@dataclass(frozen=True)
class SampleCounter:
    """It rises by ``step`` after every ``packet`` samples, and wraps at ``modulus`` if not None."""

    step: float
    packet: int
    modulus: float | None

    @classmethod
    def of(cls, values: np.ndarray) -> "SampleCounter | None":
        """How ``values`` count; None if they do not."""
        steps = np.diff(values := values[np.isfinite(values)].astype(float))
        if len(changes := np.flatnonzero(steps)) < 4:
            return None
        step, packet = float(np.median(steps[changes])), int(np.median(np.diff(changes)))
        even = np.mean(steps[changes] == step) > 0.5 and np.mean(np.diff(changes) == packet) > 0.5
        if not (even and step >= 1 and step.is_integer() and packet <= _LONGEST_PACKET):
            return None
        tops = values[:-1][steps < -step]
        span = float(np.ptp(values)) + step
        binary = 2.0 ** np.ceil(np.log2(values.max() + 1))
        is_round = span == binary or span in _ROUND_SPANS
        if np.sum(tops == values.max()) > 1 or (len(tops) and is_round):
            return cls(step, packet, span)
        # One fall is a wrap that may have lost its ends, or else the device started again.
        wrapped = len(tops) and binary in (128, 256, 65536) and span > 0.75 * binary
        return cls(step, packet, float(binary) if wrapped else None)

    def skipped(self, values: np.ndarray) -> np.ndarray:
        """The samples lost before each of ``values[1:]``; NaN where the count starts again."""
        values = np.where(np.isfinite(values), values, np.nan).astype(float)
        steps = values[1:] - values[:-1]
        if self.modulus:
            steps %= self.modulus
        lost = np.fmax((steps / self.step).round() - 1, 0) * self.packet
        lost[(steps < 0) | (lost > _LONGEST_LOSS)] = np.nan
        if self.modulus and np.count_nonzero(lost) > 2:
            # A long leap that it makes on every turn, like the Ganglion's, is how it counts.
            for value in np.unique(values[:-1][lost > _LONGEST_PACKET]):
                leaving = (values[:-1] == value) & (steps != 0)
                if leaving.sum() > 2 and (lost[leaving] > _LONGEST_PACKET).all():
                    lost[leaving] = 0
        return lost

    def unwrapped(self, values: np.ndarray) -> np.ndarray:
        """The number of each sample, with the lost ones counted."""
        return np.r_[0, np.cumsum(1 + np.nan_to_num(self.skipped(values)))]
