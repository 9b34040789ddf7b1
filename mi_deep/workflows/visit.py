"""A participant's visit: the live run, joined to the training that it may not import itself."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.streams.player import Participant
from mi_deep.online.visit.conductor import Conductor
from mi_deep.online.visit.course import Plan
from mi_deep.online.visit.history import DERIVATIVES
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.runtime.decoder import Decoder
from mi_deep.settings import from_mapping
from mi_deep.workflows.simulation import in_background, simulated_stream_name
from mi_deep.workflows.visit_fit import VisitFit

_RUNS_WITH_FEEDBACK = 3


@dataclass(frozen=True)
class VisitSettings:
    """``configs/record.yaml`` explains each one."""

    subject: str
    session: str | None = None
    out: Path = Path("recordings")
    decoder: Path | None = None
    base: str | None = None
    model: str | None = None
    signal: dict[str, Any] = field(default_factory=dict)
    runs: int | None = None
    refit: bool = False
    autostart: bool | None = None
    simulate: bool = False
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.base and self.model:
            raise MiDeepError("base= brings its own model. Give base= or model=, not both.")
        if self.refit and not (self.base or self.model):
            raise MiDeepError("refit=true needs something to fit. Add base=motor or model=tangent.")
        if self.runs is not None and self.runs < 1:
            raise MiDeepError(f"runs={self.runs} must be 1 or more.")
        if self.seed is not None and self.seed < 0:
            raise MiDeepError(f"seed={self.seed} must be 0 or more.")


@contextmanager
def prepare_visit(
    visit: VisitSettings, paradigm: Paradigm, live: LiveSettings
) -> Iterator[LiveRun]:
    """A live run that is ready to ``run``. A mistake in the settings shows now, not after a run."""
    task = re.sub("[^A-Za-z0-9]", "", paradigm.name)[:40] or "imagery"
    destination = Destination(visit.out, visit.subject, task, visit.session, visit.simulate)
    if visit.simulate:
        live = replace(live, source=replace(live.source, stream=simulated_stream_name()))
    live_run = LiveRun(live)
    decoder = Decoder.load(visit.decoder) if visit.decoder else None
    if decoder:
        live_run.decode_with(decoder, str(visit.decoder))
    signal, fit = from_mapping(Signal, visit.signal, "signal"), None
    if visit.base or visit.model:
        fit = VisitFit(
            visit.base, visit.model, visit.signal, paradigm, visit.subject, visit.simulate
        )
        fit.check()
    plan = Plan(
        runs=visit.runs or (_RUNS_WITH_FEEDBACK if fit else 1),
        folder=visit.out / DERIVATIVES / destination.visit,
        fit=fit,
        always_refit=visit.refit,
        needed=() if isinstance(signal.channels, str) else signal.channels,
    )
    live_run.record(Conductor(paradigm, destination, plan, visit.autostart, visit.seed))
    with (
        _simulated(live_run, str(live.source.stream), decoder) if visit.simulate else nullcontext()
    ):
        yield live_run


@contextmanager
def _simulated(live_run: LiveRun, name: str, decoder: Decoder | None) -> Iterator[None]:
    from mi_deep.data.simulator import CHANNELS, SimulatedBrain

    channels = list(dict.fromkeys([*CHANNELS, *(decoder.channels if decoder else ())]))
    brain = SimulatedBrain(channels=channels, run=secrets.randbits(31))
    participant = Participant(brain.next, brain.channels, brain.sfreq)
    live_run.status.tell(
        "The participant is simulated, so no score here says anything of real EEG."
    )
    with in_background(
        partial(participant.perform, name, lambda: live_run.status.screen.imagining)
    ):
        yield
