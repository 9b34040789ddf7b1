"""Telling lost samples from late ones.

A jump in the timestamps, or a silence, is only a suspicion: a Bluetooth link that has fallen behind
catches up again. The samples after it are held back until it has, or clearly will not.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

SILENCE_SECONDS = 1.0
_JUMP_SECONDS = 0.1
_PATIENCE_SECONDS = 0.5
# Stamps this even were counted and not measured, so they show even one missing sample.
_EVEN_WITHIN = 1e-5
_EVEN_FOR_SECONDS = 1.0
_UNIX_TIME_RESOLUTION = 2.4e-7


@dataclass(frozen=True, eq=False)
class Piece:
    """Unbroken (channels, times) ``samples``. ``gap`` is any seconds missing before them."""

    samples: np.ndarray
    stamps: np.ndarray
    arrived: float
    gap: float | None = None

    def part(self, start: int, stop: int) -> "Piece":
        return Piece(self.samples[:, start:stop], self.stamps[start:stop], self.arrived)


class _Held(NamedTuple):
    piece: Piece
    step: float
    allowed_jump: float


class GapFinder:
    """Takes chunks as they arrive and gives them back in order, split at losses."""

    def __init__(self, sfreq: float) -> None:
        self._period = self._step = 1 / sfreq
        self._even_samples = 0
        self._held: list[_Held] = []
        self._newest: float | None = None
        self._last: tuple[float, float] | None = None

    def add(self, chunk: Piece) -> None:
        count, last = len(chunk.stamps), float(chunk.stamps[-1])
        before = float(chunk.stamps[0]) - self._step if self._newest is None else self._newest
        self._newest = last
        step, allowed = self._pace(last - before, count)
        edges = {0, count}
        if last - before - count * step > allowed:
            edges.update(np.flatnonzero(np.diff(chunk.stamps, prepend=before) > step + allowed))
        if len(edges) == 2:
            self._held.append(_Held(chunk, step, allowed))
        else:
            self._held += [_Held(chunk.part(*x), step, allowed) for x in pairwise(sorted(edges))]

    def take(self, now: float) -> list[Piece]:
        """The pieces whose continuity is settled by ``now``. Infinity settles them all."""
        stretches: list[list[Piece]] = []
        while self._held:
            piece = self._held[0].piece
            if (missing := self._missing()) is not None:
                if now - piece.arrived < _PATIENCE_SECONDS:
                    break
                piece = replace(piece, gap=missing)
            del self._held[0]
            self._last = (piece.stamps[-1], piece.arrived)
            if piece.gap is not None or not stretches:
                stretches.append([])
            stretches[-1].append(piece)
        return [_joined(pieces) for pieces in stretches]

    def _pace(self, seconds: float, count: int) -> tuple[float, float]:
        """The time between samples, and the longest jump that is no loss."""
        steps = max(count, round(seconds / self._step))
        if abs(seconds - steps * self._step) < _EVEN_WITHIN + steps * _UNIX_TIME_RESOLUTION:
            self._even_samples += count
        else:
            self._even_samples = 0
            self._step = min(max(seconds / count, 0.9 * self._period), 1.1 * self._period)
        if self._even_samples * self._period >= _EVEN_FOR_SECONDS:
            return self._step, self._period / 2
        return self._period, _JUMP_SECONDS

    def _missing(self) -> float | None:
        """The seconds before the first held piece that the later ones have not made up for."""
        if self._last is None:
            return None
        (first, step, allowed), (stamp, arrived) = self._held[0], self._last
        jumped = first.stamps[0] - stamp - step > allowed
        silent = first.arrived - arrived > SILENCE_SECONDS
        if not (jumped or silent):
            return None
        pieces = [held.piece for held in self._held]
        stamps = np.concatenate([piece.stamps for piece in pieces])
        owed = (stamps - stamp - step * np.arange(1, len(stamps) + 1)).min()
        if jumped and owed > allowed / 2:
            return float(owed)
        # A sender that smooths its stamps shows a loss only by never catching up.
        received = np.cumsum([len(piece.stamps) for piece in pieces]) * self._period
        behind = (np.array([piece.arrived for piece in pieces]) - arrived - received).min()
        return float(behind) if silent and behind > SILENCE_SECONDS / 2 else None


def _joined(pieces: list[Piece]) -> Piece:
    if len(pieces) == 1:
        return pieces[0]
    samples = np.concatenate([piece.samples for piece in pieces], axis=1)
    stamps = np.concatenate([piece.stamps for piece in pieces])
    return Piece(samples, stamps, pieces[-1].arrived, pieces[0].gap)
