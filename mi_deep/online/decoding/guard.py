"""Keeping bad signal from turning into probabilities and commands."""

import numpy as np

from mi_deep.dsp.quality import Quality, judge_channels
from mi_deep.errors import listed
from mi_deep.online.recent import Recent
from mi_deep.online.status import Health, Status

_JUDGED_SECONDS = 0.5
_HOP_SECONDS = 0.25
_RINGING_SECONDS = 0.5
_STUCK_SECONDS, _STUCK_SAMPLES = 0.02, 4
_BURST_SECONDS, _BURST_RATIO = 0.1, 2.0


class Guard:
    """Watches ``rows`` of the signal for a decoder whose window spans ``window`` samples."""

    def __init__(
        self, recent: Recent, rows: np.ndarray, window: int, noise_uv: float, status: Status
    ) -> None:
        self._recent, self._rows, self._status = recent, rows, status
        self._sfreq, self._noise_uv = recent.layout.sfreq, noise_uv
        self._length = round(_JUDGED_SECONDS * self._sfreq)
        self._hop = round(_HOP_SECONDS * self._sfreq)
        self._quarantine = window + round(_RINGING_SECONDS * self._sfreq)
        self._judged = max(recent.start, recent.stop - self._quarantine)
        self._clean_from = 0
        status.health = Health({})

    def allows(self, sample: int) -> bool:
        """Whether the window that ends at ``sample`` is clean, as far as it has been judged."""
        self._catch_up(2 * self._hop)
        return sample >= self._clean_from

    def allows_command(self, sample: int) -> bool:
        """The same up to the very newest sample, which a command is worth the time for."""
        self._catch_up(1)
        return sample >= self._clean_from and not self._fault_beginning()

    def watch(self) -> None:
        """Judge new signal. Call it when no prediction is waiting."""
        self._catch_up(self._hop)
        if self._status.health.fault and self._recent.stop > self._clean_from:
            self._status.health = Health({})
            self._status.tell("The signal is good again.")

    def _catch_up(self, backlog: int) -> None:
        recent = self._recent
        self._judged = max(self._judged, recent.unbroken_from + self._length - self._hop)
        while recent.stop - self._judged >= backlog:
            stop = min(recent.stop, self._judged + self._hop)
            if stop - self._length < recent.unbroken_from:
                return
            self._judged = stop
            if bad := self._bad_channels(stop):
                self._clean_from = stop + self._quarantine
                if not self._status.health.fault:
                    self._status.warn(f"Bad signal: {bad}. No commands until it is good.")
                self._status.health = Health({}, bad)

    def _bad_channels(self, stop: int) -> str:
        """What is wrong in the piece that ends at ``stop``; empty if nothing is."""
        piece = self._recent.read(stop - self._length, stop)[self._rows]
        faults = [
            f"{self._recent.layout.channels[row]} is {fault}"
            for row, quality in zip(self._rows, judge_channels(piece, self._sfreq), strict=True)
            if (fault := self._fault(quality))
        ]
        return listed(faults, most=4) if faults else ""

    def _fault(self, quality: Quality) -> str | None:
        """Decoders cope with more noise than an operator should accept when fitting the cap."""
        if quality.state not in ("good", "noisy"):
            return quality.state
        return "noisy" if quality.level_uv > self._noise_uv else None

    def _fault_beginning(self) -> bool:
        """Whether an electrode has just stuck or burst out, too lately for a spectrum to show."""
        recent = self._recent
        start = max(recent.unbroken_from, recent.stop - self._length)
        piece = recent.read(start, recent.stop)[self._rows]
        if not np.isfinite(piece).all():
            return True
        newest = piece[:, -max(_STUCK_SAMPLES, round(_STUCK_SECONDS * self._sfreq)) :]
        edge = round(_BURST_SECONDS * self._sfreq)
        before, now = (np.ptp(part, axis=1) / 2 for part in (piece[:, :edge], piece[:, -edge:]))
        burst = now > _BURST_RATIO * np.maximum(before, self._noise_uv)
        return bool((burst | (np.ptp(newest, axis=1) == 0)).any())
