"""Playing recordings through a decoder's stream, as the live loop would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from mi_deep.data.cutting import with_losses_as_nan
from mi_deep.data.recording import Recording
from mi_deep.data.trials import Trials
from mi_deep.dsp.classes import matching_order
from mi_deep.dsp.filtered import LONGEST_PIECE_SECONDS
from mi_deep.runtime.commands import Command, CommandRule
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.results import Prediction
from mi_deep.runtime.stream import DecoderStream


def play(
    stream: DecoderStream, recording: Recording, start: int = 0, stop: int | None = None
) -> Iterator[list[Prediction]]:
    """Push these samples piece by piece, with a gap wherever the recording has one or ends."""
    piece = round(LONGEST_PIECE_SECONDS * recording.sfreq)
    for first, last in spans(recording, start, stop):
        for begin in range(first, last, piece):
            yield stream.push(recording.samples[:, begin : min(begin + piece, last)])
        stream.reset()


def spans(recording: Recording, start: int, stop: int | None) -> list[tuple[int, int]]:
    """The recording's unbroken segments, cut to these samples."""
    cut = ((max(a, start), min(b, stop or b)) for a, b in recording.segments())
    return [(first, last) for first, last in cut if first < last]


@dataclass(eq=False)
class Played:
    """Some of one run, in samples of ``recording`` and the data set's order of classes.

    ``cues`` maps a cue to its trial, and ``commands`` has a list for each rule.
    """

    recording: Recording
    start: int
    stop: int | None
    cues: dict[tuple[int, str], int]
    decisions: dict[int, np.ndarray] = field(default_factory=dict)
    steps: list[tuple[int, int]] = field(default_factory=list)
    commands: list[list[Command]] = field(default_factory=list)


class Player:
    """One person at one decoder. A new day or headset starts from what was saved of the last."""

    def __init__(
        self,
        decoder: Decoder,
        trials: Trials,
        rules: Sequence[CommandRule] = (),
        step: float | None = None,
        realign: bool = False,
        learn: bool = False,
        labels: bool = True,
    ) -> None:
        self._decoder, self._trials, self._rules = decoder, trials, rules
        self._step, self._realign, self._learn, self._labels = step, realign, learn, labels
        columns = matching_order(trials.classes, decoder.classes)
        assert columns is not None
        self._columns = columns
        self._theirs = {c: decoder.classes[i] for c, i in zip(trials.classes, columns, strict=True)}
        self._source: tuple[object, ...] = ()
        self._sent: list[list[Command]] = []
        self.stream: DecoderStream | None = None

    def load(self, tested: np.ndarray) -> Played:
        """The run of these trials, not yet played."""
        trials = self._trials[tested]
        recording = trials.dataset.runs[trials.table["run"][0]].read()
        recording = with_losses_as_nan(recording) if trials.signal.repair else recording
        labels = (trials.classes[label] for label in trials.labels)
        cues = zip(cue_samples(recording, trials), labels, strict=True)
        return Played(recording, 0, None, dict(zip(cues, tested.tolist(), strict=True)))

    def play(self, played: Played) -> Iterator[DecoderStream]:
        """Fill ``played`` in, yielding the stream every few seconds."""
        stream = self._stream_for(played)
        shift, ours = stream.signal.pushed - played.start, {v: k for k, v in self._theirs.items()}
        trials = {}
        for (sample, label), trial in played.cues.items():
            cue = (sample + shift, self._theirs[label] if self._labels else None)
            trials[cue] = trial
            stream.cue(*cue)
        for predictions in play(stream, played.recording, played.start, played.stop):
            for step in predictions:
                decided = int(step.probabilities[self._columns].argmax())
                played.steps.append((step.sample - shift, decided))
            for scored in stream.scored_cues():
                if scored.prediction and (cue := (scored.sample, scored.label)) in trials:
                    played.decisions[trials[cue]] = scored.prediction.probabilities[self._columns]
            yield stream
        for sent in self._sent:
            played.commands.append([Command(sample - shift, ours[c]) for sample, c in sent])
            sent.clear()

    def _stream_for(self, played: Played) -> DecoderStream:
        recording, day = played.recording, self._trials.days[next(iter(played.cues.values()))]
        if self.stream and self._learn:
            if self._source == (day, recording.channels, recording.sfreq):
                return self.stream
            self._decoder = self.stream.snapshot().decoder()
        self._source = (day, recording.channels, recording.sfreq)
        self.stream = self._decoder.stream(
            recording.channels,
            recording.sfreq,
            step=self._step,
            realign=self._realign,
            learn=self._learn,
            repair=self._trials.signal.repair,
        )
        self._sent = [self.stream.add_rule(rule) for rule in self._rules]
        return self.stream


def by_run(trials: Trials, indices: np.ndarray) -> list[np.ndarray]:
    runs = trials.table["run"][indices]
    return [indices[runs == run] for run in np.unique(runs)]


def cue_samples(recording: Recording, trials: Trials) -> list[int]:
    """The sample of ``recording`` at which each of its ``trials`` was cued."""
    samples = {recording.seconds_at(sample): sample for sample, _ in recording.markers}
    return [samples[onset] for onset in trials.table["onset"]]
