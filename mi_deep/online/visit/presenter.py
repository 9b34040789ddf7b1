"""Taking the participant through one run of a paradigm, and stamping each cue as it appears."""

import queue
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
import pylsl

from mi_deep.online.operator.controls import Controls
from mi_deep.online.status import CueResult, Screen, Status
from mi_deep.online.visit.paradigm import Paradigm, Trial

_POLL_SECONDS = 0.05
_APPEARANCE_SECONDS = 0.25
_REWARD_SECONDS = 0.5
_REWARD_MARKER = "vibrate/200"
_RESULT_SECONDS = 2.0
_SCORING_SECONDS = 1.0
_LEAD_OUT_SECONDS = 1.5


class Stopped(Exception):
    """The session has been told to end."""


class Presenter:
    """``mark(time, text)`` publishes and records a marker. If ``unattended``, no key is awaited."""

    def __init__(
        self,
        paradigm: Paradigm,
        status: Status,
        controls: Controls,
        mark: Callable[[float, str], None],
        unattended: bool,
        seed: int | None,
    ) -> None:
        self._paradigm, self._status, self._controls = paradigm, status, controls
        self._mark, self._unattended = mark, unattended
        self._random = np.random.default_rng(seed)
        self._due = pylsl.local_clock()
        self._was_viewed = self._told_hidden = False

    def present(self, title: str, feedback: bool) -> None:
        paradigm, status = self._paradigm, self._status
        blocks = paradigm.blocks(feedback, self._random)
        style = paradigm.feedback if feedback else None
        total, done = sum(map(len, blocks)), 0
        self._due, self._was_viewed = pylsl.local_clock(), False
        status.stage = title
        self._show(Screen("Get ready"), "run/feedback" if feedback else "run/calibration")
        self._hold(paradigm.lead_in)
        for block in blocks:
            first_result = len(status.results)
            for trial in block:
                done += 1
                status.stage = f"{title}, trial {done} of {total}"
                if self._await_readiness() or trial is block[0]:
                    self._prepare(trial, style)
                self._trial(trial, style)
            if style == "block_result":
                cued = sum(not (trial.executed or trial.dropped) for trial in block)
                self._results(first_result, cued)
                status.show(Screen("{} of {}".format(*status.score(first_result)), "recognised"))
                self._hold(_RESULT_SECONDS)
        self._show(Screen("Rest"), "run/end")
        self._hold(_LEAD_OUT_SECONDS)

    def ask(self, screen: Screen) -> str:
        """Show a screen that waits, and return the request that ends the wait."""
        requests = self._controls.requests
        while not requests.empty():
            requests.get()
        if self._unattended:
            return "go"
        self._status.show(screen)
        self.wait_until(lambda: not requests.empty())
        return requests.get()

    def mark_now(self, text: str) -> None:
        self._mark(pylsl.local_clock(), text)

    def wait_until(self, condition: Callable[[], object]) -> None:
        while not condition():
            if self._status.stopping:
                raise Stopped
            time.sleep(_POLL_SECONDS)
        self._due = pylsl.local_clock()

    def _await_readiness(self) -> bool:
        """Give no cue that would go unseen or unrecorded. True if it had to wait."""
        status = self._status
        if self._was_viewed and not status.viewers:
            status.paused = status.paused or not self._unattended
            if status.paused:
                status.warn(
                    "The page has been closed. The run is paused: open it again and resume."
                )
            else:
                status.warn("The page has been closed. Cues go on here.")
        self._was_viewed = status.viewers > 0
        if not status.paused and status.state == "streaming":
            return False
        self._show(Screen("Pause"), "run/pause")
        self.wait_until(lambda: not status.paused and status.state == "streaming")
        self._show(Screen("Get ready"), "run/resume")
        self._hold(self._paradigm.lead_in)
        return True

    def _prepare(self, trial: Trial, style: str | None) -> None:
        cue = trial.cue
        if not self._paradigm.prepare:
            return
        if self._paradigm.announce:
            self._show(Screen(f"Next: {cue.text or cue.name}", _how(trial)), f"announce/{cue.name}")
        else:
            self._status.show(Screen(symbol="+"))
        if style != "self_paced":
            self._hold(self._paradigm.prepare)

    def _trial(self, trial: Trial, style: str | None) -> None:
        paradigm, status, cue = self._paradigm, self._status, trial.cue
        text, first_result = cue.text or cue.name, len(status.results)
        if style == "self_paced":
            self.ask(Screen(f"Next: {text}", "Press the space bar to begin", waits_for="key"))
        scored = not (trial.executed or trial.dropped)
        bars: Literal["live", "none"] = "live" if style == "bars" else "none"
        phases = paradigm.phases_of(style is not None)
        for phase in phases:
            detail = " · ".join(filter(None, [_how(trial), phase.text]))
            screen = Screen(text, detail, cue.symbol, cue.name, bars=bars)
            if phase is phases[0]:
                self._show(replace(screen, beat=paradigm.beat and trial.executed), trial.marker)
            if style == "reward" and scored:
                self._hold_with_rewards(screen, phase.seconds)
                continue
            if phase is not phases[0]:
                status.show(screen)
            self._hold(phase.seconds)
        if style == "self_paced" and scored:
            status.show(Screen())
            status.show(self._verdict(self._results(first_result, 1)))
            self._hold(_RESULT_SECONDS)
        if rest := self._random.uniform(*paradigm.rest):
            status.show(Screen())
            self._hold(rest)

    def _hold_with_rewards(self, screen: Screen, seconds: float) -> None:
        """Each half second in which the cued class leads fills the bar by one step."""
        status, steps, earned = self._status, max(1, round(seconds / _REWARD_SECONDS)), 0
        status.show(replace(screen, reward=0.0))
        for _ in range(steps):
            self._hold(seconds / steps)
            now = status.probabilities
            if now and max(now, key=now.__getitem__) == screen.imagining:
                earned += 1
                status.show(replace(screen, reward=earned / steps))
                self.mark_now(_REWARD_MARKER)

    def _results(self, since: int, count: int) -> list[CueResult]:
        deadline = pylsl.local_clock() + _SCORING_SECONDS
        results = self._status.results
        self.wait_until(lambda: len(results) >= since + count or pylsl.local_clock() > deadline)
        return results[since:]

    def _verdict(self, results: list[CueResult]) -> Screen:
        if not results or results[-1].probabilities is None:
            return Screen("No result")
        texts = {cue.name: cue.text or cue.name for cue in self._paradigm.classes}
        decoded = texts.get(str(results[-1].prediction), "")
        return Screen(decoded, "was decoded", bars=results[-1].probabilities)

    def _show(self, screen: Screen, marker: str) -> None:
        """Mark the moment at which a page drew the screen; without a page, now."""
        status, stamp = self._status, pylsl.local_clock()
        status.show(screen := replace(screen, timed=True))
        try:
            while status.viewers:
                number, drawn = self._controls.appeared.get(timeout=_APPEARANCE_SECONDS)
                if number == screen.number:
                    stamp = drawn
                    break
        except queue.Empty:
            if not self._told_hidden:
                self._told_hidden = True
                status.warn("The page is hidden or slow, so a cue is stamped when it was sent.")
        self._mark(stamp, marker)

    def _hold(self, seconds: float) -> None:
        """Deadlines add up, so that a beat does not drift, unless one was missed by far."""
        self._due = max(self._due, pylsl.local_clock() - 2 * _APPEARANCE_SECONDS) + seconds
        while not self._status.stopping:
            if (left := self._due - pylsl.local_clock()) <= 0:
                return
            time.sleep(min(left, _POLL_SECONDS))
        raise Stopped


def _how(trial: Trial) -> str:
    return "Move" if trial.executed else "Imagine"
