"""Putting each marker on its sample, once the signal has reached it."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from mi_deep.online.recent import Recent
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.source import Block

# Stamps that stay further than this from their arrival are wrong, not delayed.
_SKEW_SECONDS = 0.5


class Placed(NamedTuple):
    """``onset`` is seconds from the first sample. Unless ``in_signal``, it fell into a gap."""

    sample: int
    onset: float
    text: str
    in_signal: bool


class Placer:
    """Takes other programs' markers from ``inlets``, and our own, in order, from any thread."""

    def __init__(self, inlets: MarkerInlets | None) -> None:
        self._inlets = inlets
        self._own: deque[tuple[float, str]] = deque()
        self._waiting: list[tuple[float, str]] = []
        self._ages: deque[float] = deque(maxlen=64)
        self._first_time: float | None = None
        self._newest = -math.inf

    def add(self, time: float, text: str) -> None:
        self._own.append((time, text))

    def note(self, blocks: list[Block]) -> None:
        """Learn how the signal's stamps lie against this machine's clock."""
        if not blocks:
            return
        if self._first_time is None:
            self._first_time = blocks[0].times[0]
        was_set_back = blocks[0].times[0] < self._newest - _SKEW_SECONDS
        if was_set_back or any(block.gap is not None for block in blocks):
            self._ages.clear()
        self._newest = blocks[-1].times[-1]
        self._ages.append(blocks[-1].arrived - blocks[-1].times[-1])

    def due(self, recent: Recent, clock_offset: float, last: bool) -> Iterator[Placed]:
        """Those that the signal has reached, or if this is its ``last``, all."""
        if recent.stop == recent.start or self._first_time is None:
            return
        newest = recent.time_of(recent.stop - 1)
        if self._inlets:
            for marker in self._inlets.read(clock_offset, newest):
                heapq.heappush(self._waiting, marker)
        while self._own:
            time, text = self._own[0]
            if abs(skew := min(self._ages)) > _SKEW_SECONDS:
                time -= skew
            if time > newest and not last:  # by then the stamps may lie otherwise
                break
            self._own.popleft()
            heapq.heappush(self._waiting, (time, text))
        while self._waiting and (last or self._waiting[0][0] <= newest):
            time, text = heapq.heappop(self._waiting)
            sample, in_signal = recent.locate(time)
            yield Placed(sample, time - self._first_time, text, in_signal)
