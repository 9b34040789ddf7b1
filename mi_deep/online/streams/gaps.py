"""Telling lost samples from late ones, as they come.

A skip in a counter or in counted stamps is a loss at once. Any other jump, or a silence, is only a
suspicion: a Bluetooth link that has fallen behind catches up again. The samples after it are held
back until it has, or clearly will not.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mi_deep.dsp.losses import LONGEST_BRIDGE_SECONDS
from mi_deep.online.streams.pace import Pace

SILENCE_SECONDS = 1.0
_LONGEST_OPENING = 2.0
_LEAST_PATIENCE, _MOST_PATIENCE = 0.05, 0.5
_DELIVERIES_TO_CATCH_UP = 2


@dataclass(frozen=True, eq=False)
class Piece:
    """Unbroken (channels, times) ``samples``. ``gap`` is any seconds missing before them.

    Where ``received`` is false, a column of NaN stands for a sample of a short loss.
    """

    samples: np.ndarray
    stamps: np.ndarray
    arrived: float
    gap: float | None = None
    received: np.ndarray | None = None

    def part(self, start: int, stop: int) -> "Piece":
        return Piece(self.samples[:, start:stop], self.stamps[start:stop], self.arrived)


class _Held(NamedTuple):
    piece: Piece
    skipped: float = 0


class GapFinder:
    """Takes chunks as they arrive and gives them back in order, with their losses shown.

    ``counter`` is the row that may count the samples.
    """

    def __init__(self, sfreq: float, counter: int | None = None) -> None:
        self.pace = Pace(sfreq)
        self._counter = counter
        self._longest_bridge = round(LONGEST_BRIDGE_SECONDS * sfreq)
        self._unsplit: list[Piece] = []
        self._held: list[_Held] = []
        self._newest: Piece | None = None
        self._last: tuple[float, float] | None = None

    def add(self, chunk: Piece) -> None:
        counts = None if self._counter is None else chunk.samples[self._counter]
        self.pace.observe(chunk.stamps, counts)
        self._unsplit.append(chunk)

    def take(self, now: float) -> list[Piece]:
        """The pieces whose continuity is settled by ``now``. Infinity settles them all."""
        if self._unsplit and not self.pace.seconds:
            if not self.pace.is_due and now - self._unsplit[0].arrived < _LONGEST_OPENING:
                return []
            self.pace.review()
        for chunk in self._unsplit:
            self._split(chunk)
        self._unsplit.clear()
        stretches: list[list[Piece]] = []
        while self._held and (missing := self._missing(now)) is not None:
            piece = self._held.pop(0).piece
            count = round(missing / self.pace.period)
            if count > self._longest_bridge:
                piece = replace(piece, gap=missing)
            if piece.gap is not None or not stretches:
                stretches.append([])
            if count and piece.gap is None:
                stretches[-1].append(self._stand_in(count, piece))
            stretches[-1].append(piece)
            self._last = (piece.stamps.item(-1), piece.arrived)
        return [_joined(pieces) for pieces in stretches]

    def _split(self, chunk: Piece) -> None:
        """Hold ``chunk`` in parts that each begin where something may be missing."""
        pace, count, newest = self.pace, len(chunk.stamps), self._newest or chunk.part(0, 1)
        before = newest.stamps.item(-1) - (0 if self._newest else pace.period)
        self._newest = chunk
        starts: dict[int, float] = {0: 0}
        if chunk.stamps.item(-1) - before - count * pace.period > pace.least_jump:
            steps = np.diff(chunk.stamps, prepend=before)
            starts |= dict.fromkeys(np.flatnonzero(steps > pace.period + pace.least_jump), 0)
        if pace.counter:
            row = self._counter
            skipped = pace.counter.skipped(np.append(newest.samples[row, -1], chunk.samples[row]))
            starts |= {int(at): skipped[at] for at in np.flatnonzero(skipped > 0)}
        if len(starts) == 1:
            self._held.append(_Held(chunk, starts[0]))
        else:
            edges = pairwise([*sorted(starts), count])
            self._held += [_Held(chunk.part(start, stop), starts[start]) for start, stop in edges]

    def _missing(self, now: float) -> float | None:
        """The seconds before the first held piece; None if later ones may yet make up for them."""
        if self._last is None:
            return 0.0
        (first, skipped), (stamp, arrived), pace = self._held[0], self._last, self.pace
        jump, pause = first.stamps.item(0) - stamp - pace.period, first.arrived - arrived
        counted = skipped * pace.period
        if skipped > self._longest_bridge and max(jump, pause) < counted / 2:
            counted = 0.0  # no time has passed: it is the way that this device counts
        jumped, silent = jump - counted > pace.least_jump, pause > SILENCE_SECONDS
        if not (jumped or silent):
            return counted
        pieces = [held.piece for held in self._held]
        stamps = np.concatenate([piece.stamps for piece in pieces])
        if jumped and pace.is_counted_loss(stamp, stamps):
            return jump
        owed = float((stamps - stamp - pace.period * np.arange(1, len(stamps) + 1)).min())
        if jumped and owed - counted > 0.75 * pace.least_jump:
            missing = owed
        else:  # a sender that smooths its stamps shows a loss only by never catching up
            received = np.cumsum([len(piece.stamps) for piece in pieces]) * pace.period
            missing = float((np.array([p.arrived for p in pieces]) - arrived - received).min())
            if not (silent and missing - counted > SILENCE_SECONDS / 2):
                return counted
        waited, later = now - first.arrived, len({piece.arrived for piece in pieces}) - 1
        patience = _LEAST_PATIENCE + 2 * max(jump, missing)
        had_time = later >= _DELIVERIES_TO_CATCH_UP and waited >= patience
        return missing if had_time or waited >= _MOST_PATIENCE else None

    def _stand_in(self, count: int, following: Piece) -> Piece:
        assert self._last
        stamps = np.linspace(self._last[0], following.stamps[0], count + 2)[1:-1]
        nothing = np.full((len(following.samples), count), np.nan, np.float32)
        return Piece(nothing, stamps, following.arrived, None, np.zeros(count, bool))


def _joined(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    samples = np.concatenate([piece.samples for piece in pieces], axis=1)
    stamps = np.concatenate([piece.stamps for piece in pieces])
    received = None
    if any(piece.received is not None for piece in pieces):
        sizes = [len(piece.stamps) for piece in pieces]
        received = np.repeat([piece.received is None for piece in pieces], sizes)
    return Piece(samples, stamps, pieces[-1].arrived, pieces[0].gap, received)
