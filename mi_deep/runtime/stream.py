"""Turning chunks of samples into predictions: the one path of ``predict`` and ``online``."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mi_deep.dsp.filtered import FilteredSignal, Window
from mi_deep.dsp.realignment import BLOCK_SECONDS
from mi_deep.errors import MiDeepError, listed
from mi_deep.runtime.adaptation import Adaptation, Snapshot, State
from mi_deep.runtime.commands import Command, Commander, CommandRule
from mi_deep.runtime.cues import Cues, PendingCue
from mi_deep.runtime.intent import HOP_SECONDS
from mi_deep.runtime.results import Prediction, ScoredCue

if TYPE_CHECKING:
    from mi_deep.runtime.decoder import Decoder

# How long after its window has ended a cue may still be announced.
_LATE_CUE_SECONDS = 10.0
# A look or a step that is older than this gives no command.
_STALE_SECONDS = 0.5
# A step takes the adaptation as it stood this long before, so it never waits for the newest work.
_LAG_SECONDS = 0.04
_HOPS_A_SECOND = round(1 / HOP_SECONDS)
_HOPS_A_BLOCK = round(BLOCK_SECONDS / HOP_SECONDS)


class DecoderStream:
    """The state of one source being decoded. Get one from `Decoder.stream`.

    Chunk sizes never change the results, and no result depends on a later sample or label.
    Without ``repair``, NaN or infinity in a channel that the decoder uses counts as a gap: no
    window spans it, and the filters start afresh after it.
    """

    def __init__(
        self,
        decoder: "Decoder",
        signal: FilteredSignal,
        channels: Sequence[str],
        sfreq: float,
        step: float | None,
        adaptation: Adaptation,
    ) -> None:
        if step is not None and not step > 0:
            raise MiDeepError(f"step={step} must be a positive number of seconds.")
        self._decoder, self._metadata = decoder, (metadata := decoder.metadata)
        self.signal, self._adaptation = signal, adaptation
        self._n_channels, self._sfreq = len(channels), sfreq
        rate = metadata.chain.sfreq
        self._step = None if step is None else max(1.0, step * rate)
        self._length, self._second = metadata.window_samples[1], metadata.seconds.length
        self._span = self._length * metadata.accumulate
        self._hop, self._stale = HOP_SECONDS * rate, round(_STALE_SECONDS * rate)
        self._lag = 0 if adaptation.drift else math.ceil(_LAG_SECONDS * rate)
        self._states: deque[tuple[float, State]] = deque(maxlen=64)
        self._cues = Cues(metadata, signal, sfreq)
        self._scored: list[ScoredCue] = []
        self._repetitions: defaultdict[str | None, list[np.ndarray]] = defaultdict(list)
        self._thresholds: list[tuple[Commander, list[Command]]] = []
        self._rules: list[tuple[CommandRule, list[Command]]] = []
        self._is_held = False
        self._restart()

    @staticmethod
    def samples_kept(decoder: "Decoder") -> int:
        span = decoder.metadata.window_samples[1] * decoder.metadata.accumulate
        return span + round(_LATE_CUE_SECONDS * decoder.sfreq)

    @property
    def ready(self) -> bool:
        """False while the stream aligns itself on its first seconds, and predicts nothing."""
        self._work()
        return self._adaptation.state.spatial is not None

    @property
    def n_learnt(self) -> int:
        """How many trials this stream has learnt from."""
        self._work()
        return self._adaptation.n_learnt

    @property
    def mode(self) -> str | None:
        """The mode of its `CommandRule`: "free", "cued" or "threshold". None without a rule."""
        return self._rules[0][0].mode if self._rules else None

    def push(self, chunk: ArrayLike, *, newest_only: bool = False) -> list[Prediction]:
        """Take the next samples, and return the predictions that they complete.

        Parameters
        ----------
        chunk : array_like, shape (n_channels, n_times)
            Unfiltered microvolts.
        newest_only : bool
            For a live reader: skip all predictions but the last, and leave learning and commands
            until the next call of any method, so that this one returns at once.

        Returns
        -------
        list of Prediction
            None is made before the stream is `ready`, or from a window that is beyond repair.
        """
        samples = np.asarray(chunk)
        if samples.ndim != 2 or len(samples) != self._n_channels or samples.dtype.kind not in "fiu":
            raise MiDeepError(
                f"A chunk must be numbers shaped ({self._n_channels} channels, times); got "
                f"{samples.dtype} shaped {samples.shape}. Transpose it if it is times × channels."
            )
        self._work()
        predictions: list[Prediction] = []
        end = self.signal.pushed + samples.shape[1]
        for is_gap in self.signal.feed(samples):
            if is_gap:
                self._restart()
            predictions += self._take_steps(newest_only)
            if not (newest_only and self.signal.pushed == end):
                self._work()
        return predictions[-1:] if newest_only else predictions

    def samples_to_next_prediction(self) -> int:
        """How many more samples complete the next step, so that a reader can sleep until then."""
        return self.signal.samples_until(self._span + round(self._steps * (self._step or 0)))

    def reset(self) -> None:
        """Mark a gap before the next sample. Samples count on, and what was learnt stays."""
        self._work()
        self.signal.gap()
        self._restart()
        self._work()

    def cue(self, sample: int, label: str | None = None) -> None:
        """Ask for a trial to be scored, and with ``learn=True`` to be learnt from after that.

        Parameters
        ----------
        sample : int
            The cue's place among all pushed samples. It may lie ahead, or up to 10 s behind the
            end of its window. `scored_cues` delivers the result.
        label : str, optional
            The class that was cued. No prediction or command for this trial depends on it.
        """
        if self._adaptation.learns and label not in (None, *self._metadata.classes):
            raise MiDeepError(
                f"Cannot learn the class '{label}': the decoder's classes are "
                f"{listed(self._metadata.classes)}."
            )
        self._work()
        self._cues.add(
            PendingCue(sample, label), any(rule.mode == "cued" for rule, _ in self._rules)
        )
        self._work()

    def scored_cues(self) -> list[ScoredCue]:
        """The cues settled since the last call.

        Returns
        -------
        list of ScoredCue
            A decoder that accumulates gives one for each full group of repetitions of a label.
        """
        self._work()
        scored, self._scored = self._scored, []
        return scored

    def commands(self) -> list[Command]:
        """The commands since the last call, by the rule that `Decoder.stream` was given.

        Returns
        -------
        list of Command
        """
        if not self._rules:
            raise MiDeepError("This stream has no rule. Open it with commands=CommandRule().")
        self._work()
        sent = self._rules[0][1].copy()
        self._rules[0][1].clear()
        return sent

    def hold(self, held: bool = True) -> None:
        """Send no command for now, as in a pause. Predictions go on.

        Parameters
        ----------
        held : bool
            False lets commands come again, for the cued rule from the next cue on.
        """
        self._work()
        self._is_held = held
        if held:
            self._cues.close(self.signal.pushed)

    def end_trial(self, sample: int) -> None:
        """Send no further cued command for the trials that have begun.

        Parameters
        ----------
        sample : int
            Trials that were cued before this sample are over.
        """
        self._work()
        self._cues.close(sample)

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the decoder as it now stands: its alignment and all that it has learnt.

        Parameters
        ----------
        path : path-like
            A ``.onnx`` file, or an existing folder to hold ``decoder.onnx``.

        Returns
        -------
        Path
            An ordinary decoder file. It gives the probabilities that this stream now gives.
        """
        return self.snapshot().save(path)

    def snapshot(self) -> Snapshot:
        """The same as `save` in two steps, of which this one is quick."""
        self._work()
        return self._adaptation.snapshot()

    def add_rule(self, rule: CommandRule) -> list[Command]:
        """Apply one more rule, before the first sample. The list that is returned fills up."""
        rule, sent = rule.resolved(self._decoder), list[Command]()
        if rule.mode == "threshold":
            if self._step is None:
                raise MiDeepError("The threshold rule needs predictions, so step cannot be None.")
            self._thresholds.append((Commander(self._metadata.classes, rule), sent))
        elif commanding := self._adaptation.commanding:
            commanding.add(rule, sent)
        self._rules.append((rule, sent))
        return sent

    def _restart(self) -> None:
        self._steps = self._hops = 0
        self._interrupt_thresholds()
        if self._adaptation.commanding:
            self._adaptation.commanding.interrupt()
        if self._adaptation.drift:
            self._adaptation.drift.restart()
        self._states.clear()
        self._states.append((-math.inf, self._adaptation.state))

    def _take_steps(self, newest_only: bool) -> list[Prediction]:
        if self._step is None:
            return []
        predictions, newest = [], self.signal.stop
        wanted_from = newest - 1 - (self._stale if self._thresholds else self._step)
        while (stop := self._span + round(self._steps * self._step)) <= newest:
            self._steps += 1
            self._work(stop - self._lag)
            if newest_only and stop < wanted_from:
                self._interrupt_thresholds()
            elif prediction := self._take_step(stop):
                predictions.append(prediction)
        return predictions

    def _work(self, until: int | None = None) -> None:
        """Align, learn and command in the order of time, so that chunks change nothing."""
        until = self.signal.stop if until is None else until
        while True:
            hop, look = round((self._hops + 1) * self._hop), self._cues.due()
            if (stop := min(hop, look)) > until:
                return
            if stop == hop:
                self._hops += 1
                self._take_hop(hop)
            else:
                self._take_look(int(look), *self._cues.take())
            self._states.append((stop, self._adaptation.state))

    def _take_hop(self, stop: int) -> None:
        adaptation, signal = self._adaptation, self.signal
        if adaptation.drift and self._hops % _HOPS_A_BLOCK == 0:
            block = signal.window(round((self._hops - _HOPS_A_BLOCK) * self._hop), stop)
            if not block.fault:
                window = self._latest(stop).samples if stop >= self._span else None
                adaptation.drift.follow(stop, block.samples, window)
        is_watched = self._step or self._rules or adaptation.learns
        commanding = adaptation.commanding if is_watched else None
        # A break is no part of the task, so once that has begun it does not move the alignment.
        aligns = adaptation.aligns and not (self._is_held and adaptation.n_learnt)
        aligns &= self._hops % _HOPS_A_SECOND == 0
        if stop < self._second or not (aligns or commanding):
            return
        second = signal.window(stop - self._second, stop)
        if aligns and not second.fault:
            trial = self._latest(stop) if stop >= self._span else None
            adaptation.follow(second, trial, signal.is_eeg(stop))
        if not commanding:
            return
        if second.fault or (features := adaptation.of_second(second.samples)) is None:
            commanding.interrupt()
            return
        if aligns:
            commanding.recentre(features)
        sample = signal.sample_of(stop - 1)
        commanding.hop(sample, (sample + 1) / self._sfreq, features, lambda: self._may_send(stop))

    def _take_look(self, stop: int, trial: PendingCue, second: int | None) -> None:
        length = self._length if second is None else self._second
        is_whole = trial.sample >= self.signal.origin and stop - length >= self.signal.start
        window = self.signal.window(stop - length, stop) if is_whole else None
        if second is None:
            self._score(trial, window, stop)
            return
        sample, commanding = self.signal.sample_of(stop - 1), self._adaptation.commanding
        usable = window and not window.fault and not self._cues.is_overtaken(trial, sample)
        features = self._adaptation.of_second(window.samples) if window and usable else None
        if features is None:
            trial.is_open = False
        elif trial.is_open and commanding:
            trial.seconds.append(features)
            if stop >= self._hops * self._hop - self._stale and self._may_send(stop):
                seconds = np.array(trial.seconds)
                commanding.look(sample, seconds, self._cues.first_second, trial.answered)

    def _score(self, trial: PendingCue, window: Window | None, stop: int) -> None:
        prediction, note = None, window.fault if window else "a gap cuts into its window"
        state = self._adaptation.state
        if not note and not state.spatial:
            note = "the decoder was still aligning itself"
        if window and not note:
            group = self._repetitions[trial.label]
            group.append(window.samples.copy())
            if len(group) < self._metadata.accumulate:
                return
            samples = np.mean(self._repetitions.pop(trial.label), axis=0)
            prediction = self._predict(samples, stop, state)
        learns = self._adaptation.learns and trial.label is not None
        if learns:
            label = self._metadata.classes.index(trial.label)
            scored = window if prediction else None
            flaw = self._adaptation.learn(trial.sample / self._sfreq, scored, label)
            note = note or flaw
        self._scored.append(
            ScoredCue(trial.sample, trial.label, prediction, learns and not note, note)
        )

    def _take_step(self, stop: int) -> Prediction | None:
        window = self._latest(stop)
        standing = (state for since, state in reversed(self._states) if since <= stop - self._lag)
        state = next(standing, self._states[0][1])
        if window.fault or not state.spatial:
            self._interrupt_thresholds()
            return None
        prediction = self._predict(window.samples, stop, state)
        for commander, sent in self._thresholds:
            if self._is_held:
                commander.interrupt()
                continue
            label = commander.update(prediction.sample / self._sfreq, prediction.probabilities)
            if label and self._may_send(stop):
                sent.append(Command(prediction.sample, label))
        return prediction

    def _latest(self, stop: int) -> Window:
        """The window that ends at ``stop``, averaged with those before it when accumulating."""
        window = self.signal.window(stop - self._span, stop)
        if self._span == self._length:
            return window
        repetitions = window.samples.reshape(len(window.samples), -1, self._length)
        return window._replace(samples=repetitions.mean(axis=1))

    def _predict(self, samples: np.ndarray, stop: int, state: State) -> Prediction:
        probabilities = self._adaptation.classify(samples, stop, state)
        label = self._metadata.classes[int(probabilities.argmax())]
        return Prediction(self.signal.sample_of(stop - 1), label, probabilities, state.intent)

    def _may_send(self, stop: int) -> bool:
        return not self._is_held and self.signal.fit_for_command(stop)

    def _interrupt_thresholds(self) -> None:
        for commander, _ in self._thresholds:
            commander.interrupt()
