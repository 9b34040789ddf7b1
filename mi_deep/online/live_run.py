"""Putting the live parts together, and taking them apart so that nothing is lost."""

import gc
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from threadpoolctl import ThreadpoolController

from mi_deep.errors import MiDeepError, listed
from mi_deep.files import write_atomically
from mi_deep.online.decoding.decoding import Outputs
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.interrupts import stop_on_signals
from mi_deep.online.loop import Loop
from mi_deep.online.operator.controls import Controls
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.operator.terminal import Terminal
from mi_deep.online.status import Screen, Status
from mi_deep.online.streams.boards import board_as_stream
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import Finder, LslSettings
from mi_deep.online.streams.markers import MarkerInlets
from mi_deep.online.streams.source import EegSource
from mi_deep.runtime.adaptation import decoder_file

if TYPE_CHECKING:  # online launches sooner without a visit's modules
    from mi_deep.online.visit.conductor import Conductor

# Python's default lets another thread keep the interpreter for 5 ms, ten times our latency.
_SWITCH_SECONDS = 0.0005


@dataclass(frozen=True)
class LiveSettings:
    """What ``online``, ``record`` and ``demo`` share."""

    source: StreamChoice = field(default_factory=StreamChoice)
    decoding: DecodingSettings = field(default_factory=DecodingSettings)
    lsl: LslSettings = field(default_factory=LslSettings)
    page: PageSettings | None = None
    markers: str | None = None
    duration: float | None = None
    save: Path | None = None

    def __post_init__(self) -> None:
        if self.duration is not None and self.duration <= 0:
            raise MiDeepError(f"duration={self.duration:g} must be a positive number of seconds.")
        if self.save and not self.decoding.learn:
            raise MiDeepError("save= writes what was learnt, so it needs learn=true.")


class LiveRun:
    """One sitting at one stream. Give it a decoder, a visit to record, or both, then ``run`` it."""

    def __init__(self, settings: LiveSettings, finder: Finder | None = None) -> None:
        self._settings = settings
        # Found before our threads start: the search deadlocks with one that loads a library.
        self._pools = ThreadpoolController()
        self._finder = finder or Finder(settings.lsl.scope)
        self.status = Status()
        self.controls = Controls(self.status)
        self.address: str | None = None
        self._chosen: LiveDecoder | None = None
        self._visit: Conductor | None = None

    def decode_with(self, chosen: LiveDecoder) -> None:
        self._settings.decoding.check(chosen.decoder)
        self._chosen, self.status.classes = chosen, chosen.decoder.classes

    def record(self, visit: "Conductor") -> None:
        paradigm, status = visit.paradigm, self.status
        if self._chosen and set(status.classes) != set(paradigm.names):
            raise MiDeepError(
                f"The decoder knows {listed(status.classes)}, but paradigm {paradigm.name} cues "
                f"{listed(paradigm.names)}. Choose a paradigm with its classes, or adapt it with "
                "base=."
            )
        if visit.plan.fit and not self._chosen:
            status.classes = paradigm.names
        self._visit = visit
        status.screen, status.trouble_text = Screen(), paradigm.say("bad_signal")
        status.between_runs = True

    def run(self) -> None:
        """Until the visit or the duration ends, the operator stops it, or Ctrl-C."""
        settings, status, visit = self._settings, self.status, self._visit
        prefix = settings.lsl.prefix
        own_markers = f"{prefix}-markers"
        if settings.save:  # find out now if it cannot be written
            probe = decoder_file(settings.save).with_suffix(".writable")
            write_atomically(probe, b"", durable=False)
            probe.unlink()
        with ExitStack() as stack:
            stack.enter_context(stop_on_signals(lambda: self.controls.act("stop")))
            stack.enter_context(closing(Terminal(status, settings.page is not None))).start()
            recorder = stack.enter_context(visit.opened(own_markers, status)) if visit else None
            markers = None
            if settings.markers:
                own = [own_markers] if visit else []
                markers = MarkerInlets(self._finder, settings.markers, status, own)
                stack.callback(markers.close)
            outputs = Outputs(prefix, status.classes) if status.classes else None
            choice = stack.enter_context(board_as_stream(settings.source, prefix, status))
            source = EegSource(self._finder, choice, status)
            loop = Loop(source, status, settings.decoding, outputs, markers, recorder)
            if not loop.connect(self._chosen):
                return
            stack.callback(self._save, loop)
            browser_opened = self._serve_page(loop, stack)
            if visit:
                stack.enter_context(visit.conducting(loop, status, self.controls, browser_opened))
            stack.enter_context(_low_latency(self._pools))
            loop.run(settings.duration)

    def _save(self, loop: Loop) -> None:
        if not ((path := self._settings.save) and (learnt := loop.learnt())):
            return
        if (count := self.status.n_learnt or 0) or not decoder_file(path).exists():
            self.status.tell(f"Saved {learnt.save(path)}. Trials learnt from: {count}.")
        else:
            self.status.warn(f"No trial was learnt from, so {path} stays as it was.")

    def _serve_page(self, loop: Loop, stack: ExitStack) -> bool:
        """Whether a browser was opened."""
        if self._settings.page is None:
            return False
        from mi_deep.online.operator.page.server import PageServer, open_browser

        server = PageServer(self._settings.page.port, self.status, self.controls, loop)
        stack.callback(server.close)
        self.address = server.address
        self.status.tell(f"The page is at {server.address}")
        return self._settings.page.browser and open_browser(server.address)


@contextmanager
def _low_latency(pools: ThreadpoolController) -> Iterator[None]:
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.freeze()  # or a full collection walks every imported module, for tens of milliseconds
    try:
        with pools.limit(limits=1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
