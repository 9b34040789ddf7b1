"""Playing held-out recordings through the live loop's stream and its rule for commands."""

from collections import Counter, defaultdict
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
GRACE_SECONDS = 1.0
"""How long after its window has ended a command still answers a cue."""
_CURVE_SECONDS = (-1.0, 2.0)  # before the cue, and after the window
_LONGEST_STRETCH, _MOST_SECONDS = 300.0, 1800.0


@dataclass(frozen=True, eq=False)
class Played:
    """One stretch of a run. Times are seconds of recorded signal, and classes are indices.

    Only the ``tested`` cues are scored. The others, such as executed ones, are still not rest.
    """

    cues: np.ndarray
    labels: np.ndarray
    tested: np.ndarray
    times: np.ndarray
    decided: np.ndarray
    commands: list[tuple[float, int]]


def pseudo_online(trials: Trials, outcomes: list[Outcome], realign: bool) -> dict[str, Any] | None:
    """The figures of up to half an hour of test recordings; None if they are not continuous."""
    played: list[Played] = []
    for outcome, run in _stretches(trials, outcomes):
        played.append(_play(trials, outcome, run, realign))
        if sum(len(part.times) for part in played) * STEP_SECONDS >= _MOST_SECONDS:
            break
    return summarise(played, trials.classes, trials.signal.trimmed_window[1])


def summarise(played: list[Played], classes: tuple[str, ...], stop: float) -> dict[str, Any] | None:
    """``stop`` is the end of a trial's window, in seconds from its cue."""
    idle = [side_and_movement(label)[1] == "rest" for label in classes]
    first, last = _CURVE_SECONDS[0], stop + _CURVE_SECONDS[1]
    hits: defaultdict[int, list[bool]] = defaultdict(list)
    delays, answers, rest_steps, false_commands = [], Counter[str](), 0, 0
    for part in played:
        ends = np.minimum(part.cues + stop + GRACE_SECONDS, np.append(part.cues[1:], np.inf))
        scored = part.tested
        for cue, end, label in zip(
            part.cues[scored], ends[scored], part.labels[scored], strict=True
        ):
            near = (part.times >= cue + first) & (part.times <= cue + last)
            for time, decided in zip(part.times[near], part.decided[near], strict=True):
                hits[round((time - cue) / STEP_SECONDS)].append(decided == label)
            if ((part.times > cue) & (part.times <= end)).any():
                time, command = next(((t, c) for t, c in part.commands if cue < t <= end), (0, -1))
                answers["none" if command < 0 else "right" if command == label else "wrong"] += 1
                delays += [time - cue] * bool(command == label)
        at_rest = ~((part.times[:, None] > part.cues) & (part.times[:, None] <= ends)).any(axis=1)
        resting = set(part.times[at_rest].tolist())
        rest_steps += len(resting)
        false_commands += sum(time in resting and not idle[c] for time, c in part.commands)
    count = answers.total()
    steps = [step for step in sorted(hits) if 2 * len(hits[step]) >= count]
    if len(steps) * STEP_SECONDS < 1:
        return None
    minutes = rest_steps * STEP_SECONDS / 60
    return {
        "n_trials": count,
        "step": STEP_SECONDS,
        "rule": asdict(CommandRule()),
        "first_command": {kind: answers[kind] / count for kind in ("right", "wrong", "none")},
        "time_to_decision": float(np.median(delays)) if delays else None,
        "rest_minutes": minutes,
        "false_commands_per_minute": false_commands / minutes if minutes else None,
        "times": [round(step * STEP_SECONDS, 3) for step in steps],
        "accuracy_over_time": [float(np.mean(hits[step])) for step in steps],
    }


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
            time = (start + prediction.sample + 1) / recording.sfreq
            if times and time - times[-1] > 1.5 * STEP_SECONDS:
                commander.interrupt()
            probabilities = prediction.probabilities[order]
            times.append(time)
            decided.append(probabilities.argmax())
            if (command := commander.update(time, probabilities)) is not None:
                commands.append((time, trials.classes.index(command)))
        stream.reset()
    within = (cues >= start) & (cues < stop)
    return Played(
        cues[within] / recording.sfreq,
        trials.labels[inside[within]],
        np.isin(inside[within], outcome.fold.test),
        np.array(times),
        np.array(decided),
        commands,
    )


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
