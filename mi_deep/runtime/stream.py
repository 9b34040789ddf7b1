"""Turning chunks of samples into predictions: the one path of ``predict`` and ``online``."""

from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mi_deep.dsp.chain import Chain, finite_stretches
from mi_deep.dsp.realignment import BLOCK_SECONDS, IntentKeeper, Realigner, biased
from mi_deep.dsp.spatial import Spatial
from mi_deep.errors import MiDeepError
from mi_deep.runtime.metadata import Metadata

# How long after its window has ended a cue may still be announced.
_LATE_CUE_SECONDS = 10.0
_LONGEST_PIECE_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class Prediction:
    """``sample`` is the window's newest sample, counted from 0 among all that were pushed.

    ``probabilities`` follows the order of ``Decoder.classes``; ``label`` is the likeliest class.
    """

    sample: int
    label: str
    probabilities: np.ndarray


@dataclass(frozen=True, eq=False)
class ScoredCue:
    """A cue at ``sample``. Its ``prediction`` is None if a gap cut into its window."""

    sample: int
    label: str | None
    prediction: Prediction | None


class DecoderStream:
    """The state of one source being decoded. Get one from ``Decoder.stream``.

    Chunk sizes never change the results. NaN or infinity in a channel that the decoder uses counts
    as a gap: no window spans it, and the filters start afresh after it.
    """

    def __init__(
        self,
        metadata: Metadata,
        run_graph: Callable[[np.ndarray], np.ndarray],
        channels: Sequence[str],
        sfreq: float,
        step: float | None,
        realign: bool = False,
    ) -> None:
        if step is not None and not step > 0:
            raise MiDeepError(f"step={step} must be a positive number of seconds.")
        rate = metadata.chain.sfreq
        self._metadata, self._run_graph = metadata, run_graph
        self._chain = Chain(metadata.chain, channels, sfreq)
        self._n_channels = len(channels)
        self._block = round(_LONGEST_PIECE_SECONDS * sfreq)
        self._step = None if step is None else max(1.0, step * rate)
        self._cue_offset, self._length = metadata.window_samples
        self._span = self._length * metadata.accumulate
        self._history = _History(
            len(metadata.chain.channels), self._span + round(_LATE_CUE_SECONDS * rate)
        )
        self._drift = _Drift(metadata, run_graph) if realign else None
        self._pushed = 0
        self._cues: list[tuple[int, str | None]] = []
        self._scored: list[ScoredCue] = []
        self._repetitions: defaultdict[str | None, list[np.ndarray]] = defaultdict(list)
        self.reset()

    def push(self, chunk: ArrayLike, *, newest_only: bool = False) -> list[Prediction]:
        """Take (channels, times) microvolts, and return the predictions that they complete.

        ``newest_only`` skips all but the last of them, for a reader that has fallen behind.
        """
        samples = np.asarray(chunk)
        if samples.ndim != 2 or len(samples) != self._n_channels or samples.dtype.kind not in "fiu":
            raise MiDeepError(
                f"A chunk must be numbers shaped ({self._n_channels} channels, times); got "
                f"{samples.dtype} shaped {samples.shape}. Transpose it if it is times × channels."
            )
        predictions: list[Prediction] = []
        for start in range(0, samples.shape[1], self._block):
            block, first = samples[:, start : start + self._block], self._pushed
            for good_from, good_to in finite_stretches(block[self._chain.rows]):
                self._skip_to(first + good_from)
                self._history.append(self._chain.process(block[:, good_from:good_to]))
                self._pushed = first + good_to
                if self._drift:
                    self._drift.follow(self._history, self._span, self._latest)
                self._score_cues()
                predictions += self._predict_steps(newest_only)
            self._skip_to(first + block.shape[1])
        return predictions[-1:] if newest_only else predictions

    def samples_to_next_prediction(self) -> int:
        """How many more samples complete the next step, so that a reader can sleep until then."""
        stop = self._span + round(self._steps_done * (self._step or 0))
        return max(1, self._origin + self._chain.newest_input(stop - 1) + 1 - self._pushed)

    def reset(self) -> None:
        """Mark a gap before the next sample. The count of samples goes on."""
        self._chain.reset()
        self._history.clear()
        if self._drift:
            self._drift.restart()
        self._origin = self._pushed
        self._steps_done = 0
        self._score_cues()

    def cue(self, sample: int, label: str | None = None) -> None:
        """Ask for the trial cued at ``sample`` to be scored; ``scored_cues`` will deliver it."""
        self._cues.append((sample, label))
        self._score_cues()

    def scored_cues(self) -> list[ScoredCue]:
        """The cues settled since the last call.

        A decoder that accumulates delivers one for each full group of repetitions of a label.
        """
        scored, self._scored = self._scored, []
        return scored

    def _skip_to(self, sample: int) -> None:
        if sample > self._pushed:
            self._pushed = sample
            self.reset()

    def _predict_steps(self, newest_only: bool) -> list[Prediction]:
        if self._step is None:
            return []
        stops = []
        while (stop := self._span + round(self._steps_done * self._step)) <= self._history.stop:
            stops.append(stop)
            self._steps_done += 1
        return [self._predict(self._latest(s), s) for s in (stops[-1:] if newest_only else stops)]

    def _latest(self, stop: int) -> np.ndarray:
        """The window that ends at ``stop``, averaged with those before it when accumulating."""
        span = self._history.read(stop - self._span, stop)
        if self._span == self._length:
            return span
        return span.reshape(len(span), -1, self._length).mean(axis=1)

    def _score_cues(self) -> None:
        waiting = []
        for sample, label in self._cues:
            start = self._chain.output_index(sample - self._origin) + self._cue_offset
            stop = start + self._length
            if sample < self._origin or start < self._history.start:
                self._scored.append(ScoredCue(sample, label, None))
            elif stop > self._history.stop:
                waiting.append((sample, label))
            else:
                group = self._repetitions[label]
                group.append(self._history.read(start, stop).copy())
                if len(group) == self._metadata.accumulate:
                    window = np.mean(self._repetitions.pop(label), axis=0)
                    self._scored.append(ScoredCue(sample, label, self._predict(window, stop)))
        self._cues = waiting

    def _predict(self, window: np.ndarray, stop: int) -> Prediction:
        if self._drift:
            probabilities = self._drift.classify(window, stop)
        else:
            probabilities = self._run_graph(self._metadata.spatial(window[None]))[0]
        label = self._metadata.classes[int(probabilities.argmax())]
        return Prediction(self._origin + self._chain.newest_input(stop - 1), label, probabilities)


