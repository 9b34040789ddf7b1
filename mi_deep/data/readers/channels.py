"""Telling EEG from the triggers, counters and other sensors stored beside it."""

import re
from collections import Counter
from dataclasses import replace

from mi_deep.data.readers.content import Channel, Kind
from mi_deep.dsp.electrodes import canonical_name, is_electrode, is_scalp_site
from mi_deep.errors import MiDeepError, listed

SKIP = "skip"
_TRIGGER = re.compile(
    r"(dig )?(status|d?trig(ger)?s?|trg|stim?(ulus)?|markers?|mrk|events?|метк[аи]|маркеры?)"
    r"([ _-]?(channel|code|id|value|\d+))?"
)
_OTHER_SENSOR = re.compile(
    r"(?<![a-z])([hvlri]?eog[a-z]*|e[ck]g|emg|gsr|eda|ppg|resp[a-z]*|temp[a-z]*|pleth|spo2|sao2|hr"
    r"|pulse|acc(el[a-z]*)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|aux|misc|ergo?|photic"
    r"|batt(ery)?|counter|cnt|packet|validation|interpolated|impedance|quality|cq|eq|pow|mot"
    r"|time(stamp)?s?|index|analog|digital|эог|экг|эмг)(?![a-z])"
)
_OTHER_UNITS = {"s", "us", "μs", "c", "°c", "g", "mg", "%", "bpm", "ohm", "kohm", "boolean"}


def kind_of(channel: Channel) -> Kind | None:
    """What the file, the label or the unit says that a channel is; None if nothing does."""
    label = channel.label.strip().casefold()
    if channel.kind in ("trigger", "other"):
        return channel.kind
    if _TRIGGER.fullmatch(label):
        return "trigger"
    if (channel.unit or "").strip().casefold() in _OTHER_UNITS:
        return "other"
    if is_electrode(channel.label):
        return "eeg"
    if _OTHER_SENSOR.search(label) or label == SKIP:
        return "other"
    return "eeg" if label.startswith(("eeg", "ээг")) else channel.kind


def choose_eeg(
    channels: list[Channel], names: tuple[str, ...] | None, notes: list[str]
) -> list[Channel]:
    """The EEG channels, relabelled with ``names`` if given. All have one rate."""
    possible = [c for c in channels if kind_of(c) in ("eeg", None)]
    chosen = _recognised(possible)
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


def _recognised(possible: list[Channel]) -> list[Channel]:
    """Where most labels are 10-20 sites, one that is not belongs to another sensor."""
    sites = sum(is_scalp_site(canonical_name(c.label)) for c in possible)
    return [c for c in possible if kind_of(c) == "eeg"] if sites > len(possible) / 2 else possible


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
