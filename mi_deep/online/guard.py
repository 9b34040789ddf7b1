"""Keeping bad signal from turning into probabilities and commands."""

import numpy as np

from mi_deep.dsp.quality import judge_channels
from mi_deep.errors import listed
from mi_deep.online.recent import Recent
from mi_deep.online.status import Status

_JUDGED_SECONDS = 0.5
_HOP_SECONDS = 0.25
_RINGING_SECONDS = 0.5
_STUCK_SECONDS, _STUCK_SAMPLES = 0.02, 4


class Guard:
    """Watches ``rows`` of the signal for a decoder whose window spans ``window`` samples."""

    def __init__(self, recent: Recent, rows: np.ndarray, window: int, status: Status) -> None:
        self._recent, self._rows, self._status = recent, rows, status
        self._sfreq = recent.layout.sfreq
        self._length = round(_JUDGED_SECONDS * self._sfreq)
        self._hop = round(_HOP_SECONDS * self._sfreq)
        self._quarantine = window + round(_RINGING_SECONDS * self._sfreq)
        self._judged = max(recent.start, recent.stop - self._quarantine)
        self._clean_from = 0
        status.bad_channels = ""

    def allows(self, sample: int) -> bool:
        """Whether the window that ends at ``sample`` is clean, as far as it has been judged."""
        self._catch_up(2 * self._hop)
        return sample >= self._clean_from

    def allows_command(self, sample: int) -> bool:
        """The same up to the very newest sample, which a command is worth the time for."""
        self._catch_up(1)
        count = max(_STUCK_SAMPLES, round(_STUCK_SECONDS * self._sfreq))
        newest = self._recent.read(self._recent.stop - count, self._recent.stop)[self._rows]
        return sample >= self._clean_from and not (newest == newest[:, :1]).all(axis=1).any()

    def watch(self) -> None:
        """Judge new signal. Call it when no prediction is waiting."""
        self._catch_up(self._hop)
        if self._status.bad_channels and self._recent.stop > self._clean_from:
            self._status.bad_channels = ""
            self._status.tell("The signal is good again.")

    def _catch_up(self, backlog: int) -> None:
        recent = self._recent
        self._judged = max(self._judged, recent.unbroken_from + self._length - self._hop)
        while recent.stop - self._judged >= backlog:
            stop = min(recent.stop, self._judged + self._hop)
            if stop - self._length < recent.unbroken_from:
                return
            self._judged = stop
            qualities = judge_channels(
                recent.read(stop - self._length, stop)[self._rows], self._sfreq
            )
            if bad := [
                f"{recent.layout.channels[row]} is {quality.state}"
                for row, quality in zip(self._rows, qualities, strict=True)
                if quality.state != "good"
            ]:
                self._clean_from = stop + self._quarantine
                if not self._status.bad_channels:
                    self._status.warn(
                        f"Bad signal: {listed(bad, 4)}. No commands until it is good."
                    )
                self._status.bad_channels = listed(bad, 4)
