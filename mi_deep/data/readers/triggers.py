"""The codes of a trigger line, and what those of the GDF event table mean."""

import numpy as np

from mi_deep.data.readers.content import Channel
from mi_deep.data.recording import BadSpan
from mi_deep.dsp.markers import marker_key

UNKNOWN_CUE = "783"
_TRIAL_START, _REJECTED = "768", "1023"
_CUES = {str(code) for code in (*range(769, 781), 783)}
_TRIGGER_BITS = 0xFFFF
_UNWIRED_BITS = 0xFF00
_SETTLING_SECONDS = 0.002


def trigger_markers(channel: Channel, notes: list[str]) -> list[tuple[float, str]]:
    """A marker wherever the channel steps to a code other than zero."""
    values = np.nan_to_num(channel.values(), posinf=0, neginf=0)
    codes = np.rint(values).astype(np.int64)
    if (codes > _TRIGGER_BITS).any() or (codes < -_TRIGGER_BITS).any():
        codes &= _TRIGGER_BITS  # the higher bits report the amplifier's state
    if (codes > 0).all() and ((codes & _UNWIRED_BITS) == _UNWIRED_BITS).all():
        codes &= ~_UNWIRED_BITS
    if len(_steps(codes)) > max(20, len(codes) / 5):
        notes.append(f"Taking no markers from {channel.label}: it varies like a signal.")
        return []
    codes = settled(codes, channel.sfreq, notes)
    return [(step / channel.sfreq, str(codes[step])) for step in _steps(codes).tolist()]


def settled(codes: np.ndarray, sfreq: float, notes: list[str]) -> np.ndarray:
    """``codes`` without those that show for a moment because the bits of a port switch in turn."""
    starts = np.flatnonzero(np.diff(codes, prepend=codes[:1] + 1))
    lengths = np.diff(starts, append=len(codes))
    held = np.flatnonzero(lengths > max(1, round(_SETTLING_SECONDS * sfreq)))
    result, count = codes.copy(), 0
    for place in np.flatnonzero((np.diff(held) > 1) & (np.diff(held) <= 4)):
        before, after = starts[held[place]], starts[held[place + 1]]
        between = np.s_[starts[held[place] + 1] : after]
        switching = codes[before] ^ codes[after]
        if not ((codes[between] ^ codes[before]) & ~switching).any():
            result[between] = codes[after]
            count += bool(codes[between].any())
    if count:
        notes.append(
            f"The trigger's bits switch a sample apart at {count} edges; taking the code that "
            "they settle on."
        )
    return result


def rejected_trials(markers: list[tuple[float, str]]) -> list[BadSpan]:
    """The cue of each trial that holds GDF's event 1023, by which an expert rejects it."""
    keys = [(position, marker_key(text)) for position, text in markers]
    starts = np.sort([position for position, key in keys if key == _TRIAL_START])
    cues = np.sort([position for position, key in keys if key in _CUES])
    spans = []
    for position in (position for position, key in keys if key == _REJECTED):
        first = starts[starts <= position].max(initial=-np.inf) if len(starts) else position
        stop = starts[starts > position].min(initial=np.inf)
        for cue in cues[(cues >= first) & (cues < stop)][:1].tolist():
            spans.append(BadSpan(cue, cue, f"rejected ({_REJECTED})", by_cue=True))
    return spans


def _steps(codes: np.ndarray) -> np.ndarray:
    return np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
