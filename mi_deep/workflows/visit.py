"""A participant's visit: the live run, joined to the training that it may not import itself."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from mi_deep.data.recording import Dataset, Run
from mi_deep.dsp.markers import parse_events
from mi_deep.errors import MiDeepError
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.streams.player import Participant
from mi_deep.online.visit.course import Plan
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.runtime.decoder import Decoder
from mi_deep.workflows.simulation import in_background, simulated_stream_name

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
    fits = bool(visit.base or visit.model)
    if fits:
        _check_learner(visit)
    plan = Plan(
        runs=visit.runs or (_RUNS_WITH_FEEDBACK if fits else 1),
        decoders=visit.out / "derivatives" / "mi-deep" / destination.visit,
        fit=partial(_fit, visit, paradigm) if fits else None,
        always_refit=visit.refit,
    )
    live_run.record(paradigm, destination, plan, visit.autostart, visit.seed)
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


def _check_learner(visit: VisitSettings) -> None:
    from mi_deep.training.choices import choose_model
    from mi_deep.training.storage import find_run

    if visit.base:
        find_run(visit.base)
    else:
        choose_model(str(visit.model))


def _fit(visit: VisitSettings, paradigm: Paradigm, recordings: list[Path], out: Path) -> None:
    """Runs in the fitting process, always from the base and on all of the visit's runs so far."""
    from threadpoolctl import threadpool_limits

    from mi_deep.data.readers import ReadOptions, read_recording
    from mi_deep.workflows.train import finetune, train

    runs = tuple(
        Run(partial(read_recording, path, ReadOptions()), path.name, visit.subject, run=str(number))
        for number, path in enumerate(recordings, 1)
    )
    events = parse_events([cue.name for cue in paradigm.classes])
    data = Dataset("bids", runs, events, visit.simulate, signal={"window": paradigm.window})
    with threadpool_limits(1):  # the other cores are the live loop's and the browser's
        if visit.base:
            finetune(visit.base, data, score=False, report=False, out=out)
        else:
            train(data, model=str(visit.model), score=False, report=False, out=out)
