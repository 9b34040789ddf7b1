"""The whole job in small, on simulated EEG."""

import logging
import threading
import time
from pathlib import Path

from mi_deep.data.sources.simulated import simulated
from mi_deep.online.decoding.live_decoder import LiveDecoder
from mi_deep.online.live_run import LiveRun, LiveSettings
from mi_deep.online.operator.page.settings import PageSettings
from mi_deep.online.status import Status
from mi_deep.online.streams.choice import StreamChoice
from mi_deep.online.streams.lsl import LslSettings
from mi_deep.online.streams.player import ReplaySettings, replay
from mi_deep.runtime.metadata import FILE_NAME
from mi_deep.workflows.run_folder import new_run_path, refuse_overwriting
from mi_deep.workflows.simulation import as_tape, in_background, simulated_stream_name
from mi_deep.workflows.train import finetune, train

logger = logging.getLogger(__name__)

_POOL, _NEWCOMER = (1, 2, 4, 5, 6, 7), (3,)
_LIVE_TRIALS_A_CLASS = 10
_CATCH_UP_SECONDS = 10.0


def demo(
    out: Path | None = None,
    overwrite: bool = False,
    model: str = "eegnet",
    seed: int = 0,
    speed: float = 3.0,
    page: bool = False,
    browser: bool = True,
    lsl: LslSettings | None = None,
) -> Status:
    """Pretrain, fine-tune on an unseen subject, and decode a further run of theirs over LSL."""
    playing = ReplaySettings(simulated_stream_name(), speed)
    folder = out or new_run_path("demo")
    refuse_overwriting(folder / "finetuned", overwrite)

    logger.info("Step 1 of 3: pretraining %s on %d simulated subjects.", model, len(_POOL))
    pool = simulated(_POOL, runs=(1, 2))
    base = train(
        pool,
        model=model,
        seed=seed,
        score=False,
        report=False,
        out=folder / "pretrained",
        overwrite=overwrite,
    )

    logger.info(
        "Step 2 of 3: fine-tuning on 30 trials of an unseen subject, and exporting to ONNX."
    )
    calibration = simulated(_NEWCOMER, runs=(1,))
    tuned = finetune(
        base.folder,
        calibration,
        seed=seed,
        score=False,
        report=False,
        out=folder / "finetuned",
        overwrite=overwrite,
    )

    logger.info("Step 3 of 3: decoding their next run live, replayed over LSL at speed %g.", speed)
    tape = as_tape(simulated(_NEWCOMER, runs=(2,), trials=_LIVE_TRIALS_A_CLASS).runs[0].read())
    settings = LiveSettings(
        StreamChoice(playing.name),
        lsl=lsl or LslSettings(),
        page=PageSettings(browser=browser) if page else None,
        markers=f"{playing.name}-markers",
    )
    live_run = LiveRun(settings)
    live_run.decode_with(LiveDecoder(tuned.decoder, str(tuned.folder / FILE_NAME)))

    def play(stop: threading.Event) -> None:
        def end() -> None:  # once the loop has caught up, or the last cues would go undecoded
            deadline = time.monotonic() + _CATCH_UP_SECONDS
            while live_run.status.n_samples < tape.samples.shape[1] and not stop.wait(0.05):
                if time.monotonic() > deadline:
                    break
            live_run.controls.act("stop")

        replay(tape, playing, stop, end)

    with in_background(play):
        live_run.run()
    return live_run.status
