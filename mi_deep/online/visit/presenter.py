"""Taking the participant through one run of a paradigm, and stamping each cue as it appears."""

import queue
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pylsl

from mi_deep.online.operator.controls import Controls
from mi_deep.online.status import CueResult, Screen, Status
from mi_deep.online.visit.paradigm import Paradigm, Trial
from mi_deep.online.visit.screens import Screens

_POLL_SECONDS = 0.05
_APPEARANCE_SECONDS = 0.25
_REWARD_SECONDS = 0.5
_REWARD_MARKER = "vibrate/200"
_RESULT_SECONDS = 2.0
_SCORING_SECONDS = 1.0
_LEAD_OUT_SECONDS = 1.5
_ALIGNING_SECONDS = 45.0


class Stopped(Exception):
    """The visit has been told to end."""


class Presenter:
    """If ``unattended``, no key is awaited.

    ``mark(time, text)`` publishes and records a marker, and ``end_trial(time)`` closes a cue.
    """

    def __init__(
        self,
        paradigm: Paradigm,
        status: Status,
        controls: Controls,
        mark: Callable[[float, str], None],
        end_trial: Callable[[float], None],
        unattended: bool,
        seed: int | None,
    ) -> None:
        self._paradigm, self._status, self._controls = paradigm, status, controls
        self._mark, self._end_trial, self._unattended = mark, end_trial, unattended
        self.screens = Screens(paradigm)
        self.n_cued = 0
        self._random = np.random.default_rng(seed)
        self._due = pylsl.local_clock()
        self._was_viewed = self._told_hidden = False

    def present(self, title: str, feedback: bool) -> None:
        self._await_alignment()
        opening = self.screens.fixation("get_ready")
        self._show(opening, "run/feedback" if feedback else "run/calibration")
        self._status.between_runs = False
        try:
            self._go_through(title, self._paradigm.blocks(feedback, self._random), feedback)
        finally:
            self._status.between_runs = True
        self._show(self.screens.message("rest"), "run/end")
        self._hold(_LEAD_OUT_SECONDS)

    def practise(self, feedback: bool) -> None:
        """Each cue once, as it will look. None is scored or learnt from, or sends a command."""
        self._await_alignment()
        self._show(self.screens.fixation("practice"), "run/practice")
        self._go_through("Practice", self._paradigm.practice_blocks(), feedback)

    def ask(
        self, screen: Screen, offers: tuple[str, ...] = (), abandoned: Callable[[], bool] = bool
    ) -> str:
        """Show a screen that waits, and return the request that ends the wait."""
        requests = self._controls.requests
        while not requests.empty():
            requests.get()
        if self._unattended:
            return "go"
        self._status.offers = offers
        self._status.show(screen)
        try:
            self.wait_until(lambda: not requests.empty() or abandoned())
        finally:
            self._status.offers = ()
        return "go" if requests.empty() else requests.get()

    def mark_now(self, text: str) -> None:
        self._mark(pylsl.local_clock(), text)

    def wait_until(self, condition: Callable[[], object], at_most: float = np.inf) -> None:
        deadline = pylsl.local_clock() + at_most
        while not condition() and pylsl.local_clock() < deadline:
            if self._status.stopping:
                raise Stopped
            time.sleep(_POLL_SECONDS)
        self._due = pylsl.local_clock()

    def _go_through(self, title: str, blocks: list[list[Trial]], feedback: bool) -> None:
        status, style = self._status, self._paradigm.feedback if feedback else None
        total, done = sum(map(len, blocks)), 0
        self._due, self._was_viewed = pylsl.local_clock(), False
        status.stage = title
        self._hold(self._paradigm.lead_in)
        for block in blocks:
            first_result = len(status.results)
            for trial in block:
                done += 1
                status.stage, status.progress = f"{title}, trial {done} of {total}", done / total
                self._lead_up(trial, style, opens_block=trial is block[0])
                self._trial(trial, style)
            if style == "block_result" and (cued := sum(trial.is_scored for trial in block)):
                self._results(first_result, cued)
                status.show(self.screens.block_result(*status.score(first_result)))
                self._hold(_RESULT_SECONDS)
        status.progress = 0.0

    def _await_alignment(self) -> None:
        status = self._status
        if status.aligning:
            status.stage = "Aligning the decoder"
            status.show(self.screens.fixation("aligning"))
            self.wait_until(lambda: not status.aligning, _ALIGNING_SECONDS)
        if status.aligning:
            status.warn("The decoder has too little good signal to align on. Cues begin even so.")

    def _lead_up(self, trial: Trial, style: str | None, opens_block: bool) -> None:
        """Until the cue is due. A pause or a lost stream on the way begins this anew."""
        prepares = self._await_readiness() or opens_block
        while True:
            if prepares:
                self._prepare(trial, style)
            if style == "self_paced":
                self.ask(self.screens.invitation(trial), abandoned=self._must_wait)
            if not (prepares := self._await_readiness()):
                return

    def _must_wait(self) -> bool:
        return self._status.paused or self._status.state != "streaming"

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
        if not self._must_wait():
            return False
        self._show(self.screens.message("pause"), "run/pause")
        self.wait_until(lambda: not self._must_wait())
        self._show(self.screens.fixation("get_ready"), "run/resume")
        self._hold(self._paradigm.lead_in)
        return True

    def _prepare(self, trial: Trial, style: str | None) -> None:
        if not self._paradigm.prepare:
            return
        if self._paradigm.announce:
            self._show(self.screens.announcement(trial), f"announce/{trial.cue.name}")
        else:
            self._status.show(self.screens.fixation())
        if style != "self_paced":
            self._hold(self._paradigm.prepare)

    def _trial(self, trial: Trial, style: str | None) -> None:
        paradigm, status, screens = self._paradigm, self._status, self.screens
        first_result = len(status.results)
        for number, phase in enumerate(paradigm.phases_of(style is not None)):
            screen = screens.cue(trial, phase, style, first=number == 0)
            if number == 0:
                self._show(screen, trial.marker)
                self.n_cued += trial.is_scored
            else:
                status.show(screen)
            if screen.reward is None:
                self._hold(phase.seconds)
            else:
                self._hold_with_rewards(replace(screen, tone=False), phase.seconds)
        self._end_trial(pylsl.local_clock())
        if style == "self_paced" and trial.is_scored:
            status.show(screens.fixation())
            status.show(screens.verdict(next(iter(self._results(first_result, 1)), None)))
            self._hold(_RESULT_SECONDS)
        if rest := self._random.uniform(*paradigm.rest):
            status.show(screens.fixation())
            self._hold(rest)

    def _hold_with_rewards(self, screen: Screen, seconds: float) -> None:
        """Each half second in which the cued class leads fills the ring by one step."""
        status, steps, earned = self._status, max(1, round(seconds / _REWARD_SECONDS)), 0
        for _ in range(steps):
            self._hold(seconds / steps)
            now = status.probabilities
            if now and max(now, key=now.__getitem__) == screen.imagining:
                earned += 1
                status.show(replace(screen, reward=earned / steps))
                self.mark_now(_REWARD_MARKER)

    def _results(self, since: int, count: int) -> list[CueResult]:
        results = self._status.results
        self.wait_until(lambda: len(results) >= since + count, _SCORING_SECONDS)
        return results[since:]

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
