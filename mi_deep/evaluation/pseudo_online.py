"""Playing held-out recordings through the live loop's stream and its rule for commands."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from mi_deep.data.classes import matching_order, side_and_movement
from mi_deep.data.recording import Recording
from mi_deep.data.trials import Trials
from mi_deep.evaluation.outcome import Outcome, cue_samples
from mi_deep.runtime.commands import Commander, CommandRule
from mi_deep.runtime.decoder import Decoder

STEP_SECONDS = 0.2
_STALE_SECONDS = 1.5 * STEP_SECONDS
_GRACE_SECONDS = 1.0  # how long after its window has ended a command still answers a cue
_NO_COMMAND = -1
_CURVE_SECONDS = (-1.0, 2.0)  # before the cue, and after the window
_LONGEST_STRETCH, _MOST_SECONDS, _MOST_STRETCHES = 300.0, 1800.0, 64


@dataclass(frozen=True, eq=False)
class Played:
    """One stretch of a run. Times are seconds, and classes are indices.

    Only the ``tested`` cues are scored. The others, such as executed ones, are still not rest.
    ``decided`` and ``commands`` have an entry for each of the predictions at ``times``.
    """

    cues: np.ndarray
    labels: np.ndarray
    tested: np.ndarray
    times: np.ndarray
    decided: np.ndarray
    commands: np.ndarray


def pseudo_online(trials: Trials, outcomes: list[Outcome], realign: bool) -> dict[str, Any] | None:
    """The figures of up to half an hour of test recordings; None if they are not continuous."""
    played: list[Played] = []
    for outcome, run in _stretches(trials, outcomes):
        played.append(_play(trials, outcome, run, realign))
        steps = sum(len(part.times) for part in played)
        if steps * STEP_SECONDS >= _MOST_SECONDS or len(played) == _MOST_STRETCHES:
            break
    return summarise(played, trials.classes, trials.signal.trimmed_window[1])


def summarise(played: list[Played], classes: tuple[str, ...], stop: float) -> dict[str, Any] | None:
    """``stop`` is the end of a trial's window, in seconds from its cue."""
    played = [part for part in played if len(part.times) and part.tested.any()]
    if not played:
        return None
    offsets = np.arange(_CURVE_SECONDS[0], stop + _CURVE_SECONDS[1], STEP_SECONDS).round(6) + 0.0
    hits = np.concatenate([_hits_over_time(part, offsets) for part in played])
    known = np.isfinite(hits).mean(axis=0) >= 0.5
    if known.sum() * STEP_SECONDS < 1:
        return None
    idle = [side_and_movement(label)[1] == "rest" for label in classes]
    delays, answers, rest_steps, false_commands = [], Counter[str](), 0, 0
    for part in played:
        ends = np.minimum(part.cues + stop + _GRACE_SECONDS, np.append(part.cues[1:], np.inf))
        during = (part.times > part.cues[:, None]) & (part.times <= ends[:, None])
        for trial in np.flatnonzero(part.tested & during.any(axis=1)):
            given = np.flatnonzero(during[trial] & (part.commands != _NO_COMMAND))
            if not len(given):
                answers["none"] += 1
            elif part.commands[given[0]] == part.labels[trial]:
                answers["right"] += 1
                delays.append(part.times[given[0]] - part.cues[trial])
            else:
                answers["wrong"] += 1
        at_rest = part.commands[~during.any(axis=0)]
        rest_steps += len(at_rest)
        false_commands += sum(not idle[command] for command in at_rest[at_rest != _NO_COMMAND])
    count, minutes = answers.total(), rest_steps * STEP_SECONDS / 60
    return {
        "n_trials": count,
        "step": STEP_SECONDS,
        "rule": asdict(CommandRule()),
        "first_command": {k: answers[k] / max(count, 1) for k in ("right", "wrong", "none")},
        "time_to_decision": float(np.median(delays)) if delays else None,
        "rest_minutes": minutes,
        "false_commands_per_minute": false_commands / minutes if minutes else None,
        "times": offsets[known].tolist(),
        "accuracy_over_time": np.nanmean(hits[:, known], axis=0).tolist(),
    }


