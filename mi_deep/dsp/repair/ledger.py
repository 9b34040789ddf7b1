"""Which electrodes were bad when, and telling of each change."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mi_deep.dsp.repair.events import RepairEvent
from mi_deep.errors import listed

STATES = ("good", "noisy", "flat", "railed", "left-out")
GOOD, NOISY, FLAT, RAILED, LEFT_OUT = range(len(STATES))
MOST_REBUILT_SHARE = 1 / 3


@dataclass
class _Episode:
    """In filtered samples. Only at ``closed`` is it known that it was over by ``over``."""

    row: int
    state: int
    opened: int
    over: float = math.inf
    closed: float = math.inf


class Ledger:
    """``states`` is the present. ``allowed`` electrodes can be rebuilt; more stop the output."""

    def __init__(
        self,
        names: Sequence[str],
        rebuilds: bool,
        sample_of: Callable[[int], int],
        events: list[RepairEvent],
    ) -> None:
        self.names, self._sample_of, self._events = names, sample_of, events
        self.allowed = int(len(names) * MOST_REBUILT_SHARE) if rebuilds else 0
        self.states = np.zeros(len(names), int)
        self.episodes: list[_Episode] = []

    def restart(self) -> None:
        """Samples count from zero again. What is bad stays so."""
        self.episodes = [_Episode(e.row, e.state, 0) for e in self.episodes if e.closed == math.inf]

    def forget_before(self, start: int) -> None:
        self.episodes = [episode for episode in self.episodes if episode.closed > start]

    def too_many(self, states: np.ndarray) -> bool:
        return bool(np.count_nonzero(states) > self.allowed)

    def during(self, start: int, stop: int) -> np.ndarray:
        """Each electrode's state in a window, by what was known at its end."""
        states = np.zeros(len(self.names), int)
        for episode in self.episodes:
            if episode.opened <= stop and (stop < episode.closed or start < episode.over):
                states[episode.row] = episode.state
        return states

    def described(self, states: np.ndarray) -> str:
        pairs = zip(self.names, states, strict=True)
        faults = (f"{name} is {STATES[state]}" for name, state in pairs if state)
        return listed(faults, most=4).replace("left-out", "left out")

    def change(self, states: np.ndarray, stop: int, good_since: int) -> None:
        """Enter the states that hold once ``stop`` samples are there."""
        before, self.states = self.states, states
        was_stopped, stopped = self.too_many(before), self.too_many(states)
        sample = self._sample_of(max(0, stop - 1))
        for row in np.flatnonzero(states != before).tolist():
            for episode in self.episodes:
                if episode.row == row and episode.closed == math.inf:
                    episode.over, episode.closed = good_since, stop
            name, state = self.names[row], STATES[states[row]]
            text = f"{name} is good again."
            if states[row]:
                self.episodes.append(_Episode(row, states[row], stop))
                text = f"{name} is {state.replace('-', ' ')}: rebuilding it from the others."
            quiet = stopped or (was_stopped and not states[row])
            marker = f"repair/electrode/{name}/{state}"
            self._events.append(RepairEvent(sample, marker, "" if quiet else text))
        if stopped and not was_stopped:
            text = f"Bad signal: {self.described(states)}. No commands until it is good."
            self._events.append(RepairEvent(sample, "repair/stopped", text))
        elif was_stopped and not stopped:
            text = "The signal is good again."
            if states.any():
                text += f" Still rebuilding where {self.described(states)}."
            self._events.append(RepairEvent(sample, "repair/resumed", text))
