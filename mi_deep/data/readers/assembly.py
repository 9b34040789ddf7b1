"""Turning a file's content into a recording: the one place for channels, units and markers."""

from collections import Counter

import numpy as np

from mi_deep.data.readers.channels import choose_eeg, kind_of
from mi_deep.data.readers.content import Channel, Content
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.recording import Gap, Marker, Recording
from mi_deep.dsp.electrodes import canonical_names
from mi_deep.dsp.markers import marker_key
from mi_deep.dsp.units import MICROVOLTS_PER, find_unit, unit_name
from mi_deep.errors import MiDeepError

_TRIGGER_BITS = 0xFFFF
_UNWIRED_BITS = 0xFF00
# How EEGLAB, MNE, BrainVision and GDF mark a break; conversion carries them into other formats.
_BREAKS = {"boundary", "bad boundary", "edge boundary", "bad_acq_skip", "new segment/", "32766"}


def assemble(content: Content, options: ReadOptions, triggers: bool = True) -> Recording:
    """``triggers`` is false where an events file has replaced the recording's own markers."""
    notes = list(content.notes)
    eeg = choose_eeg(content.channels, options.channels, notes)
    names = canonical_names([channel.label for channel in eeg])
    stored_rate = eeg[0].sfreq
    samples, declared = _load(eeg, same_unit=options.unit is not None)
    sfreq = options.sfreq or stored_rate
    if sfreq != stored_rate:
        notes.append(f"Taking the rate as {sfreq:g} Hz, though the file says {stored_rate:g} Hz.")
    unit = find_unit(samples, sfreq, declared, options.unit)
    if unit.microvolts != 1:
        with np.errstate(over="ignore"):
            samples *= unit.microvolts

    n_times = samples.shape[1]
    gaps: dict[int, float] = {}
    breaks = [(position, 0.0) for position, text in content.markers if _is_break(text)]
    for position, seconds in content.gaps + breaks:
        if np.isfinite(position) and 0 < (sample := round(position * stored_rate)) < n_times:
            gaps[sample] = max(gaps.get(sample, 0.0), float(seconds))
    markers = _placed(content.markers, stored_rate, n_times, notes)
    for channel in content.channels:
        if triggers and kind_of(channel) == "trigger":
            known = {(marker.sample, marker_key(marker.text)) for marker in markers}
            found = _placed(_trigger_markers(channel, notes), stored_rate, n_times, notes)
            markers += [marker for marker in found if marker not in known]
    return Recording(
        samples,
        float(sfreq),
        names,
        tuple(sorted(markers, key=lambda marker: marker.sample)),
        tuple(Gap(*gap) for gap in sorted(gaps.items())),
        unit,
        tuple(dict.fromkeys(notes)),
    )


def _is_break(marker: str) -> bool:
    return marker.strip().casefold() in _BREAKS


def _load(eeg: list[Channel], same_unit: bool) -> tuple[np.ndarray, str | None]:
    """Float32 (channels, times) in the unit that most channels declare, and that unit."""
    declared = Counter(channel.unit for channel in eeg).most_common(1)[0][0]
    common = unit_name(declared)
    samples = np.empty((0, 0), np.float32)
    for row, channel in enumerate(eeg):
        values = channel.values()
        if row == 0:
            if len(values) == 0:
                raise MiDeepError("it holds no samples. The recording was probably never started.")
            check_size(len(eeg), len(values), channel.sfreq)
            samples = np.empty((len(eeg), len(values)), np.float32)
        own = unit_name(channel.unit)
        if own and common and own != common and not same_unit:
            values = values * (MICROVOLTS_PER[own] / MICROVOLTS_PER[common])
        with np.errstate(over="ignore", invalid="ignore"):
            samples[row] = values
        samples[row, np.isinf(samples[row])] = np.nan
    return samples, declared


def _placed(
    markers: list[tuple[float, str]], sfreq: float, n_times: int, notes: list[str]
) -> list[Marker]:
    """Each marker on its nearest sample, once."""
    named = [(position, text.strip()) for position, text in markers if not _is_break(text)]
    named = [(position, text) for position, text in named if text]
    inside = [(p, text) for p, text in named if -0.5 <= p * sfreq <= n_times]
    if lost := len(named) - len(inside):
        notes.append(f"Leaving out {lost} of {len(named)} markers: no signal was stored then.")
    return list(dict.fromkeys(Marker(min(round(p * sfreq), n_times - 1), t) for p, t in inside))


def _trigger_markers(channel: Channel, notes: list[str]) -> list[tuple[float, str]]:
    """A marker wherever the channel steps to a code other than zero."""
    values = np.nan_to_num(channel.values(), posinf=0, neginf=0)
    codes = np.rint(values).astype(np.int64)
    if (codes > _TRIGGER_BITS).any() or (codes < -_TRIGGER_BITS).any():
        codes &= _TRIGGER_BITS  # the higher bits report the amplifier's state
    if (codes > 0).all() and ((codes & _UNWIRED_BITS) == _UNWIRED_BITS).all():
        codes &= ~_UNWIRED_BITS
    steps = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    if len(steps) > max(20, len(codes) / 5):
        notes.append(f"Taking no markers from {channel.label}: it varies like a signal.")
        return []
    return [(step / channel.sfreq, str(codes[step])) for step in steps.tolist()]
