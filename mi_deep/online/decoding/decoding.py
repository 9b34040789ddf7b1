"""One decoder at work on the live signal: probabilities, commands and scored cues."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pylsl

from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.markers import MarkerMap
from mi_deep.errors import MiDeepError
from mi_deep.online.decoding.guard import Guard
from mi_deep.online.recent import Recent
from mi_deep.online.status import CueResult, Status
from mi_deep.online.streams.lsl import numeric_outlet, text_outlet
from mi_deep.online.streams.source import Block
from mi_deep.runtime.commands import Commander, CommandRule
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.stream import Prediction

_FILTER_SETTLING_SECONDS = 3.0


@dataclass(frozen=True)
class DecodingSettings:
    """``configs/live.yaml`` explains each one."""

    step: float = 0.04
    realign: bool = False
    noise_uv: float = 300.0
    commands: CommandRule = field(default_factory=CommandRule)

    def __post_init__(self) -> None:
        if not self.step > 0:
            raise MiDeepError(f"step={self.step:g} must be a positive number of seconds.")
        if not self.noise_uv > 0:
            raise MiDeepError(f"noise_uv={self.noise_uv:g} must be a positive number of µV.")


class Outputs:
    """The two published streams. They outlive decoders, so consumers never have to reconnect."""

    def __init__(self, prefix: str, classes: Sequence[str]) -> None:
        self.classes = list(classes)
        self.probabilities = numeric_outlet(
            f"{prefix}-probabilities", "Probabilities", classes, "1"
        )
        self.commands = text_outlet(f"{prefix}-commands", "Commands")


class Decoding:
    """Starts from the signal that ``recent`` already holds, so it takes over without a pause."""

    def __init__(
        self,
        decoder: Decoder,
        recent: Recent,
        settings: DecodingSettings,
        outputs: Outputs,
        commander: Commander,
        status: Status,
    ) -> None:
        layout, metadata = recent.layout, decoder.metadata
        try:
            rows = np.array(find_channels(decoder.channels, layout.channels))
        except MiDeepError as error:
            raise MiDeepError(
                f"Stream '{status.stream}' does not fit the decoder. {error} Rename them with "
                "channels=[...], or fine-tune a decoder on this headset."
            ) from error
        self._stream = decoder.stream(
            layout.channels, layout.sfreq, step=settings.step, realign=settings.realign
        )
        self._recent, self._outputs, self._status = recent, outputs, status
        self._commander = commander
        self._markers = MarkerMap(metadata.events)
        self._order = [decoder.classes.index(label) for label in outputs.classes]
        self._onsets: dict[tuple[int, str | None], float] = {}
        window = round((decoder.window[1] - decoder.window[0]) * metadata.accumulate * layout.sfreq)
        # An electrode that was dead in calibration has no weight, and may stay dead.
        weight = np.abs(metadata.spatial.matrix).max(axis=0)
        used = rows[weight > 1e-6 * weight.max()]
        self._guard = Guard(recent, used, window, settings.noise_uv, status)
        lead_in = window + round(_FILTER_SETTLING_SECONDS * layout.sfreq)
        self._origin = max(recent.unbroken_from, recent.stop - lead_in)
        self._stream.push(recent.read(self._origin, recent.stop), newest_only=True)

    @property
    def samples_wanted(self) -> int:
        return self._stream.samples_to_next_prediction()

    def process(self, block: Block, newest: bool) -> str | None:
        """Take the block that ``recent`` has just got, and return the command sent, if any.

        Unless it is the ``newest`` there is, its windows are out of date and only its cues count.
        """
        if block.gap is not None:
            self._stream.reset()
        if block.gap is not None or not newest:
            self.interrupt()
        predictions = self._stream.push(block.samples, newest_only=True)
        command = self._publish(predictions[0], block.arrived) if predictions and newest else None
        self._guard.watch()
        if self._status.health.fault:
            self.interrupt()
        self._collect_results()
        return command

    def interrupt(self) -> None:
        self._commander.interrupt()
        self._status.probabilities = None

    def mark(self, sample: int, onset: float, text: str, in_signal: bool) -> None:
        """Score the trial that a marker cues, if it cues one."""
        if (label := self._markers.label(text)) is None:
            return
        if not in_signal:
            self._report(onset, label, None)
            return
        if (cue := (sample - self._origin, label)) not in self._onsets:
            self._onsets[cue] = onset
            self._stream.cue(*cue)
            self._collect_results()

    def _publish(self, prediction: Prediction, arrived: float) -> str | None:
        sample, status = self._origin + prediction.sample, self._status
        probabilities = prediction.probabilities[self._order]
        if not (self._guard.allows(sample) and np.isfinite(probabilities).all()):
            self.interrupt()
            return None
        time = self._recent.time_of(sample)
        self._outputs.probabilities.push_sample(values := probabilities.tolist(), time)
        status.latencies.append(pylsl.local_clock() - arrived)
        status.probabilities = dict(zip(self._outputs.classes, values, strict=True))
        status.n_predictions += 1
        if status.paused or status.stopping:
            self._commander.interrupt()
            return None
        command = self._commander.update(time, probabilities)
        if command is None or not self._guard.allows_command(sample):
            return None
        self._outputs.commands.push_sample([command], time)
        status.command, status.n_commands = command, status.n_commands + 1
        return command

    def _collect_results(self) -> None:
        for cue in self._stream.scored_cues():
            self._report(self._onsets[cue.sample, cue.label], str(cue.label), cue.prediction)

    def _report(self, onset: float, label: str, prediction: Prediction | None) -> None:
        status = self._status
        if prediction is None:
            status.results.append(CueResult(onset, label, None, None))
            status.warn(f"Cue {label} at {onset:.1f} s is not scored: a gap cuts into its window.")
            return
        values = prediction.probabilities[self._order].tolist()
        probabilities = dict(zip(self._outputs.classes, values, strict=True))
        status.results.append(CueResult(onset, label, prediction.label, probabilities))
        correct, scored = status.score()
        status.tell(
            f"Cue {label} at {onset:.1f} s: decoded {prediction.label} ({max(values):.2f}); "
            f"{correct} of {scored} correct."
        )
