"""A decoder as one stream has adapted it: its alignment, its read-out and its commands."""

from collections import deque
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mi_deep.dsp.filtered import Window
from mi_deep.dsp.spatial import Spatial, covariances
from mi_deep.errors import MiDeepError
from mi_deep.files import write_atomically
from mi_deep.runtime.alignment import Drift, SelfAlignment, is_usual
from mi_deep.runtime.commanding import Commanding
from mi_deep.runtime.metadata import FILE_NAME, Metadata
from mi_deep.runtime.readout import LearningReadout, Readout
from mi_deep.runtime.seconds import tangents

if TYPE_CHECKING:
    from mi_deep.runtime.decoder import Decoder

# After this many cues of one class in a row, aligning further would take that class away.
_STREAK = 5


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What a stream had learnt at one moment. Any thread may write it."""

    origin: "Decoder"
    metadata: Metadata

    def content(self) -> bytes:
        return self.metadata.written_into(self.origin.content)

    def decoder(self) -> "Decoder":
        return type(self.origin)(self.content())

    def save(self, path: str | PathLike[str]) -> Path:
        write_atomically(file := decoder_file(path), self.content())
        return file


def decoder_file(path: str | PathLike[str]) -> Path:
    """Where ``save=`` writes. Call it first, to refuse a wrong path before anything is learnt."""
    file = Path(path).expanduser()
    if file.is_dir():
        file /= FILE_NAME
    if file.suffix.lower() != ".onnx":
        raise MiDeepError(f"save={path} must name a .onnx file, or a folder that exists.")
    if file.name == FILE_NAME and file.with_name("run.json").exists():
        raise MiDeepError(
            f"save={path} would replace the decoder that this run folder describes. "
            "Name another file."
        )
    return file


class State(NamedTuple):
    """All that a prediction takes from the adaptation. ``spatial`` is None until it is ready."""

    spatial: Spatial | None
    readout: Readout | None
    intent: float | None


class Adaptation:
    """With neither ``learn`` nor ``realign``, a person's decoder stays as it was stored."""

    def __init__(self, decoder: "Decoder", learn: bool, realign: bool) -> None:
        self._decoder, self._metadata = decoder, (metadata := decoder.metadata)
        self.learns, self._adapts = learn, learn or metadata.aligns_itself
        control, readout = metadata.control, metadata.readout
        self.commanding = Commanding(metadata, control) if control else None
        self._readout = LearningReadout(readout) if self._adapts and readout else None
        self.drift = Drift(metadata, decoder.run_graph) if realign and not self._adapts else None
        self._fixed = None if self._adapts or control is None else control.matrix
        aligns = self._adapts or (control is not None and control.matrix is None)
        self._alignment = SelfAlignment(metadata) if aligns else None
        self._labels: deque[int] = deque(maxlen=_STREAK)
        self.n_learnt = 0

    @property
    def state(self) -> State:
        spatial: Spatial | None = self._metadata.spatial
        if self._adapts and self._alignment:
            own = self._alignment.spatial
            spatial = own if self._metadata.is_aligned or own is None else spatial
        readout = self._readout.readout if self._readout else None
        return State(spatial, readout, self.commanding.intent if self.commanding else None)

    @property
    def aligns(self) -> bool:
        """Whether it wants to `follow` the signal now."""
        is_streak = len(self._labels) == _STREAK and len(set(self._labels)) == 1
        return self._alignment is not None and not is_streak

    def follow(self, second: Window, trial: Window | None, is_eeg: bool) -> None:
        """Align to one more second, and centre the features on the window that ends with it."""
        assert self._alignment
        if self._alignment.knows_eeg and not is_eeg:
            return
        self._alignment.update(covariances(second.samples), second.rebuilt, is_eeg)
        if self._readout and trial and not trial.fault and self._aligned(trial.samples) is not None:
            self._readout.recentre(self._features(trial.samples))

    def of_second(self, samples: np.ndarray) -> np.ndarray | None:
        """The features for commands; None for an artefact, or before the alignment is ready."""
        return None if (aligned := self._aligned(samples)) is None else tangents(aligned)

    def classify(self, samples: np.ndarray, stop: int, state: State) -> np.ndarray:
        assert state.spatial
        if self.drift:
            return self.drift.classify(samples, stop)
        if state.readout is None:
            return self._decoder.run_graph(state.spatial(samples[None]))[0]
        features = self._decoder.run_features(state.spatial(samples[None]))[0]
        return state.readout.probabilities(features).astype(np.float32)

    def learn(self, cue: float, window: Window | None, label: int) -> str:
        """Learn from the trial cued at ``cue`` seconds, or say why not. None is an unscored one."""
        assert self._readout
        assert self._alignment
        self._labels.append(label)
        flaw, seconds = self._alignment.flaw(window) if window else "it was not scored", None
        if window and not flaw:
            self._readout.teach([(self._features(window.samples), label)])
            self.n_learnt += 1
            parts, matrix = self._metadata.seconds.split(window.samples[None]), self._matrix
            assert matrix is not None
            seconds = tangents(matrix @ covariances(parts) @ matrix.T)
        if self.commanding:
            self.commanding.learn(cue, seconds, label)
        return flaw

    def snapshot(self) -> Snapshot:
        if not self._readout:
            raise MiDeepError("This stream learns nothing that could be saved. Add learn=true.")
        metadata = self._metadata
        if self._alignment and (spatial := self._alignment.spatial):
            learnt = metadata.provenance.get("trials_learnt", 0) + self.n_learnt
            metadata = replace(
                metadata,
                spatial=spatial if metadata.is_aligned else metadata.spatial,
                provenance=metadata.provenance | {"trials_learnt": learnt},
                readout=self._readout.readout,
                aligns_itself=False,
                control=self.commanding.control(spatial.matrix) if self.commanding else None,
            )
        return Snapshot(self._decoder, metadata)

    @property
    def _matrix(self) -> np.ndarray | None:
        """What aligns the signal for commands, and for a graph that adapts."""
        if self._alignment:
            return self._alignment.spatial.matrix if self._alignment.spatial else None
        return self.drift.spatial.matrix if self.drift else self._fixed

    def _aligned(self, samples: np.ndarray) -> np.ndarray | None:
        if (matrix := self._matrix) is None:
            return None
        aligned = matrix @ covariances(samples) @ matrix.T
        return aligned if is_usual(aligned) else None

    def _features(self, samples: np.ndarray) -> np.ndarray:
        spatial = self.state.spatial
        assert spatial
        return self._decoder.run_features(spatial(samples[None]))[0]
