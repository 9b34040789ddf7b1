"""One decoder at work on the live signal. Its stream makes every decision; this publishes them."""

from collections.abc import Callable, Sequence

import pylsl

from mi_deep.dsp.losses import LONGEST_BRIDGE_SECONDS
from mi_deep.dsp.markers import EXECUTED
from mi_deep.online.decoding.cue_log import CueLog
from mi_deep.online.decoding.scorekeeper import Scorekeeper
from mi_deep.online.decoding.settings import DecodingSettings
from mi_deep.online.decoding.watch import Mark, Watch
from mi_deep.online.recent import Recent
from mi_deep.online.status import DROPPED, Status
from mi_deep.online.streams.lsl import let_outlets_send, numeric_outlet, text_outlet
from mi_deep.online.streams.source import Block
from mi_deep.runtime.command_score import answer_seconds
from mi_deep.runtime.commands import Command
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.results import Prediction

_FILTER_SETTLING_SECONDS = 3.0
_STALE_SECONDS = 1.0


class Outputs:
    """The published streams. They outlive decoders, so consumers never have to reconnect."""

    def __init__(self, prefix: str, classes: Sequence[str]) -> None:
        self.classes = list(classes)
        self.probabilities = numeric_outlet(
            f"{prefix}-probabilities", "Probabilities", classes, "1"
        )
        self.intent = numeric_outlet(f"{prefix}-intent", "Intent", ["intent"], "1")
        self.commands = text_outlet(f"{prefix}-commands", "Commands")
        self.score: Scorekeeper | None = None


class Decoding:
    """Starts from the signal that ``recent`` already holds, so it takes over without a pause."""

    def __init__(
        self,
        decoder: Decoder,
        recent: Recent,
        settings: DecodingSettings,
        outputs: Outputs,
        status: Status,
        mark: Mark,
    ) -> None:
        layout = recent.layout
        self.rule = settings.commands.resolved(decoder, settings.cued)
        self.stream = decoder.stream(
            layout.channels,
            layout.sfreq,
            step=settings.step,
            realign=settings.realign,
            learn=settings.learn,
            repair=settings.repair,
            noise_uv=settings.noise_uv,
            commands=self.rule,
        )
        self._recent, self._outputs, self._status, self._mark = recent, outputs, status, mark
        self._learns, self._learnt_before = settings.learn, status.n_learnt or 0
        self.cues = CueLog(settings.events_for(decoder), outputs.classes, status)
        self._score = outputs.score = outputs.score or Scorekeeper(
            answer_seconds(decoder.window), status
        )
        self._order = [decoder.classes.index(label) for label in outputs.classes]
        self._onsets: dict[tuple[int, str | None], float] = {}
        window = (decoder.window[1] - decoder.window[0]) * decoder.metadata.accumulate
        lead_in = round((window + _FILTER_SETTLING_SECONDS) * layout.sfreq)
        self._origin = max(recent.unbroken_from, recent.stop - lead_in)
        length = decoder.metadata.window_samples[1]
        self._watch = Watch(self.stream.signal, self._origin, length, status, mark)
        # A step may be late by a loss that is being bridged. Any later, and it was not decoded.
        self._patience = round((settings.step + LONGEST_BRIDGE_SECONDS) * layout.sfreq)
        self._silent_from = recent.stop + self._patience
        self._held = True
        self.stream.hold(True)
        self.stream.push(recent.read(self._origin, recent.stop), newest_only=True)
        status.aligning = not self.stream.ready

    @property
    def samples_wanted(self) -> int:
        return self.stream.samples_to_next_prediction()

    def process(self, block: Block, newest: bool, place_markers: Callable[[], None]) -> None:
        """Take the block that ``recent`` has just got.

        Unless it is the ``newest`` there is, its probabilities are out of date.
        """
        stream, status = self.stream, self._status
        if block.gap is not None:
            stream.reset()
        # The threshold rule has always gone on between runs, and programs may count on that.
        held = (
            status.paused or status.stopping or (status.between_runs and stream.mode != "threshold")
        )
        if held != self._held:
            stream.hold(held)
            self._held = held
        self._score.advance(len(block.times) / block.layout.sfreq, held)
        place_markers()  # after any gap and before the samples, as a file's are
        predictions = stream.push(block.samples, newest_only=True)
        if predictions and newest:
            self._publish(predictions[-1], block.arrived)
        for command in stream.commands():
            self._send(command)
        if predictions:
            self._silent_from = self._recent.stop + self._patience
        elif block.gap is not None or self._recent.stop >= self._silent_from:
            self.fall_silent()
        self._watch.report(block, is_decoded=status.probabilities is not None)
        if status.aligning and stream.ready:
            status.aligning = False
            status.tell("The decoder is ready.")
        self._collect_results()
        self._score.update()

    def conclude(self) -> None:
        self._score.update(at_once=True)
        self.cues.conclude()

    def fall_silent(self) -> None:
        self._status.probabilities = self._status.intent = None

    def cue(self, sample: int, onset: float, text: str, in_signal: bool) -> None:
        """Score the trial that a marker cues, if it cues one."""
        if (label := self.cues.label(text)) is None:
            if text.startswith((EXECUTED, DROPPED)):  # not scored, yet no rest
                self._score.cue(self._age(sample), None)
        elif not in_signal:
            self.cues.report(onset, label, None, "there was no signal then")
        elif (cue := (sample - self._origin, label)) not in self._onsets:
            self._onsets[cue] = onset
            self._score.cue(self._age(sample), label)
            self.stream.cue(*cue)
            self._collect_results()

    def end_trial(self, sample: int) -> None:
        self.stream.end_trial(sample - self._origin)

    def _publish(self, prediction: Prediction, arrived: float) -> None:
        outputs, status = self._outputs, self._status
        time = self._recent.time_of(self._origin + prediction.sample)
        values = prediction.probabilities[self._order].tolist()
        outputs.probabilities.push_sample(values, time)
        published = pylsl.local_clock()
        let_outlets_send()
        if prediction.intent is not None:
            outputs.intent.push_sample([prediction.intent], time)
        status.latencies.append(published - arrived)
        status.probabilities = dict(zip(outputs.classes, values, strict=True))
        status.intent = prediction.intent
        status.n_predictions += 1

    def _send(self, command: Command) -> None:
        """Unless a backlog has made it stale. A fast replay's stamps are never in the past."""
        recent, status, sample = self._recent, self._status, self._origin + command.sample
        time = recent.time_of(sample)
        if min(recent.time_of(recent.stop - 1), pylsl.local_clock()) - time > _STALE_SECONDS:
            return
        self._outputs.commands.push_sample([command.label], time)
        status.command, status.n_commands = command.label, status.n_commands + 1
        self._score.command(self._age(sample), command.label)
        self._mark(sample, f"command/{command.label}")

    def _age(self, sample: int) -> float:
        return (self._recent.stop - sample) / self._recent.layout.sfreq

    def _collect_results(self) -> None:
        for cue in self.stream.scored_cues():
            shares = cue.prediction.probabilities[self._order].tolist() if cue.prediction else None
            self.cues.report(self._onsets[cue.sample, cue.label], str(cue.label), shares, cue.note)
        if self._learns:
            self._status.n_learnt = self._learnt_before + self.stream.n_learnt
