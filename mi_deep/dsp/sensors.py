"""Telling EEG from the triggers, counters and other sensors that travel beside it."""

import re
from collections.abc import Sequence
from typing import Literal

from mi_deep.dsp.electrodes import canonical_name, is_electrode, is_scalp_site

Kind = Literal["eeg", "trigger", "other"]

SKIP = "skip"
_TRIGGER = re.compile(
    r"(dig )?(status|d?trig(ger)?s?|trg|stim?(ulus)?|markers?|mrk|events?|метк[аи]|маркеры?)"
    r"([ _-]?(channel|code|id|value( ?int)?|hardware|\d+))?"
)
_OTHER_SENSOR = re.compile(
    r"(?<![a-z])([hvlri]?eog[a-z]*|e[ck]g|emg|gsr|eda|ppg|resp[a-z]*|temp[a-z]*|pleth|spo2|sao2|hr"
    r"|pulse|acc(el[a-z]*)?[xyz]?|gyro?(scope)?[xyz]?|mag(netometer)?[xyz]?|aux|misc|ergo?|photic"
    r"|batt(ery)?|counter|cnt|packet|validation|interpolated|impedance|quality|cq|eq|pow|mot"
    r"|time(stamp)?s?|index|analog|digital|эог|экг|эмг)(?![a-z])"
    r"|^eeg\.[a-z_ ]{5,}$|^marker ?(index|type)$"  # EmotivPRO's bookkeeping, such as EEG.RawCq
)
_OTHER_UNITS = {"s", "us", "μs", "c", "°c", "g", "mg", "%", "bpm", "ohm", "kohm", "boolean"}


def sensor_kind(label: str, unit: str | None, declared: Kind | None) -> Kind | None:
    """What the source, the label or the unit says that a channel is; None if nothing does."""
    key = label.strip().casefold()
    if declared in ("trigger", "other"):
        return declared
    if _TRIGGER.fullmatch(key):
        return "trigger"
    if (unit or "").strip().casefold() in _OTHER_UNITS:
        return "other"
    if is_electrode(label):
        return "eeg"
    if _OTHER_SENSOR.search(key) or key == SKIP:
        return "other"
    return "eeg" if key.startswith(("eeg", "ээг")) else declared


def eeg_rows(labels: Sequence[str], kinds: Sequence[Kind | None]) -> list[int]:
    """Where most labels are 10-20 sites, one of unknown kind belongs to another sensor."""
    possible = [row for row, kind in enumerate(kinds) if kind in ("eeg", None)]
    sites = sum(is_scalp_site(canonical_name(labels[row])) for row in possible)
    return [row for row in possible if kinds[row]] if sites > len(possible) / 2 else possible
