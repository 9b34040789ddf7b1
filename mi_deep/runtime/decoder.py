"""Opening a ``decoder.onnx`` and running its graph."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import onnxruntime

from mi_deep.errors import MiDeepError
from mi_deep.runtime.metadata import (
    CHECKSUM_KEY,
    FORMAT_VERSION,
    INPUT,
    OUTPUT,
    Metadata,
    checksum,
)
from mi_deep.runtime.stream import DecoderStream

FILE_NAME = "decoder.onnx"
_LARGEST_FILE = 2**30
_BATCH = 64


class Decoder:
    """A trained decoder with its whole signal path. Open one with ``Decoder.load``."""

    def __init__(self, content: bytes, name: str = "The decoder") -> None:
        damaged = f"{name} is damaged or is not a decoder"
        remedy = "Copy it again, or write it again with: mi-deep export run=RUN_FOLDER"
        try:
            self._session = _quiet_session(content)
            properties = self._session.get_modelmeta().custom_metadata_map
        except Exception as error:  # onnxruntime's errors share no narrower base class
            raise MiDeepError(f"{damaged}: it does not open as ONNX. {remedy}") from error
        version = properties.get("format_version", "")
        if version.isdecimal() and int(version) > FORMAT_VERSION:
            raise MiDeepError(
                f"{name} has format version {version}, newer than the {FORMAT_VERSION} that this "
                "mi-deep reads. Upgrade mi-deep."
            )
        stored = properties.get(CHECKSUM_KEY)
        if stored is not None and stored != checksum(content, stored):
            raise MiDeepError(f"{damaged}: its checksum is wrong. {remedy}")
        try:
            self.metadata = Metadata.from_properties(properties)
            # Also warms onnxruntime up, so that the first live window is as quick as the rest.
            self.classify(np.ones((1, len(self.channels), self.metadata.window_samples[1])))
        except Exception as error:
            raise MiDeepError(f"{damaged}: it lacks mi-deep's metadata. {remedy}") from error

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Decoder":
        """Open a decoder file, or the one in a run folder."""
        file = Path(path).expanduser()
        if file.is_dir():
            file = file / FILE_NAME
        try:
            if file.stat().st_size > _LARGEST_FILE:
                raise MiDeepError(f"{file} is larger than 1 GB, so it is not a decoder.")
            return cls(file.read_bytes(), str(file))
        except OSError as error:
            raise MiDeepError(
                f"Cannot read the decoder {file}: {error.strerror}. "
                f"Give the path of a {FILE_NAME} that train or finetune wrote."
            ) from error

    @property
    def classes(self) -> list[str]:
        return list(self.metadata.classes)

    @property
    def channels(self) -> list[str]:
        return list(self.metadata.chain.channels)

    @property
    def sfreq(self) -> float:
        return self.metadata.chain.sfreq

    @property
    def window(self) -> tuple[float, float]:
        """The start and stop of a trial, in seconds from its cue."""
        return self.metadata.window

    def stream(
        self,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        *,
        step: float | None = 0.04,
        realign: bool = False,
    ) -> DecoderStream:
        """Start decoding a source with these channel names and this rate (default: the decoder's).

        It predicts every ``step`` seconds; with ``step=None`` it only scores cues.
        ``realign`` follows the signal's slow drift, without labels.
        """
        return DecoderStream(
            self.metadata,
            self._run_graph,
            self.channels if channels is None else list(channels),
            self.sfreq if sfreq is None else sfreq,
            step,
            realign,
        )

    def classify(self, windows: np.ndarray) -> np.ndarray:
        """Probabilities (n, classes) of (n, channels, times) windows, filtered by the chain."""
        batches = (windows[start : start + _BATCH] for start in range(0, len(windows), _BATCH))
        outputs = [self._run_graph(self.metadata.spatial(batch)) for batch in batches]
        return np.concatenate(outputs) if outputs else np.empty((0, len(self.classes)), np.float32)

    def _run_graph(self, mixed: np.ndarray) -> np.ndarray:
        return self._session.run([OUTPUT], {INPUT: mixed})[0]

    def __repr__(self) -> str:
        return (
            f"<Decoder {'/'.join(self.classes)}, {len(self.channels)} channels, {self.sfreq:g} Hz>"
        )


def _quiet_session(content: bytes) -> onnxruntime.InferenceSession:
    """One thread that never spins, to leave the other cores to the stimulus program."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(
        content, options, providers=["CPUExecutionProvider"], enable_fallback=0
    )
