"""Where a score comes from: the eyes, the time before the cue, or the time of recording."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import bdtrc

from mi_deep.data.splits import has_one_class_a_run, imagined_by_subject
from mi_deep.data.trials import Trials
from mi_deep.dsp.electrodes import is_near_eyes
from mi_deep.errors import listed
from mi_deep.evaluation.audit import probes
from mi_deep.evaluation.audit.eye_swap import swap_eyes
from mi_deep.evaluation.outcome import Outcome
from mi_deep.evaluation.recut import before_cue

Check = dict[str, Any]
"""``status`` is ok, warning or unchecked, ``finding`` a sentence, and the rest are its numbers."""

# Strict, because cross-validated guesses vary more than the binomial law says.
_LEVEL = 0.001
_SMALLEST_EFFECT = 0.05
_EXPOSED_HZ = 4.0
_MOSTLY = 0.5
_FEWEST_TRIALS = 10


def audit(
    trials: Trials, audited: Trials, wide: Trials, outcomes: list[Outcome]
) -> dict[str, Check]:
    """Check the trials ``audited``, which ``wide`` holds unfiltered, and the decoders tested."""
    return {
        "eyes": _eyes(trials, audited, wide, outcomes),
        "before_cue": _before_cue(wide),
        "recording_time": _recording_time(trials),
    }


def _eyes(trials: Trials, audited: Trials, wide: Trials, outcomes: list[Outcome]) -> Check:
    """The finding is about the decoder. That the eyes carry the class is a fact about the data."""
    eyes = tuple(name for name in wide.channels if is_near_eyes(name))
    check, fact = _eyes_alone(wide, eyes)
    suspect = "the eyes" if eyes else "slow waves"
    check["decoder_leans"] = None
    if swapped := swap_eyes(trials, audited, outcomes, eyes):
        same, other = float(swapped.same.mean()), float(swapped.other.mean())
        losses = swapped.same.astype(int) - swapped.other
        who = _where(swapped.subjects, lambda rows: _sign_test(losses[rows]))
        check |= {"decoder_leans": who is not None, "swapped_same": same, "swapped_other": other}
        evidence = (
            f"it scores {other:.0%} with their signal swapped for that of another class, and "
            f"{same:.0%} for that of the same class"
        )
        if who is not None:
            return check | _warning(
                f"This decoder leans on {suspect}{who}: {evidence}. The score is no proof of motor "
                "imagery; signal=motor keeps slow waves out."
            )
        although = ", though they move with the cue" if check["carry_the_class"] else ""
        finding = f"This decoder was not seen to follow {suspect}{although}: {evidence}."
    exposed = (trials.signal.band[0] or 0) < _EXPOSED_HZ and not trials.signal.remove_eyes
    if check["carry_the_class"] and exposed:
        return check | _warning(
            f"{fact} This signal lets their slow waves in, so a decoder can learn them in place of "
            "the imagery; signal=motor keeps them out."
        )
    if not (eyes and swapped):
        return check | {"status": "unchecked", "finding": fact}
    return check | {"status": "ok", "finding": finding}


def _eyes_alone(wide: Trials, eyes: tuple[str, ...]) -> tuple[Check, str]:
    check: Check = {"channels": list(eyes), "accuracy": None, "carry_the_class": None}
    if not eyes:
        return check, "No electrode is near the eyes, so they could not be checked."
    rows = [wide.channels.index(name) for name in eyes]
    parts = [probes.slow_features(batch.windows()[:, rows], wide.sfreq) for batch in wide.batches()]
    guesses = probes.probe(wide, np.concatenate(parts))
    accuracy, who = _decodes(wide, guesses, np.zeros(len(wide), int))
    check |= {"accuracy": accuracy, "carry_the_class": who is not None}
    if who is None:
        return check, f"The eye channels alone decode {accuracy:.0%}, within reach of chance."
    return check, f"The eyes do carry the class{who}: their channels alone decode {accuracy:.0%}."


def _before_cue(wide: Trials) -> Check:
    has_pause, pause = before_cue(wide)
    if has_pause.sum() < _FEWEST_TRIALS:
        finding = "Too few trials have a second of recorded pause before the cue."
        return {"accuracy": None, "status": "unchecked", "finding": finding}
    # Cues are seldom drawn independently, and the pause still shows the trial before it.
    previous = np.where(np.diff(wide.table["run"], prepend=-1) == 0, np.roll(wide.labels, 1), -1)
    paused = wide[has_pause]
    parts = [
        probes.pause_features(paused.samples[batch.table["row"], :, pause], wide.sfreq)
        for batch in paused.batches()
    ]
    guesses = probes.probe(paused, np.concatenate(parts))
    accuracy, who = _decodes(paused, guesses, previous[has_pause])
    if who is None:
        finding = "The second before the cue tells no more of the class than the cues' order does."
        return {"accuracy": accuracy, "status": "ok", "finding": finding}
    return {"accuracy": accuracy} | _warning(
        f"The class shows before the cue{who}: the second before it decodes {accuracy:.0%} of the "
        "trials. Either the person knew what was coming, or the markers are late, or the score "
        "rests on something other than the imagery."
    )


def _recording_time(trials: Trials) -> Check:
    if trials.dataset.sorted_by_class:
        finding = "This data set stores its trials class by class, so their true order is unknown."
        return {"explained": None, "status": "unchecked", "finding": finding}
    if all(has_one_class_a_run(trials, own) for own in imagined_by_subject(trials).values()):
        if len(set(trials.table["run"])) == len(trials):
            finding = "Each trial is a file of its own, so their true order is unknown."
            return {"explained": None, "status": "unchecked", "finding": finding}
        return {"explained": None} | _warning(
            "Each recording holds one class, so whatever else differs between them can pass for "
            "imagery, and fail the next day. Record the classes in mixed order."
        )
    people = {
        subject: probes.explained_by_time(trials.labels[own])
        for subject, own in imagined_by_subject(trials).items()
    }
    level = 10 * _LEVEL / len(people)
    blocked = [s for s, (share, p) in people.items() if share >= _MOSTLY and p < level]
    share = float(np.mean([people[subject][0] for subject in blocked or people]))
    fact = f"when a trial was recorded explains {share:.0%} of its class"
    if not blocked:
        return {"explained": share, "status": "ok", "finding": f"The classes are mixed: {fact}."}
    who = f" in subject {listed(blocked)}" if len(people) > 1 else ""
    return {"explained": share} | _warning(
        f"The class follows the recording time{who}: {fact}. A slow drift of the signal can then "
        "pass for imagery, and fail the next day. Record the classes in mixed order."
    )


def _decodes(trials: Trials, guesses: np.ndarray, strata: np.ndarray) -> tuple[float, str | None]:
    """The accuracy of ``guesses``, and where it beats shuffling within person and stratum."""
    hits, subjects = guesses == trials.labels, trials.subjects
    expected = np.zeros(len(trials))
    for subject, stratum in set(zip(subjects.tolist(), strata.tolist(), strict=True)):
        rows = (subjects == subject) & (strata == stratum)
        shares = np.bincount(trials.labels[rows], minlength=len(trials.classes)) / rows.sum()
        expected[rows] = shares[guesses[rows]]

    def test(rows: np.ndarray) -> tuple[float, float]:
        chance = expected[rows].mean()
        p = bdtrc(hits[rows].sum() - 1, rows.sum(), chance)
        return hits[rows].mean() - chance, p

    return float(hits.mean()), _where(subjects, test)


def _sign_test(losses: np.ndarray) -> tuple[float, float]:
    return losses.mean(), bdtrc((losses > 0).sum() - 1, (losses != 0).sum(), 0.5)


def _where(subjects: np.ndarray, test: Callable[[np.ndarray], tuple[float, float]]) -> str | None:
    """Where ``test`` finds an effect: "" overall, else " in subject ..." for some, else None.

    The people share one level of significance, so more of them raise no more false alarms.
    """

    def finds(rows: np.ndarray, level: float) -> bool:
        effect, p = test(rows)
        return effect >= _SMALLEST_EFFECT and p < level

    if finds(np.ones(len(subjects), bool), _LEVEL):
        return ""
    people = list(dict.fromkeys(subjects.tolist()))
    some = [subject for subject in people if finds(subjects == subject, _LEVEL / len(people))]
    return f" in subject {listed(some)}" if some else None


def _warning(finding: str) -> Check:
    return {"status": "warning", "finding": finding}
