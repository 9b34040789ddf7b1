"""Telling lost samples from late ones.

A jump in the timestamps, or a silence, is only a suspicion: a Bluetooth link that has fallen behind
catches up again. The samples after it are held back until it has, or clearly will not.
"""

from dataclasses import dataclass, replace

import numpy as np

SILENCE_SECONDS = 1.0
_JUMP_SECONDS = 0.1
_PATIENCE_SECONDS = 0.5
# Stamps this even were counted and not measured, so they show even one missing sample.
_EVEN_WITHIN = 1e-5
_EVEN_FOR_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Piece:
    """Unbroken (channels, times) ``samples``. ``gap`` is any seconds missing before them."""

    samples: np.ndarray
    stamps: np.ndarray
    arrived: float
    gap: float | None = None

    def part(self, start: int, stop: int | None = None) -> "Piece":
        return Piece(self.samples[:, start:stop], self.stamps[start:stop], self.arrived)


class GapFinder:
    """Takes chunks as they arrive and gives them back in order, split at losses."""

    def __init__(self, sfreq: float) -> None:
        self._period = self._step = 1 / sfreq
        self._even_samples = 0
        self._held: list[tuple[Piece, float]] = []
        self._last: tuple[float, float] | None = None

    def add(self, chunk: Piece) -> None:
        before = self._held[-1][0].stamps[-1] if self._held else self._last and self._last[0]
        first = chunk.stamps[0] - self._step if before is None else before
        steps = _steps(chunk.stamps, first)
        allowed = self._allowed_jump(steps)
        if steps.max() - self._period <= allowed:
            self._held.append((chunk, allowed))
            return
        edges = sorted({0, *np.flatnonzero(steps - self._period > allowed).tolist(), len(steps)})
        self._held += [(chunk.part(*edges[i : i + 2]), allowed) for i in range(len(edges) - 1)]

    def take(self, now: float) -> list[Piece]:
        """The pieces whose continuity is settled by ``now``. Infinity settles them all."""
        settled = []
        while self._held:
            piece = self._held[0][0]
            if (missing := self._missing()) is not None:
                if now - piece.arrived < _PATIENCE_SECONDS:
                    break
                piece = replace(piece, gap=missing)
            del self._held[0]
            self._last = (piece.stamps[-1], piece.arrived)
            settled.append(piece)
        return settled

    def _allowed_jump(self, steps: np.ndarray) -> float:
        whole = np.maximum(1, np.rint(steps / self._step)) * self._step
        if np.abs(steps - whole).max() < _EVEN_WITHIN:
            self._even_samples += len(steps)
        else:
            self._even_samples = 0
            self._step = min(max(steps[-1], 0.9 * self._period), 1.1 * self._period)
        counted = self._even_samples * self._period >= _EVEN_FOR_SECONDS
        return self._period / 2 if counted else _JUMP_SECONDS

    def _missing(self) -> float | None:
        """The seconds before the first held piece that the later ones have not made up for."""
        if self._last is None:
            return None
        (first, allowed), (stamp, arrived) = self._held[0], self._last
        jumped = first.stamps[0] - stamp - self._period > allowed
        silent = first.arrived - arrived > SILENCE_SECONDS
        if not (jumped or silent):
            return None
        pieces = [piece for piece, _ in self._held]
        stamps = np.concatenate([piece.stamps for piece in pieces])
        step = self._period if allowed == _JUMP_SECONDS else self._step
        owed = (stamps - stamp - step * np.arange(1, len(stamps) + 1)).min()
        if jumped and owed > allowed / 2:
            return float(owed)
        # A sender that smooths its stamps shows a loss only by never catching up.
        received = np.cumsum([len(piece.stamps) for piece in pieces]) * self._period
        behind = (np.array([piece.arrived for piece in pieces]) - arrived - received).min()
        return float(behind) if silent and behind > SILENCE_SECONDS / 2 else None


def _steps(stamps: np.ndarray, before: float) -> np.ndarray:
    steps = stamps.copy()
    steps[0] -= before
    steps[1:] -= stamps[:-1]
    return steps
