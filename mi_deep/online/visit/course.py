"""The course of a visit: calibration, fine-tuning, feedback runs and refits between them."""

import itertools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.stats import binom

from mi_deep.errors import MiDeepError
from mi_deep.online.loop import Loop
from mi_deep.online.saving.recorder import Recorder
from mi_deep.online.status import Screen, Status
from mi_deep.online.visit.presenter import Presenter, Stopped
from mi_deep.online.visit.refit import Fit, Refit
from mi_deep.runtime.decoder import Decoder

_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Plan:
    """``runs`` in all. Each has feedback if there is a decoder by then, and calibrates if not.

    ``fit`` makes decoders, in numbered folders under ``decoders``: after a calibration run, on
    request, and with ``always_refit`` between any two runs.
    """

    runs: int
    decoders: Path
    fit: Fit | None = None
    always_refit: bool = False


class Visit(threading.Thread):
    """Ends the session when the plan is through. ``failure`` is what the user must hear of then."""

    def __init__(
        self,
        plan: Plan,
        presenter: Presenter,
        loop: Loop,
        recorder: Recorder,
        status: Status,
        n_classes: int,
    ) -> None:
        super().__init__(daemon=True)
        self._plan, self._presenter, self._loop = plan, presenter, loop
        self._recorder, self._status, self._n_classes = recorder, status, n_classes
        self._finished: list[Path] = []
        self._saved = threading.Event()
        self._fitted_on = 0
        self.failure: Exception | None = None

    def run(self) -> None:
        try:
            self._presenter.wait_until(lambda: self._status.state == "streaming")
            for number in range(1, self._plan.runs + 1):
                self._one_run(number)
            self._status.stage = "Finished"
        except Stopped:
            self._status.stage = "Stopped"
        except Exception as error:
            self.failure = error
        finally:
            self._status.show(Screen("Thank you"))
            self._status.stopping = True

    def _one_run(self, number: int) -> None:
        plan, status = self._plan, self._status
        self._await_start(number)
        feedback, first_result = bool(status.decoder), len(status.results)
        kind = "Feedback" if feedback else "Calibration"
        self._presenter.present(f"{kind}, run {number} of {plan.runs}", feedback)
        if feedback:
            self._report(number, *status.score(first_result))
        last = number == plan.runs
        refit = plan.fit is not None and (not feedback or (plan.always_refit and not last))
        if refit or not last:
            self._finished, self._saved = self._on_loop(self._recorder.end_run)
        if refit:
            self._refit()

    def _await_start(self, number: int) -> None:
        status = self._status
        while True:
            status.stage = f"Before run {number} of {self._plan.runs}"
            status.can_refit = self._plan.fit is not None and len(self._finished) > self._fitted_on
            request = self._presenter.ask(Screen("Ready when you are", waits_for="start"))
            status.can_refit = False
            if request == "go":
                return
            self._refit()

    def _refit(self) -> None:
        plan, status = self._plan, self._status
        assert plan.fit
        status.stage = "Fine-tuning"
        status.show(Screen("Rest", "The decoder is learning"))
        self._presenter.wait_until(self._saved.is_set)
        folders = (plan.decoders / f"decoder-{number:02d}" for number in itertools.count(1))
        out = next(folder for folder in folders if not folder.exists())
        try:
            with closing(Refit(plan.fit, self._finished, out)) as refit:
                self._presenter.wait_until(refit.done)
                refit.check()
            decoder = Decoder.load(out)
            self._on_loop(lambda: self._loop.use(decoder, str(out)))
        except (MiDeepError, OSError) as error:
            if status.decoder:
                status.warn(f"The refit failed, so the decoder stays as it was. {error}")
            else:
                status.warn(f"Fine-tuning failed, so any next run calibrates again. {error}")
                self.failure = MiDeepError(f"The recording is saved, but has no decoder. {error}")
            return
        self.failure, self._fitted_on = None, len(self._finished)
        self._presenter.mark_now(f"decoder/{out.name}")
        status.tell(f"Now decoding with {out}")

    def _report(self, number: int, correct: int, scored: int) -> None:
        if not scored:
            return
        score = f"Run {number}: {correct} of {scored} cues correct ({correct / scored:.0%})"
        if binom.sf(correct - 1, scored, 1 / self._n_classes) < _SIGNIFICANCE:
            self._status.tell(f"{score}, which is above chance.")
        else:
            self._status.warn(f"{score}, which guessing could also give.")

    def _on_loop(self, function: Callable[[], Any]) -> Any:
        future: Future = self._loop.call(function)
        self._presenter.wait_until(future.done)
        return future.result()
