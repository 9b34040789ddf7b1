"""Turning a file's content into a recording: the one place for channels, units and markers."""

from collections import Counter
from dataclasses import replace

import numpy as np

from mi_deep.data.readers.channels import choose_eeg, kind_of
from mi_deep.data.readers.content import Channel, Content, is_break
from mi_deep.data.readers.limits import check_size
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.time_column import loss_notes
from mi_deep.data.readers.timestamps import timeline
from mi_deep.data.readers.triggers import rejected_trials, trigger_markers
from mi_deep.data.recording import BadSpan, Gap, Marker, Recording
from mi_deep.dsp.counters import is_counter_name
from mi_deep.dsp.electrodes import canonical_names
from mi_deep.dsp.markers import marker_key
from mi_deep.dsp.units import MICROVOLTS_PER, find_unit, unit_name
from mi_deep.errors import MiDeepError, listed

_JUMP = 10  # times the largest of the next steps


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
    breaks = [(position, 0.0) for position, text in content.markers if is_break(text)]
    for position, seconds in content.gaps + _counted_losses(content, stored_rate, notes) + breaks:
        if np.isfinite(position) and 0 < (sample := round(position * stored_rate)) < n_times:
            gaps[sample] = max(gaps.get(sample, 0.0), float(seconds))
    if _starts_with_a_jump(samples):
        gaps[1] = 0.0
        notes.append("Its first sample lies far from the rest, so the filters start after it.")
    markers = _placed(content.markers, stored_rate, n_times, notes)
    for channel in content.channels:
        if triggers and kind_of(channel) == "trigger":
            known = {(marker.sample, marker_key(marker.text)) for marker in markers}
            found = _placed(trigger_markers(channel, notes), stored_rate, n_times, notes)
            markers += [marker for marker in found if marker not in known]
    recording = Recording(
        samples,
        float(sfreq),
        names,
        tuple(sorted(markers, key=lambda marker: marker.sample)),
        tuple(Gap(*gap) for gap in sorted(gaps.items())),
        unit,
        tuple(dict.fromkeys(notes)),
    )
    spans = content.bad + rejected_trials([(s / stored_rate, text) for s, text in markers])
    return _with_bad_spans(recording, spans, stored_rate, options.keep_marked)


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
    named = [(position, text.strip()) for position, text in markers if not is_break(text)]
    named = [(position, text) for position, text in named if text]
    inside = [(p, text) for p, text in named if -0.5 <= p * sfreq <= n_times]
    if lost := len(named) - len(inside):
        notes.append(f"Leaving out {lost} of {len(named)} markers: no signal was stored then.")
    return list(dict.fromkeys(Marker(min(round(p * sfreq), n_times - 1), t) for p, t in inside))


def _counted_losses(content: Content, sfreq: float, notes: list[str]) -> list[tuple[float, float]]:
    """The gaps that a counter among the channels shows, in a file that keeps no other time."""
    counters = [c for c in content.channels if c.sfreq == sfreq and is_counter_name(c.label)]
    if content.clock or content.gaps or not counters:
        return []
    values = counters[0].values()
    found = timeline(None, sfreq, np.rint(values))
    notes += loss_notes(found, len(values))
    return [(sample / sfreq, seconds) for sample, seconds in found.gaps.items()]


def _starts_with_a_jump(samples: np.ndarray) -> bool:
    """Some amplifiers' first sample is zero or, averaged with none before it, half its size."""
    steps = np.nan_to_num(np.abs(np.diff(samples[:, :200])))
    if steps.shape[1] < 50:
        return False
    return bool(np.mean(steps[:, 0] > _JUMP * steps[:, 1:].max(axis=1)) > 0.5)


def _with_bad_spans(
    recording: Recording, spans: list[BadSpan], stored_rate: float, keep: bool
) -> Recording:
    def moment(position: float) -> float:
        return recording.seconds_at(round(position * stored_rate))

    placed = tuple(
        span._replace(start=moment(span.start), stop=moment(span.stop))
        for span in dict.fromkeys(spans)
        if np.isfinite(span.stop)
    )
    if keep or not placed:
        return recording
    marks = listed(f"{n} × {text}" for text, n in Counter(span.text for span in placed).items())
    note = f"It marks signal as unfit ({marks}); training leaves out the trials there."
    return replace(recording, bad_spans=placed, notes=(*recording.notes, note))
