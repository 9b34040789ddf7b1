"""A participant's visit: the live run, joined to the training that it may not import itself."""

import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from mi_deep.dsp.classes import is_rest
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError, listed
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.saving.recorder import Destination
from mi_deep.online.status import Account, Status
from mi_deep.online.streams.lsl import Finder
from mi_deep.online.streams.player import Participant
from mi_deep.online.visit import history
from mi_deep.online.visit.conductor import Conductor
from mi_deep.online.visit.course import Plan
from mi_deep.online.visit.paradigm import Paradigm
from mi_deep.runtime.decoder import Decoder
from mi_deep.settings import from_mapping
from mi_deep.workflows.simulation import in_background, simulated_stream_name
from mi_deep.workflows.visit_fit import VisitFit

_RUNS_WITH_FEEDBACK = 3


@dataclass(frozen=True)
class VisitSettings:
    """The settings of ``record`` that ``online`` lacks."""

    subject: str
    session: str | None = None
    out: Path = Path("recordings")
    decoder: str | None = None
    base: str | None = None
    model: str | None = None
    trust_code: bool = False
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
    visit: VisitSettings, paradigm: Paradigm, live: LiveSettings, finder: Finder | None = None
) -> Iterator[LiveRun]:
    """A live run that is ready to ``run``. A mistake in the settings shows now, not after a run."""
    task = re.sub("[^A-Za-z0-9]", "", paradigm.name)[:40] or "imagery"
    simulated = visit.simulate or live.source.board.is_synthetic
    destination = Destination(visit.out, visit.subject, task, visit.session, simulated)
    live = replace(live, decoding=replace(live.decoding, cued=True))
    if visit.simulate:
        live = replace(live, source=replace(live.source, stream=simulated_stream_name()))
    live_run, learn = LiveRun(live, finder), live.decoding.learn
    channels = _chosen_channels(visit, paradigm, learn)
    start = LiveDecoder.load(visit.decoder, paradigm.names, channels) if visit.decoder else None
    fits = bool(visit.base or visit.model)
    if learn:
        base = None if visit.model else _base(visit, paradigm, channels, live_run.status)
        fits = fits and (base is None or visit.refit)
        start = start or _latest(destination, paradigm, base, live_run.status) or base
        if not (start or fits):
            raise MiDeepError(
                f"No shipped decoder knows {listed(paradigm.names)}, so learn=true has nothing to "
                "start from. Add model=tangent to calibrate first, or give decoder=."
            )
    if start:
        live_run.decode_with(start)
    fit = None
    if fits:
        fit = VisitFit(
            visit.base, visit.model, visit.trust_code, visit.signal, paradigm, destination
        )
        fit.check()
    elif unused := set(visit.signal) - ({"channels"} if start and start.shipped else set()):
        live_run.status.warn(
            f"{listed(f'signal.{key}' for key in sorted(unused))} has no effect, because this "
            "visit fits no decoder. The recording is always the whole, unfiltered signal."
        )
    plan = Plan(
        runs=visit.runs or (_RUNS_WITH_FEEDBACK if fits or learn else 1),
        folder=visit.out / history.DERIVATIVES / destination.visit,
        fit=fit,
        always_refit=visit.refit,
        needed=channels,
    )
    live_run.record(Conductor(paradigm, destination, plan, visit.autostart, visit.seed))
    if simulated:
        live_run.status.tell("The signal is simulated, so no score here says anything of real EEG.")
    if simulated and not visit.simulate:
        live_run.status.tell(
            "This board sends test tones, so expect warnings that its signal is poor. "
            "simulate=true, in place of board=, gives a participant who follows the cues."
        )
    with _simulated(live_run, str(live.source.stream), start) if visit.simulate else nullcontext():
        yield live_run


def _chosen_channels(visit: VisitSettings, paradigm: Paradigm, learn: bool) -> tuple[str, ...]:
    """Checks all of ``signal.*`` on the way."""
    signal = from_mapping(Signal, {"window": paradigm.window, **visit.signal}, "signal")
    if signal.window[1] > paradigm.shortest_trial + 1e-9:
        raise MiDeepError(
            f"signal.window={list(signal.window)} must end within the trial's "
            f"{paradigm.shortest_trial:g} s."
        )
    if learn and signal.accumulate > 1:
        raise MiDeepError("learn=true learns trial by trial, so it needs signal.accumulate=1.")
    return () if isinstance(signal.channels, str) else signal.channels


def _base(
    visit: VisitSettings, paradigm: Paradigm, channels: tuple[str, ...], status: Status
) -> LiveDecoder | None:
    """``base=``, or else a shipped one, if it can learn these classes with no calibration."""
    is_one_hand = len(paradigm.names) == 2 and any(map(is_rest, paradigm.names))
    name = visit.base or ("motor-hand" if is_one_hand else "motor")
    try:
        base = LiveDecoder.load(name, paradigm.names, channels)
        base.decoder.check_can_learn()
        if set(base.decoder.classes) != set(paradigm.names):
            raise MiDeepError(f"It knows {listed(base.decoder.classes)}.")
    except MiDeepError as error:
        if visit.base:
            status.tell(f"base={name} must be fine-tuned before it can learn. {error}")
        return None
    return base


def _latest(
    destination: Destination, paradigm: Paradigm, base: LiveDecoder | None, status: Status
) -> LiveDecoder | None:
    for file, past in reversed(history.alike(destination, paradigm)):
        if past["decoder"] is None:
            continue
        folder = file.parent / past["decoder"]
        try:
            (decoder := Decoder.load(folder)).check_can_learn()
        except MiDeepError as error:
            status.warn(f"Passing over the decoder of {file.parent.name}. {error}")
            continue
        title = f"Going on from this person's decoder of {past['started'][:10]}"
        account = Account(title, (f"It is {folder}",))
        return LiveDecoder(decoder, str(folder), account, fallback=base)
    return None


@contextmanager
def _simulated(live_run: LiveRun, name: str, start: LiveDecoder | None) -> Iterator[None]:
    from mi_deep.data.simulator import CHANNELS, SimulatedBrain

    needed = start.decoder.channels if start and not start.shipped else ()
    channels = list(dict.fromkeys([*CHANNELS, *needed]))
    brain = SimulatedBrain(channels=channels, run=secrets.randbits(31))
    participant = Participant(brain.next, brain.channels, brain.sfreq)
    with in_background(
        partial(participant.perform, name, lambda: live_run.status.screen.imagining)
    ):
        yield