def _hits_over_time(part: Played, offsets: np.ndarray) -> np.ndarray:
    """(tested cues, offsets): whether the newest prediction was right, or NaN if there was none."""
    moments = part.cues[part.tested, None] + offsets + 1e-6
    newest = np.searchsorted(part.times, moments) - 1
    is_fresh = (newest >= 0) & (moments - part.times[newest] < _STALE_SECONDS)
    return np.where(is_fresh, part.decided[newest] == part.labels[part.tested, None], np.nan)


def _stretches(trials: Trials, outcomes: list[Outcome]) -> Iterator[tuple[Outcome, int]]:
    """Tested stretches with no training trial inside, taking the people in turn."""
    runs, turns, found = trials.table["run"], Counter[str](), []
    for outcome in reversed(outcomes):
        train, test = outcome.fold.train, outcome.fold.test
        for run in np.unique(runs[test]).tolist():
            inside = test[runs[test] == run]
            if len(inside) > 1 and not ((train > inside[0]) & (train < inside[-1])).any():
                turns[subject := trials.dataset.runs[run].subject] += 1
                found.append((turns[subject], outcome, run))
    return ((outcome, run) for _, outcome, run in sorted(found, key=lambda item: item[0]))


def _play(trials: Trials, outcome: Outcome, run: int, realign: bool) -> Played:
    recording, decoder = trials.dataset.runs[run].read(), Decoder(outcome.decoder)
    inside = np.flatnonzero(trials.table["run"] == run)
    cues = cue_samples(recording, trials[inside])
    start, stop = _unseen_span(recording, trials, outcome, inside, cues)
    stream = decoder.stream(recording.channels, recording.sfreq, step=STEP_SECONDS, realign=realign)
    order = matching_order(trials.classes, decoder.classes)
    commander = Commander(trials.classes)
    times: list[float] = []
    decided, commands = [], []
    for first, last in recording.segments():
        if (first := max(first, start)) >= (last := min(last, stop)):
            continue
        for prediction in stream.push(recording.samples[:, first:last]):
            time = _clock(recording, start + prediction.sample) + 1 / recording.sfreq
            if times and time - times[-1] > _STALE_SECONDS:
                commander.interrupt()
            probabilities = prediction.probabilities[order]
            times.append(time)
            decided.append(probabilities.argmax())
            command = commander.update(time, probabilities)
            commands.append(_NO_COMMAND if command is None else trials.classes.index(command))
        stream.reset()
    within = (cues >= start) & (cues < stop)
    return Played(
        np.array([_clock(recording, cue) for cue in cues[within]]),
        trials.labels[inside[within]],
        np.isin(inside[within], outcome.fold.test),
        np.array(times),
        np.array(decided),
        np.array(commands),
    )


def _clock(recording: Recording, sample: int) -> float:
    """Seconds, with every gap made long, so that nothing after one answers a cue before it."""
    gaps = bisect_right(recording.gaps, sample, key=lambda gap: gap.sample)
    return sample / recording.sfreq + gaps * _LONGEST_STRETCH


def _unseen_span(
    recording: Recording, trials: Trials, outcome: Outcome, inside: np.ndarray, cues: np.ndarray
) -> tuple[int, int]:
    """The samples around the tested cues that no training trial of this run reaches into."""
    rate, (opens, closes) = recording.sfreq, trials.signal.trimmed_window
    tested = cues[np.isin(inside, outcome.fold.test)]
    learnt = cues[np.isin(inside, outcome.fold.train)]
    margin, lead_in = trials.margin / trials.sfreq, 2 * (closes - opens) - min(opens, 0) + 2
    after = learnt[learnt < tested[0]] + (closes + margin) * rate
    before = learnt[learnt > tested[-1]] + min(opens - margin, 0) * rate
    start = max(0, tested[0] - lead_in * rate, *after)
    stop = min(recording.samples.shape[1], start + _LONGEST_STRETCH * rate, *before)
    return round(start), round(stop)