class _Drift:
    """Re-alignment in fixed blocks. A window gets the correction that stood when it ended."""

    def __init__(self, metadata: Metadata, run_graph: Callable[[np.ndarray], np.ndarray]) -> None:
        if not metadata.provenance.get("signal", {}).get("align", True):
            raise MiDeepError(
                "realign=true needs an aligned decoder, and this one is not. "
                "Train it with signal.align=true, or leave realign out."
            )
        self._plain, self._run_graph = metadata.spatial, run_graph
        self._realigner, self._keeper = Realigner(self._plain), IntentKeeper(len(metadata.classes))
        self._block = round(BLOCK_SECONDS * metadata.chain.sfreq)
        kept = round((_LATE_CUE_SECONDS + _LONGEST_PIECE_SECONDS) * 3 / BLOCK_SECONDS)
        self._corrections: deque[tuple[int, Spatial, np.ndarray]] = deque(maxlen=kept)

    def restart(self) -> None:
        """Samples count from zero again. What has been learnt stays."""
        self._corrections.clear()
        self._note(0)

    def follow(
        self, history: "_History", span: int, window_at: Callable[[int], np.ndarray]
    ) -> None:
        while (stop := self._corrections[-1][0] + self._block) <= history.stop:
            if self._realigner.update(history.read(stop - self._block, stop)) and stop >= span:
                window = window_at(stop)
                both = np.stack([self._plain(window), self._realigner.spatial(window)])
                self._keeper.update(*self._run_graph(both))
            self._note(stop)

    def classify(self, window: np.ndarray, stop: int) -> np.ndarray:
        standing = (entry for entry in reversed(self._corrections) if entry[0] <= stop)
        _, spatial, bias = next(standing, self._corrections[0])
        return biased(self._run_graph(spatial(window[None]))[0], bias)

    def _note(self, stop: int) -> None:
        self._corrections.append((stop, self._realigner.spatial, self._keeper.bias))


class _History:
    """Filtered samples ``start`` to ``stop``: the latest append and at least ``keep`` before it."""

    def __init__(self, n_channels: int, keep: int) -> None:
        self._keep = keep
        self._samples = np.empty((n_channels, 3 * keep), np.float32)
        self.clear()

    def clear(self) -> None:
        self.start = self.stop = 0

    def append(self, samples: np.ndarray) -> None:
        count = samples.shape[1]
        if self.stop + count - self.start > self._samples.shape[1]:
            # Moved only when full, so a chunk costs its own length and no more.
            self._samples[:, : self._keep] = self.read(self.stop - self._keep, self.stop)
            self.start = self.stop - self._keep
        self.stop += count
        self.read(self.stop - count, self.stop)[:] = samples

    def read(self, start: int, stop: int) -> np.ndarray:
        return self._samples[:, start - self.start : stop - self.start]
