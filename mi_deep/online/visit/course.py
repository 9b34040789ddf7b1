"""The course of a visit: practice, runs, the fits between them, and its ending."""

import itertools
import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.loop import Loop
from mi_deep.online.saving.recorder import Recorder
from mi_deep.online.status import Status
from mi_deep.online.visit.presenter import Presenter, Stopped
from mi_deep.online.visit.refit import Fit, Refit
from mi_deep.online.visit.summary import Summary
from mi_deep.runtime.adaptation import Snapshot
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.metadata import FILE_NAME

_RELOAD_SECONDS = 5.0


@dataclass(frozen=True)
class Plan:
    """``runs`` in all. Each has feedback if there is a decoder by then, and calibrates if not.

    ``fit`` makes decoders, in numbered folders under ``folder``: after a calibration run, on
    request, and with ``always_refit`` between any two runs. It needs the electrodes ``needed``.
    """

    runs: int
    folder: Path
    fit: Fit | None = None
    always_refit: bool = False
    needed: tuple[str, ...] = ()


class Visit(threading.Thread):
    """Ends the live run when it is through. ``failure`` is what the user must hear of then."""

    def __init__(
        self,
        plan: Plan,
        presenter: Presenter,
        summary: Summary,
        loop: Loop,
        recorder: Recorder,
        status: Status,
        keyboard: bool,
    ) -> None:
        super().__init__(daemon=True)
        self._plan, self._presenter, self._summary = plan, presenter, summary
        self._loop, self._recorder, self._status = loop, recorder, status
        self._keyboard = keyboard
        self._finished: list[Path] = []
        self._saved = threading.Event()
        self._fitted_on = 0
        self._file_has_cues = False
        self._learnt_folder: Path | None = None
        self._n_learnt_saved = 0
        self.failure: Exception | None = None

    def run(self) -> None:
        status = self._status
        try:
            self._presenter.wait_until(lambda: status.state == "streaming")
            for number in itertools.count(1):
                self._one_run(number, max(number, self._plan.runs))
                if number >= self._plan.runs and not self._wants_another():
                    break
        except Stopped:
            pass
        except Exception as error:
            self.failure = error
        finally:
            status.show(self._presenter.screens.message("thanks"))
            status.stopping = True

    def conclude(self) -> None:
        """Once this thread and the loop have ended."""
        if self._summary.runs:
            self._keep(self._loop.learnt())
            self._status.summary = self._summary.as_html()
            if not self._summary.unsaved:
                self._status.tell(f"The summary of this visit is {self._summary.page}")

    def _one_run(self, number: int, of: int) -> None:
        plan, status, presenter = self._plan, self._status, self._presenter
        self._await_start(f"run {number} of {of}")
        feedback, cued, complete = bool(status.decoder), presenter.n_cued, False
        self._file_has_cues = True
        try:
            kind = "Feedback" if feedback else "Calibration"
            presenter.present(f"{kind}, run {number} of {of}", feedback)
            complete = True
        finally:
            if trials := presenter.n_cued - cued:
                self._report(self._summary.add_run(feedback, trials, complete))
        self._keep(self._on_loop(self._loop.learnt))
        if plan.fit and (not feedback or (plan.always_refit and number < of)):
            self._refit()

    def _await_start(self, run: str) -> None:
        """The participant is instructed before the first run of each kind."""
        status, presenter = self._status, self._presenter
        self._end_file()
        while True:
            status.stage, feedback = f"Before {run}", bool(status.decoder)
            kinds = {earlier["kind"] == "feedback" for earlier in self._summary.runs}
            screens = presenter.screens
            screen = screens.ready() if feedback in kinds else screens.instructions(feedback)
            can_refit = self._plan.fit is not None and len(self._finished) > self._fitted_on
            request = presenter.ask(screen, ("practice", "refit") if can_refit else ("practice",))
            if request == "go":
                return
            if request == "practice":
                presenter.practise(feedback)
            else:
                self._refit()

    def _wants_another(self) -> bool:
        status, last_seen = self._status, time.monotonic()

        def abandoned() -> bool:
            nonlocal last_seen
            if self._keyboard or status.viewers:
                last_seen = time.monotonic()
            return time.monotonic() - last_seen > _RELOAD_SECONDS

        status.stage, status.summary = "All runs are done", self._summary.as_html()
        screen = replace(self._presenter.screens.message("thanks"), waits_for="finish")
        if self._presenter.ask(screen, ("another",), abandoned) != "another":
            return False
        status.summary = ""
        return True

    def _end_file(self) -> None:
        if self._file_has_cues:
            self._finished, self._saved = self._on_loop(self._recorder.end_run)
            self._file_has_cues = False

    def _refit(self) -> None:
        plan, status, presenter = self._plan, self._status, self._presenter
        assert plan.fit
        status.stage = "Fitting and scoring a decoder"
        status.show(presenter.screens.message("rest", "fitting"))
        self._end_file()
        presenter.wait_until(self._saved.is_set)
        out = self._new_decoder_folder()
        try:
            with closing(Refit(plan.fit, self._finished, status.left_out, out)) as refit:
                presenter.wait_until(refit.done)
                account = refit.account()
            decoder = Decoder.load(out)
            self._on_loop(lambda: self._loop.use(LiveDecoder(decoder, str(out), account)))
        except (MiDeepError, OSError) as error:
            if status.decoder:
                status.warn(f"The refit failed, so the decoder stays as it was. {error}")
            else:
                self._summary.unfitted = (
                    f"The fit failed, so any next run calibrates again. {error}"
                )
                status.warn(self._summary.unfitted)
                self.failure = MiDeepError(f"The recording is saved, but has no decoder. {error}")
            return
        self.failure, self._fitted_on = None, len(self._finished)
        self._summary.decoder, self._learnt_folder = out, None
        self._summary.note_decoder()
        presenter.mark_now(f"decoder/{out.name}")
        status.tell(f"Now decoding with {out}")
        self._keep(None)

    def _new_decoder_folder(self) -> Path:
        folders = (self._plan.folder / f"decoder-{number:02d}" for number in itertools.count(1))
        return next(folder for folder in folders if not folder.exists())

    def _keep(self, learnt: Snapshot | None) -> None:
        """A full disk is no reason to stop the runs, which the recorder holds on to."""
        status = self._status
        try:
            if learnt and (count := status.n_learnt or 0) > self._n_learnt_saved:
                self._learnt_folder = self._learnt_folder or self._new_decoder_folder()
                learnt.save(self._learnt_folder / FILE_NAME)
                self._summary.decoder, self._n_learnt_saved = self._learnt_folder, count
                status.tell(f"Saved {self._learnt_folder}. Trials learnt from: {count}.")
            self._summary.save()
        except MiDeepError as error:
            self._summary.unsaved = f"The decoder or the summary is not saved. {error}"
            status.warn(self._summary.unsaved)

    def _report(self, run: dict[str, Any]) -> None:
        correct, scored = run["correct"], run["scored"]
        if not scored:
            return
        score = f"Run {run['number']}: {correct} of {scored} cues correct ({correct / scored:.0%})"
        if run["above_chance"]:
            self._status.tell(f"{score}, which is above chance.")
        else:
            self._status.warn(f"{score}, which guessing could also give.")

    def _on_loop(self, function: Callable[[], Any]) -> Any:
        future = self._loop.call(function)
        self._presenter.wait_until(future.done)
        return future.result()
