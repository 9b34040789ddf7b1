"""A visit's part in a live run: its recorder, its marker stream and its thread."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from mi_deep.dsp.electrodes import find_channels
from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.montage import montage_warnings
from mi_deep.online.loop import Loop
from mi_deep.online.operator.controls import KEYS, Controls, has_keyboard
from mi_deep.online.saving.recorder import Destination, Recorder
from mi_deep.online.status import Status
from mi_deep.online.streams.lsl import text_outlet
from mi_deep.online.visit.course import Plan, Visit
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.online.visit.presenter import Presenter
from mi_deep.online.visit.summary import Summary


@dataclass
class Conductor:
    """``unattended`` starts runs and trials unasked; by default, if there is nobody to ask."""

    paradigm: Paradigm
    destination: Destination
    plan: Plan
    unattended: bool | None = None
    seed: int | None = None

    @contextmanager
    def opened(self, marker_stream: str, status: Status) -> Iterator[Recorder]:
        """Before the EEG is looked for, so that a folder that cannot be written shows at once."""
        task = {
            "paradigm": self.paradigm.name,
            "classes": self.paradigm.names,
            "window": self.paradigm.window,
            "simulated": self.destination.simulated,
        }
        with closing(Recorder(self.destination, task, status)) as self._recorder:
            self._recorder.prepare()
            self._cues = text_outlet(marker_stream)
            try:
                yield self._recorder
            finally:
                del self._cues

    @contextmanager
    def conducting(
        self, loop: Loop, status: Status, controls: Controls, browser: bool
    ) -> Iterator[None]:
        self._check_montage(loop, status)
        if keyboard := has_keyboard():
            controls.listen_to_keyboard()
            status.tell(KEYS)
        unattended = not (keyboard or browser) if self.unattended is None else self.unattended
        if unattended and self.unattended is None:
            status.tell("No keyboard or browser: runs start by themselves (autostart=).")

        def mark(time: float, text: str) -> None:
            self._cues.push_sample([text], time)
            loop.mark(time, text)

        paradigm, plan = self.paradigm, self.plan
        presenter = Presenter(
            paradigm, status, controls, mark, loop.end_trial, unattended, self.seed
        )
        summary = Summary(plan.folder, self.destination, paradigm, status)
        visit = Visit(plan, presenter, summary, loop, self._recorder, status, keyboard)
        visit.start()
        try:
            yield
        finally:
            status.stopping = True
            visit.join()
            visit.conclude()
        if visit.failure:
            raise visit.failure

    def _check_montage(self, loop: Loop, status: Status) -> None:
        """Now, and not once somebody has sat through a calibration."""
        try:
            find_channels(self.plan.needed, loop.electrodes)
        except MiDeepError as error:
            raise MiDeepError(f"{error} Choose among them with signal.channels=[...].") from error
        if not status.decoder:
            for warning in montage_warnings(loop.electrodes):
                status.warn(warning)
