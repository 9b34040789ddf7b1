"""Continuous EEG with its markers, and the runs that make up a data set."""

import hashlib
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mi_deep.dsp.markers import Events
from mi_deep.dsp.units import Unit


class Marker(NamedTuple):
    """An event in a recording.

    Attributes
    ----------
    sample : int
        Its place, counted from 0.
    text : str
    """

    sample: int
    text: str


class Gap(NamedTuple):
    """A break in a recording.

    Attributes
    ----------
    sample : int
        The first sample after it.
    seconds : float
        How much is missing; 0 if that is unknown.
    """

    sample: int
    seconds: float


class BadSpan(NamedTuple):
    """A stretch that the recording's makers marked with ``text`` as unfit, in ``seconds_at`` time.

    It rejects each trial whose window touches it or, ``by_cue``, whose cue lies in it.
    """

    start: float
    stop: float
    text: str
    by_cue: bool = False


@dataclass(frozen=True, eq=False)
class Recording:
    """Continuous EEG with its markers.

    Attributes
    ----------
    samples : ndarray of float32, shape (channels, times)
        Microvolts. A missing value is NaN.
    sfreq : float
        The sampling rate in Hz.
    channels : tuple of str
        The EEG channels, under their canonical names.
    markers : tuple of (sample, text)
        In order of time.
    gaps : tuple of (sample, seconds)
        Where the signal breaks off, and how much is missing there (0 if unknown).
    unit : Unit
        What the source was taken to be in, and why.
    notes : tuple of str
        The other guesses and repairs that the user should hear of.
    bad_spans : tuple of (start, stop, text, by_cue)
        Stretches, in seconds, that the file marks as unfit. Training leaves their trials out.
    """

    samples: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    markers: tuple[Marker, ...] = ()
    gaps: tuple[Gap, ...] = ()
    unit: Unit = field(default=Unit("uV", "given in microvolts"))
    notes: tuple[str, ...] = ()
    bad_spans: tuple[BadSpan, ...] = ()

    def segments(self) -> Iterator[tuple[int, int]]:
        """Start and stop of each stretch between gaps."""
        edges = [0, *(gap.sample for gap in self.gaps), self.samples.shape[1]]
        return ((start, stop) for start, stop in pairwise(edges) if stop > start)

    def seconds_at(self, sample: int) -> float:
        """The time of a sample from the start of the recording, gaps included."""
        passed = bisect_right(self.gaps, sample, key=lambda gap: gap.sample)
        return sample / self.sfreq + sum(gap.seconds for gap in self.gaps[:passed])

    def marker_counts(self) -> dict[str, int]:
        return dict(sorted(Counter(marker.text for marker in self.markers).items()))

    def statements(self) -> list[str]:
        """Everything that was guessed in reading it."""
        unit = self.unit
        guess = f"Taking the unit as {unit.name} ({unit.reason}); the unit override sets it."
        return [guess, *self.notes] if unit.guessed else list(self.notes)

    def digest(self) -> str:
        """Identifies the exact samples, whatever the file was called."""
        return hashlib.sha256(np.ascontiguousarray(self.samples).data).hexdigest()[:16]


@dataclass(frozen=True)
class Run:
    """One recording of a data set, not yet read.

    Parameters
    ----------
    read : callable
        Gives the `Recording`. It must pickle, for parallel jobs.
    name : str
        What messages call it.
    subject, day, run : str
        Splits and the alignment go by these.
    executed : bool
        Its movements were real, so it is never tested on.
    events : mapping, optional
        Replaces the data set's marker map, where markers change meaning from run to run.
    identity : tuple
        All that decides what ``read`` returns, files as paths and settings as text. It keys the
        trial cache; leave it empty for no caching.
    """

    read: Callable[[], Recording]
    name: str
    subject: str
    day: str = "1"
    run: str = "1"
    executed: bool = False
    events: Events | None = None
    identity: tuple[Path | str, ...] = ()


@dataclass(frozen=True)
class Dataset:
    """Runs in order of subject and then time, with the marker map of their classes.

    Parameters
    ----------
    name : str
    runs : tuple of Run
    events : mapping of str to tuple of str
        Each class, in order, with the markers that cue it.
    simulated : bool
        Every result says so.
    skip_bad : bool
        Leave out a run that cannot be read, with a warning.
    signal : mapping
        Settings that these recordings call for unless the user sets others, such as a window.
    settings : mapping
        How the data were chosen, for the run's record.
    public : bool
        Its subjects have the same numbers for everyone.
    sorted_by_class : bool
        Stored class by class, so the order of trials says nothing of the time of recording.
    """

    name: str
    runs: tuple[Run, ...]
    events: Events
    simulated: bool = False
    skip_bad: bool = False
    signal: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    public: bool = False
    sorted_by_class: bool = False

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(self.events)
