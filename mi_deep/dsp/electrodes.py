"""Electrode names of the 10-20, 10-10 and 10-05 systems: spelling, side and position."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from mi_deep.errors import MiDeepError, listed

# Each row's place from nasion (5) through the vertex (0) to inion (-5), in tenths of that arc.
_ROWS = {
    "N": 5, "NFp": 4.5, "Fp": 4, "AFp": 3.5, "AF": 3, "AFF": 2.5, "F": 2, "FFC": 1.5, "FFT": 1.5,
    "FC": 1, "FT": 1, "FCC": 0.5, "FTT": 0.5, "C": 0, "T": 0, "CCP": -0.5, "TTP": -0.5, "CP": -1,
    "TP": -1, "CPP": -1.5, "TPP": -1.5, "P": -2, "PPO": -2.5, "PO": -3, "POO": -3.5, "O": -4,
    "OI": -4.5, "I": -5,
}  # fmt: skip
_ROW_SPELLING = {row.upper(): row for row in _ROWS}
_SITE = re.compile(r"([A-Z]{1,3}?)(Z|10|[1-9])(H?)")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_EARS = ("A1", "A2", "M1", "M2")
_REFERENCES = {
    *_EARS, "REF", "REF1", "REF2", "LE", "RE", "AR", "AV", "AVG", "AVR", "CAR", "AA", "A12", "A1A2",
    "A1+A2", "M1M2", "M1+M2", "GND", "CMS",
}  # fmt: skip
_CYRILLIC_LOOKALIKES = str.maketrans("АВСЕНІМОРТ", "ABCEHIMOPT")
_TENTH = np.pi / 10
_ENOUGH_MOTOR_SITES = 8


@cache
def canonical_name(label: str) -> str:
    """Spell an electrode the standard way: ``EEG C3-A1``, ``c3..`` and ``C3-REF`` are ``C3``.

    Any other label, a bipolar ``C3-P3`` among them, is returned trimmed but unchanged.
    """
    text = " ".join(label.split()).strip(" .\0")
    plain = re.sub(r"^(EEG|ЭЭГ)[\s_:-]*", "", text.upper()).translate(_CYRILLIC_LOOKALIKES)
    site, *rest = re.findall(r"[^\s.:_()\[\]–-]+", plain) or [""]
    if all(part in _REFERENCES or part in ("EEG", "UV", "ΜV") for part in rest):
        site = _OLD_NAMES.get(site, site)
        if site in _EARS and not (site[0] == "A" and rest and rest[0] in _EARS):
            return site
        if parts := _parse(site):
            return "".join(parts)
    return text


def canonical_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Canonical names of a montage. Two labels for one electrode are an error."""
    names = tuple(canonical_name(str(label)) for label in labels)
    for name in names:
        if names.count(name) > 1:
            twins = [f"'{x}'" for x, other in zip(labels, names, strict=True) if other == name]
            raise MiDeepError(
                f"Channels {listed(twins)} all name electrode {name}. "
                "Give the channels distinct names with the channels= override."
            )
    return names


def find_channels(wanted: Sequence[str], available: Sequence[str]) -> list[int]:
    """The row of each wanted electrode among ``available`` labels, however they are spelt."""
    keys = [canonical_name(str(label)).casefold() for label in available]
    wanted_keys = [canonical_name(name).casefold() for name in wanted]
    if missing := [name for name, key in zip(wanted, wanted_keys, strict=True) if key not in keys]:
        noun = "channels" if len(missing) > 1 else "channel"
        raise MiDeepError(
            f"Missing {noun} {listed(missing)}; the channels are {listed(available, most=24)}."
        )
    # Raises if two labels name a wanted electrode.
    canonical_names([x for x, key in zip(available, keys, strict=True) if key in wanted_keys])
    return [keys.index(key) for key in wanted_keys]


def is_scalp_site(name: str) -> bool:
    return _parse(name) is not None


def is_electrode(label: str) -> bool:
    """Whether a label names a scalp site, an ear, or a bipolar pair of them."""
    names = [canonical_name(part) for part in canonical_name(label).split("-")]
    return all(is_scalp_site(name) or name in _EARS for name in names)


def side(name: str) -> int:
    """-1 for the left hemisphere, 1 for the right, 0 for the midline and for unknown names."""
    parts = _parse(name)
    if parts is None or parts[1] == "z":
        return 0
    return -1 if int(parts[1]) % 2 else 1


def mirror_order(names: Sequence[str]) -> list[int] | None:
    """The rows that swap left and right electrodes, or None if the montage is not symmetric."""
    mirrored = []
    for name in names:
        if (parts := _parse(name)) is None:
            return None
        row, column, half = parts
        mirrored.append(f"{row}{int(column) - side(name)}{half}" if side(name) else name)
    if set(mirrored) != set(names) or mirrored == list(names):
        return None
    return [list(names).index(name) for name in mirrored]


def is_near_eyes(name: str) -> bool:
    """Whether blinks and gaze dominate this electrode at low frequencies."""
    parts = _parse(name)
    return parts is not None and (_ROWS[parts[0]] >= 3 or name in ("F7", "F8", "F9", "F10"))


def motor_channels(names: Sequence[str]) -> tuple[tuple[str, ...], str]:
    """The channels to decode motor imagery from, and the reason for that choice."""
    strip = tuple(n for n in names if (p := _parse(n)) and p[0] in ("FC", "FCC", "C", "CCP", "CP"))
    if len(strip) >= _ENOUGH_MOTOR_SITES:
        return strip, "the FC, C and CP rows over the motor cortex"
    away_from_eyes = tuple(n for n in names if is_scalp_site(n) and not is_near_eyes(n))
    if len(away_from_eyes) >= 2:
        return away_from_eyes, "few electrodes cover the motor cortex, so all away from the eyes"
    return tuple(names), "too few are named after 10-20 sites to choose, so all of them"


def positions(names: Sequence[str]) -> np.ndarray:
    """Ideal positions on a unit sphere, (n, 3): x to the right, y to the nose, z up."""
    if unknown := [name for name in names if not is_scalp_site(name)]:
        raise MiDeepError(
            f"The position of {listed(unknown)} is unknown. "
            "Name the channels after 10-20 sites with the channels= override."
        )
    return np.array([_position(name) for name in names])


def _position(name: str) -> np.ndarray:
    row, column, half = _parse(name) or ("C", "z", "")
    front = _ROWS[row] * _TENTH
    midline = np.array([0.0, np.sin(front), np.cos(front)])
    if column == "z":
        return midline
    steps = (int(column) + 1) // 2 - 0.5 * bool(half)
    if abs(_ROWS[row]) >= 4:  # these rows run around the head, not over it
        around = steps * _TENTH
        _, y, z = midline
        return np.array([side(name) * abs(y) * np.sin(around), y * np.cos(around), z])
    tilt = max(steps, 4) * _TENTH
    rim = np.array([side(name) * np.cos(front), np.sin(front), 0]) * np.sin(tilt)
    rim[2] = np.cos(tilt)
    if steps >= 4:
        return rim
    arc, share = np.arccos(midline @ rim), steps / 4
    return (np.sin((1 - share) * arc) * midline + np.sin(share * arc) * rim) / np.sin(arc)


@cache
def _parse(name: str) -> tuple[str, str, str] | None:
    """Row, column and half-step mark of a scalp site."""
    match = _SITE.fullmatch(name.upper())
    if match is None or match[1] not in _ROW_SPELLING:
        return None
    return _ROW_SPELLING[match[1]], match[2].lower(), match[3].lower()
