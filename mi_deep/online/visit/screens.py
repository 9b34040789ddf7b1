"""Each thing that the participant may be shown, in the paradigm's own words."""

from mi_deep.dsp.classes import is_rest
from mi_deep.online.status import CueResult, Screen
from mi_deep.online.visit.paradigm import Paradigm, Phase, Trial


class Screens:
    """Within a run the fixation point never leaves, and all else stands on it or just below."""

    def __init__(self, paradigm: Paradigm) -> None:
        self._paradigm, self._say = paradigm, paradigm.say

    def message(self, key: str, detail: str | None = None) -> Screen:
        return Screen(self._say(key), self._say(detail) if detail else "")

    def fixation(self, key: str | None = None) -> Screen:
        return Screen(self._say(key) if key else "", fixation=True)

    def ready(self) -> Screen:
        return Screen(self._say("ready"), waits_for="start")

    def instructions(self, feedback: bool) -> Screen:
        paradigm = self._paradigm
        lines = self._say("instructions").strip().splitlines()
        if not paradigm.beat:  # which has no ring
            live = "about_feedback" if paradigm.feedback in ("bars", "reward") else "about_results"
            lines.append(self._say(live if feedback else "about_calibration"))
        return Screen(
            self._say("ready"),
            instructions=tuple(filter(None, lines)),
            legend=tuple((cue.symbol, cue.title) for cue in paradigm.classes),
            waits_for="start",
        )

    def announcement(self, trial: Trial) -> Screen:
        return Screen(self._say("next", cue=trial.cue.title), self._how(trial), fixation=True)

    def invitation(self, trial: Trial) -> Screen:
        text = self._say("next", cue=trial.cue.title)
        return Screen(text, self._say("press_key"), fixation=True, waits_for="key")

    def cue(self, trial: Trial, phase: Phase, style: str | None, first: bool) -> Screen:
        """One phase of a trial. ``style`` is the kind of feedback, and None in calibration."""
        paradigm, cue = self._paradigm, trial.cue
        live = style == "bars" and not trial.executed
        return Screen(
            cue.title,
            " · ".join(filter(None, [self._how(trial), phase.text])),
            cue.symbol,
            imagining=cue.name,
            fixation=True,
            # A ring that kept time would pace the trials that are meant to run in silence.
            ring="evidence" if live else "none" if paradigm.beat else "time",
            seconds=sum(part.seconds for part in paradigm.phases_of(style is not None)),
            beat=first and paradigm.beat and trial.executed,
            tone=first and paradigm.tone and not paradigm.beat,
            bars="live" if live else "none",
            reward=0.0 if style == "reward" and not (trial.executed or trial.dropped) else None,
        )

    def verdict(self, result: CueResult | None) -> Screen:
        if result is None or result.probabilities is None:
            return self.fixation("no_result")
        titles = {cue.name: cue.title for cue in self._paradigm.classes}
        bars = {titles.get(name, name): p for name, p in result.probabilities.items()}
        decoded = titles.get(str(result.prediction), "")
        return Screen(decoded, self._say("decoded"), fixation=True, bars=bars)

    def block_result(self, correct: int, total: int) -> Screen:
        if not total:
            return self.fixation("no_result")
        text = self._say("block_result", correct=correct, total=total)
        return Screen(text, self._say("recognised"), fixation=True)

    def _how(self, trial: Trial) -> str:
        cue = trial.cue
        if is_rest(cue.name):  # which is neither imagined nor done
            return cue.hint or ""
        if trial.executed:
            return self._say("move")
        return self._say("imagine") if cue.hint is None else cue.hint
