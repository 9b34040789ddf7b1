"""Playing held-out recordings through the live loop's stream and its rules for commands."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from mi_deep.data.course import trial_onsets
from mi_deep.data.trials import Trials
from mi_deep.evaluation.outcome import Outcome
from mi_deep.evaluation.playing import Played, Player, by_run, cue_samples, spans
from mi_deep.runtime.command_score import CommandScore, Tally, answer_seconds
from mi_deep.runtime.commands import CommandRule
from mi_deep.runtime.decoder import Decoder

STEP_SECONDS = 0.2
BUDGETS, ERROR_RATES = (0.25, 0.5, 1.0, 2.0, 4.0), (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)
_STALE_SECONDS = 1.5 * STEP_SECONDS
_CURVE_SECONDS = (-1.0, 2.0)  # before the cue, and after the window
_LONGEST_STRETCH, _MOST_SECONDS, _MOST_STRETCHES = 600.0, 7200.0, 64
# Usable control: the share of cues answered rightly, and its ratio to wrong or lucky answers.
_USABLE_SHARE, _USABLE_RATIO = 0.2, 3

Tallies = dict[CommandRule, dict[str, Tally]]
_DEFAULT, _THRESHOLD = CommandRule(), CommandRule(mode="threshold")
_FREE = [CommandRule(mode="free", false_per_minute=budget) for budget in BUDGETS]
_CUED = [CommandRule(mode="cued", error_rate=rate) for rate in ERROR_RATES]


def pseudo_online(
    trials: Trials, outcomes: list[Outcome], realign: bool, labels: bool = True
) -> dict[str, Any] | None:
    """The figures of up to two hours of test recordings; None if they are not continuous."""
    stop = trials.signal.trimmed_window[1]
    offsets = np.arange(_CURVE_SECONDS[0], stop + _CURVE_SECONDS[1], STEP_SECONDS).round(6) + 0.0
    tallies: Tallies = {}
    hits, steps = [], 0
    for rules, played in _plays(trials, outcomes, realign, labels):
        if not played.steps:
            continue
        subject = str(trials.subjects[next(iter(played.cues.values()))])
        for rule, tally in zip(rules, _tallies(trials, played), strict=True):
            people = tallies.setdefault(rule, {})
            people[subject] = people.get(subject, Tally()) + tally
        hits.append(_hits_over_time(played, trials.classes, offsets))
        steps += len(played.steps)
        if steps * STEP_SECONDS >= _MOST_SECONDS or len(hits) == _MOST_STRETCHES:
            break
    known = np.isfinite(np.concatenate(hits)).mean(axis=0) >= 0.5 if hits else np.zeros(1, bool)
    if known.sum() * STEP_SECONDS < 1:
        return None
    order = dict.fromkeys(trials.subjects.tolist())
    tallies = {rule: {s: its[s] for s in order if s in its} for rule, its in tallies.items()}
    return summarise(tallies, answer_seconds(trials.signal.trimmed_window)) | {
        "step": STEP_SECONDS,
        "times": offsets[known].tolist(),
        "accuracy_over_time": np.nanmean(np.concatenate(hits)[:, known], axis=0).tolist(),
    }


def summarise(tallies: Tallies, answer: float) -> dict[str, Any]:
    """The top-level figures are those of the rule that ``online`` runs by default."""

    def total(rule: CommandRule) -> dict[str, Any]:
        return _figures(sum(tallies[rule].values(), Tally()))

    free = replace(_DEFAULT, mode="free")
    rule = free if free in tallies else _THRESHOLD
    return total(rule) | {
        "rule": asdict(rule) | {"threshold": rule.level},
        "subjects": {
            subject: _figures(tally) | {"usable": _is_usable(tally, answer)}
            for subject, tally in tallies[rule].items()
        },
        "free": [total(r) | {"budget": r.false_per_minute} for r in _FREE if r in tallies],
        "cued": [total(r) | {"error_rate": r.error_rate} for r in _CUED if r in tallies],
        "threshold": total(_THRESHOLD),
    }


def _figures(tally: Tally) -> dict[str, Any]:
    counts = {"right": tally.right, "wrong": tally.wrong, "none": tally.unanswered}
    return {
        "n_trials": tally.cues,
        "first_command": {key: count / max(tally.cues, 1) for key, count in counts.items()},
        "time_to_decision": float(np.median(tally.delays)) if tally.delays else None,
        "rest_minutes": tally.rest_minutes,
        "false_commands": tally.false,
        "false_commands_per_minute": tally.false_per_minute,
    }


def _is_usable(tally: Tally, answer: float) -> bool:
    lucky = tally.cues * -np.expm1(-(tally.false_per_minute or 0) * answer / 60) / 2
    needed = max(_USABLE_SHARE * tally.cues, _USABLE_RATIO * max(tally.wrong, lucky), 1)
    return bool(tally.right >= needed)


def _tallies(trials: Trials, played: Played) -> Iterator[Tally]:
    """One for each rule. Nothing after a gap answers a cue before it."""
    rate, answer = played.recording.sfreq, answer_seconds(trials.signal.trimmed_window)
    run = trials.dataset.runs[trials.table["run"][next(iter(played.cues.values()))]]
    onsets = trial_onsets(played.recording, run.events or trials.dataset.events)
    cues: dict[int, str | None] = {**dict.fromkeys(onsets), **dict(played.cues.keys())}
    # A stretch cut out of a run begins with a pause that the decoder may have learnt from.
    counted_from = min(played.cues)[0] if played.start else 0
    for commands in played.commands:
        total = Tally()
        for first, last in spans(played.recording, played.start, played.stop):
            score = CommandScore(answer, start=max(first, counted_from) / rate)
            for sample, label in cues.items():
                score.cue(sample / rate, label if first <= sample < last else None)
            for sample, label in commands:
                score.command((sample + 1) / rate, label)
            total += score.tally(last / rate)
        yield total


def _hits_over_time(played: Played, classes: tuple[str, ...], offsets: np.ndarray) -> np.ndarray:
    """(cues, offsets): whether the newest prediction was right, or NaN if there was none."""
    recording, (samples, decided) = played.recording, np.array(played.steps).T
    cues, labels = np.array([(cue, classes.index(label)) for cue, label in played.cues]).T
    times, moments = (samples + 1) / recording.sfreq, cues[:, None] / recording.sfreq + offsets
    newest = np.searchsorted(times, moments + 1e-6) - 1
    gaps = [gap.sample for gap in recording.gaps]
    is_fresh = (newest >= 0) & (moments - times[newest] < _STALE_SECONDS)
    is_fresh &= np.searchsorted(gaps, samples[newest], "right") == np.searchsorted(
        gaps, cues[:, None], "right"
    )
    return np.where(is_fresh, decided[newest] == labels[:, None], np.nan)


def _plays(
    trials: Trials, outcomes: list[Outcome], realign: bool, labels: bool
) -> Iterator[tuple[list[CommandRule], Played]]:
    for outcome, stretches in _stretches(trials, outcomes):
        decoder = Decoder(outcome.start or outcome.decoder)
        rules = [_THRESHOLD, *_FREE * decoder.has_intent, *_CUED * bool(decoder.metadata.control)]
        player = Player(decoder, trials, rules, STEP_SECONDS, realign, bool(outcome.start), labels)
        for tested in stretches:
            played = player.load(tested)
            if not outcome.start:
                _keep_to_unseen(played, trials, outcome)
            for _ in player.play(played):
                pass
            yield rules, played


def _stretches(
    trials: Trials, outcomes: list[Outcome]
) -> Iterator[tuple[Outcome, list[np.ndarray]]]:
    """Whole visits, or tested stretches with no training trial inside; the people take turns."""
    turns, found = Counter[str](), []
    for outcome in reversed(outcomes):
        if outcome.start:
            found.append((0, outcome, by_run(trials, outcome.indices)))
            continue
        train = outcome.fold.train
        for inside in by_run(trials, outcome.fold.test):
            if len(inside) > 1 and not ((train > inside[0]) & (train < inside[-1])).any():
                turns[subject := trials.subjects[inside[0]]] += 1
                found.append((turns[subject], outcome, [inside]))
    return ((outcome, runs) for _, outcome, runs in sorted(found, key=lambda item: item[0]))


def _keep_to_unseen(played: Played, trials: Trials, outcome: Outcome) -> None:
    """Narrow it to the samples around its cues that no training trial of this run reaches into."""
    rate, (opens, closes) = played.recording.sfreq, trials.signal.trimmed_window
    known, run = trials[outcome.fold.train], trials.table["run"][next(iter(played.cues.values()))]
    learnt = np.array(cue_samples(played.recording, known[known.table["run"] == run]))
    first, last = min(played.cues)[0], max(played.cues)[0]
    margin = trials.margin / trials.sfreq
    after = learnt[learnt < first] + (closes + margin) * rate
    before = learnt[learnt > last] + min(opens - margin, 0) * rate
    played.start = round(max([0, first - _LONGEST_STRETCH / 10 * rate, *after]))
    played.stop = round(min([played.start + _LONGEST_STRETCH * rate, *before]))
    played.cues = {cue: i for cue, i in played.cues.items() if cue[0] < played.stop}
