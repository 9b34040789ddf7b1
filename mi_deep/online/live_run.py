"""Putting the live parts together, and taking them apart so that nothing is lost."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

import pylsl
from threadpoolctl import threadpool_limits

from mi_deep.errors import MiDeepError, listed
from mi_deep.online.decoding.decoding import DecodingSettings, Outputs
from mi_deep.online.interrupts import stop_on_signals
from mi_deep.online.loop import Loop
from mi_deep.online.operator.controls import KEYS, Controls, has_keyboard
from mi_deep.online.operator.page.server import PageServer, PageSettings, open_browser
from mi_deep.online.operator.terminal import Terminal
from mi_deep.online.saving.recorder import Destination, Recorder
from mi_deep.online.status import Screen, Status
from mi_deep.online.streams.connection import StreamChoice
from mi_deep.online.streams.lsl import Finder, LslSettings, text_outlet
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.source import EegSource
from mi_deep.online.visit.course import Plan, Visit
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.online.visit.presenter import Presenter
from mi_deep.runtime.decoder import Decoder

# Python's default lets another thread keep the interpreter for 5 ms, ten times our latency.
_SWITCH_SECONDS = 0.0005


@dataclass(frozen=True)
class LiveSettings:
    """What ``online``, ``record`` and ``demo`` share. ``configs/live.yaml`` explains each one."""

    source: StreamChoice = field(default_factory=StreamChoice)
    decoding: DecodingSettings = field(default_factory=DecodingSettings)
    lsl: LslSettings = field(default_factory=LslSettings)
    page: PageSettings | None = None
    markers: str | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        if self.duration is not None and self.duration <= 0:
            raise MiDeepError(f"duration={self.duration:g} must be a positive number of seconds.")


class LiveRun:
    """One sitting at one stream. Give it a decoder, a visit to record, or both, then ``run`` it."""

    def __init__(self, settings: LiveSettings, finder: Finder | None = None) -> None:
        self._settings = settings
        self._finder = finder or Finder(settings.lsl.scope)
        self.status = Status()
        self.controls = Controls(self.status)
        self.address: str | None = None
        self._decoder: tuple[Decoder, str] | None = None
        self._classes: Sequence[str] = ()
        self._visit: tuple[Paradigm, Destination, Plan, bool | None, int | None] | None = None

    def decode_with(self, decoder: Decoder, name: str) -> None:
        self._decoder, self._classes = (decoder, name), decoder.classes

    def record(
        self,
        paradigm: Paradigm,
        destination: Destination,
        plan: Plan,
        unattended: bool | None = None,
        seed: int | None = None,
    ) -> None:
        """``unattended`` starts runs and trials unasked; by default, if there is nobody to ask."""
        classes = [cue.name for cue in paradigm.classes]
        if self._decoder and set(self._classes) != set(classes):
            raise MiDeepError(
                f"The decoder knows {listed(self._classes)}, but paradigm {paradigm.name} cues "
                f"{listed(classes)}. Choose a paradigm with its classes, or adapt it with base=."
            )
        if plan.fit and not self._decoder:
            self._classes = classes
        self._visit = (paradigm, destination, plan, unattended, seed)
        self.status.screen = Screen("Connecting")

    def run(self) -> None:
        """Until the visit or the duration ends, the operator stops it, or Ctrl-C."""
        settings, status, prefix = self._settings, self.status, self._settings.lsl.prefix
        with ExitStack() as stack:
            stack.enter_context(stop_on_signals(lambda: self.controls.act("stop")))
            (terminal := Terminal(status)).start()
            stack.callback(terminal.close)
            recorder = self._open_recorder(stack)
            markers = None
            if settings.markers:
                own = [f"{prefix}-markers"] if recorder else []
                markers = MarkerInlets(self._finder, settings.markers, status, own)
                stack.callback(markers.close)
            status.classes = list(self._classes)
            outputs = Outputs(prefix, self._classes) if self._classes else None
            cues = text_outlet(f"{prefix}-markers") if recorder else None
            source = EegSource(self._finder, settings.source, status)
            loop = Loop(source, status, settings.decoding, outputs, markers, recorder)
            if self._decoder:
                loop.use(*self._decoder)
            if not loop.connect():
                return
            browser_opened = self._serve_page(loop, stack)
            if recorder:
                stack.enter_context(self._conduct(loop, recorder, cues, browser_opened))
            stack.enter_context(_low_latency())
            loop.run(settings.duration)

    def _open_recorder(self, stack: ExitStack) -> Recorder | None:
        if self._visit is None:
            return None
        paradigm, destination, *_ = self._visit
        classes = [cue.name for cue in paradigm.classes]
        task = {
            "paradigm": paradigm.name,
            "classes": classes,
            "window": paradigm.window,
            "simulated": destination.simulated,
        }
        recorder = Recorder(destination, task, self.status)
        stack.callback(recorder.close)
        recorder.prepare()
        return recorder

    def _serve_page(self, loop: Loop, stack: ExitStack) -> bool:
        """Whether a browser was opened."""
        if self._settings.page is None:
            return False
        server = PageServer(self._settings.page.port, self.status, self.controls, loop)
        stack.callback(server.close)
        self.address = server.address
        self.status.tell(f"The page is at {server.address}")
        return self._settings.page.browser and open_browser(server.address)

    @contextmanager
    def _conduct(
        self, loop: Loop, recorder: Recorder, cues: pylsl.StreamOutlet, browser: bool
    ) -> Iterator[None]:
        assert self._visit
        paradigm, _, plan, unattended, seed = self._visit
        keyboard = has_keyboard()
        if keyboard:
            self.controls.listen_to_keyboard()
            self.status.tell(KEYS)
        if unattended is None:
            unattended = not (keyboard or browser)
            if unattended:
                self.status.tell("No keyboard or browser: runs start by themselves (autostart=).")

        def mark(time: float, text: str) -> None:
            cues.push_sample([text], time)
            loop.mark(time, text)

        presenter = Presenter(paradigm, self.status, self.controls, mark, unattended, seed)
        visit = Visit(plan, presenter, loop, recorder, self.status, len(paradigm.classes))
        visit.start()
        try:
            yield
        finally:
            self.status.stopping = True
            visit.join()
        if visit.failure:
            raise visit.failure


@contextmanager
def _low_latency() -> Iterator[None]:
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # or a full collection walks every imported module, for tens of milliseconds
    try:
        with threadpool_limits(1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
