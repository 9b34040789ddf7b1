"""Choosing and naming the EEG channels of a file."""

from collections import Counter
from dataclasses import replace

from mi_deep.data.readers.content import Channel
from mi_deep.dsp.sensors import SKIP, Kind, eeg_rows, sensor_kind
from mi_deep.errors import MiDeepError, listed


def kind_of(channel: Channel) -> Kind | None:
    return sensor_kind(channel.label, channel.unit, channel.kind)


def choose_eeg(
    channels: list[Channel], names: tuple[str, ...] | None, notes: list[str]
) -> list[Channel]:
    """The EEG channels, relabelled with ``names`` if given. All have one rate."""
    possible = [c for c in channels if kind_of(c) in ("eeg", None)]
    rows = eeg_rows([c.label for c in channels], [kind_of(c) for c in channels])
    chosen = [channels[row] for row in rows]
    if names is not None:
        chosen = _renamed([chosen, possible, channels], names)
    if not chosen:
        labels = listed(c.label for c in channels)
        raise MiDeepError(
            f"it has no EEG channel, only {labels}. If some are, name all: channels=."
        )
    rates = Counter(c.sfreq for c in chosen)
    rate = max(rates, key=lambda sfreq: (rates[sfreq], sfreq))
    if slower := [f"{c.label} ({c.sfreq:g} Hz)" for c in chosen if c.sfreq != rate]:
        notes.append(f"Leaving out {listed(slower)}: the EEG is at {rate:g} Hz.")
    if names is None:
        kept = {id(c) for c in chosen}
        if others := [c.label for c in channels if id(c) not in kept and kind_of(c) != "trigger"]:
            notes.append(f"Leaving out {listed(others)}: not EEG, going by name, type and unit.")
        if {"B1", "C3", "C11"} <= {c.label for c in chosen}:
            notes.append(
                "The labels number the electrodes in banks (A1, B1, C1...), so C3 is not the 10-20 "
                "site of that name; channels= renames them."
            )
    return [c for c in chosen if c.sfreq == rate]


def _renamed(choices: list[list[Channel]], names: tuple[str, ...]) -> list[Channel]:
    for channels in choices:
        if len(channels) == len(names):
            named = [replace(c, label=n, kind=None) for c, n in zip(channels, names, strict=True)]
            return [c for c in named if kind_of(c) in ("eeg", None)]
    raise MiDeepError(
        f"channels= gives {len(names)} names, but it has {len(choices[0])} EEG channels "
        f"({listed(c.label for c in choices[0])}). Name each in order, with '{SKIP}' for an unused "
        "one; signal.channels=[...] chooses among them."
    )
