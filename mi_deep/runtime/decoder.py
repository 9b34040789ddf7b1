"""Opening a ``decoder.onnx`` and running its graph."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import onnxruntime

from mi_deep.dsp.electrodes import find_channels
from mi_deep.dsp.filtered import FilteredSignal
from mi_deep.errors import MiDeepError, listed
from mi_deep.presets import CHECKPOINTS
from mi_deep.runtime.adaptation import Adaptation
from mi_deep.runtime.commands import CommandRule
from mi_deep.runtime.metadata import (
    CHECKSUM_KEY,
    FEATURES,
    FILE_NAME,
    FORMAT_VERSION,
    INPUT,
    OUTPUT,
    Metadata,
    checksum,
    is_intact,
)
from mi_deep.runtime.shipped import fits_any_montage, is_shipped, shipped_decoder, shipped_names
from mi_deep.runtime.stream import DecoderStream

_LARGEST_FILE = 2**30
_BATCH = 64
# onnxruntime before 1.26 fuses the float64 products of older files into kernels that it lacks.
_FLOAT32_FUSIONS = ["MatmulTransposeFusion", "MatMulScaleFusion"]


class Decoder:
    """A trained decoder with its whole signal path. Open one with `Decoder.load`.

    It needs neither torch nor the code of its model.
    """

    def __init__(self, content: bytes, name: str = "The decoder") -> None:
        damaged = f"{name} is damaged or is not a decoder"
        remedy = "Copy it again, or write it again with: mi-deep export run=RUN_FOLDER"
        try:
            self._session = quiet_session(content)
            properties = self._session.get_modelmeta().custom_metadata_map
        except Exception as error:  # onnxruntime's errors share no narrower base class
            problem = _said(error)
            if not is_intact(content):
                raise MiDeepError(f"{damaged}. {problem} {remedy}") from error
            raise MiDeepError(
                f"{name} is intact, but does not open. {problem} Upgrade onnxruntime, or write "
                "the decoder again with: mi-deep export run=RUN_FOLDER"
            ) from error
        version = properties.get("format_version", "")
        if version.isdecimal() and int(version) > FORMAT_VERSION:
            raise MiDeepError(
                f"{name} has format version {version}, newer than the {FORMAT_VERSION} that this "
                "mi-deep reads. Upgrade mi-deep."
            )
        stored = properties.get(CHECKSUM_KEY)
        if stored is not None and stored != checksum(content, stored):
            raise MiDeepError(f"{damaged}: its checksum is wrong. {remedy}")
        self.content, self._name = content, name
        try:
            self.metadata = Metadata.from_properties(properties)
        except Exception as error:
            raise MiDeepError(f"{damaged}: it lacks mi-deep's metadata. {remedy}") from error
        try:  # also warms onnxruntime up, so that the first live window is as quick as the rest
            self.classify(np.ones((1, len(self.channels), self.metadata.window_samples[1])))
        except Exception as error:
            raise MiDeepError(f"{name} opens, but does not run. {_said(error)} {remedy}") from error

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        *,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        classes: Sequence[str] | None = None,
    ) -> "Decoder":
        """Open a decoder file, the one in a run folder, or a shipped base.

        Parameters
        ----------
        path : path-like
            A ``.onnx`` file, a run folder, or a name such as "motor" or "motor-hand". A path that
            exists wins over a name.
        channels : sequence of str, optional
            The headset's channels. "motor" and "motor-hand" are fitted to its 10-20 electrodes.
        sfreq : float, optional
            Its rate in Hz. It spares those two from resampling.
        classes : sequence of str, optional
            Other classes for those two, among left, right and rest, such as
            ``["left_hand", "rest"]``. A stored decoder ignores these three arguments.

        Returns
        -------
        Decoder
        """
        file = Path(path).expanduser()
        if is_shipped(path):
            if fits_any_montage(name := str(path)):
                return cls(shipped_decoder(name, channels, sfreq, classes), name)
            file = CHECKPOINTS / name
        if file.is_dir():
            file = file / FILE_NAME
        try:
            if file.stat().st_size > _LARGEST_FILE:
                raise MiDeepError(f"{file} is larger than 1 GB, so it is not a decoder.")
            return cls(file.read_bytes(), str(file))
        except OSError as error:
            raise MiDeepError(
                f"Cannot read the decoder {file}: {error.strerror}. Give the path of a {FILE_NAME} "
                f"that train or finetune wrote, or a shipped base: {listed(shipped_names())}."
            ) from error

    @property
    def classes(self) -> list[str]:
        """The class names, in the order of the probabilities."""
        return list(self.metadata.classes)

    @property
    def channels(self) -> list[str]:
        """The electrodes that it reads."""
        return list(self.metadata.chain.channels)

    @property
    def sfreq(self) -> float:
        """The rate in Hz at which it filters. A source at another rate is resampled."""
        return self.metadata.chain.sfreq

    @property
    def window(self) -> tuple[float, float]:
        """The start and stop of a trial, in seconds from its cue."""
        return self.metadata.window

    @property
    def has_intent(self) -> bool:
        """Whether it tells imagery from rest, which self-paced commands need."""
        return bool(self.metadata.control and self.metadata.control.intent)

    def check_can_learn(self) -> None:
        """Raise a `MiDeepError` that says what to do, if ``learn=True`` cannot work."""
        if self.metadata.accumulate > 1:
            raise MiDeepError(
                f"{self._name} cannot learn trial by trial, since it decides on several at once. "
                "Train it with signal.accumulate=1, or leave learn out."
            )
        if self.metadata.readout is None:
            raise MiDeepError(
                f"{self._name} cannot learn, since its graph gives no features. If an earlier "
                "mi-deep wrote it, write it again with: mi-deep export run=RUN_FOLDER. Or start "
                "from decoder=motor, or leave learn out."
            )

    def stream(
        self,
        channels: Sequence[str] | None = None,
        sfreq: float | None = None,
        *,
        step: float | None = 0.04,
        realign: bool = False,
        learn: bool = False,
        repair: bool = False,
        noise_uv: float | None = None,
        commands: CommandRule | None = None,
    ) -> DecoderStream:
        """Start decoding a source.

        Parameters
        ----------
        channels : sequence of str, optional
            The source's channel names, in its order. The default is the decoder's.
        sfreq : float, optional
            The source's rate in Hz. The default is the decoder's.
        step : float or None
            Seconds between predictions. With None it only scores cues.
        realign : bool
            Follow the slow drift of the signal from the stored alignment, without labels.
        learn : bool
            Align anew on the first seconds (Euclidean alignment; He and Wu 2020), and learn from
            each cued trial after scoring it (online Bayesian linear regression).
        repair : bool
            Bridge short losses, remove mains hum, and rebuild bad electrodes from the others.
        noise_uv : float, optional
            An electrode that is louder than this, as RMS at 5-40 Hz, is bad. Without ``repair``,
            a window with a bad electrode is then not decoded.
        commands : CommandRule, optional
            The rule behind `DecoderStream.commands`.

        Returns
        -------
        DecoderStream
        """
        if learn:
            self.check_can_learn()
        channels = self.channels if channels is None else list(channels)
        sfreq = self.sfreq if sfreq is None else sfreq
        if self.metadata.aligns_itself:
            try:
                find_channels(self.channels, channels)
            except MiDeepError as error:
                raise MiDeepError(f"{error} Fit it with Decoder.load(name, channels=).") from error
        signal = FilteredSignal(
            self.metadata.chain,
            channels,
            sfreq,
            DecoderStream.samples_kept(self),
            repair=repair,
            noise_uv=noise_uv,
            calibration=self.metadata.calibration(),
            realigns=learn or realign,
        )
        stream = DecoderStream(
            self, signal, channels, sfreq, step, Adaptation(self, learn, realign)
        )
        if commands:
            stream.add_rule(commands)
        return stream

    def classify(self, windows: np.ndarray) -> np.ndarray:
        """Probabilities (n, classes) of (n, channels, times) windows, filtered by the chain."""
        batches = (windows[start : start + _BATCH] for start in range(0, len(windows), _BATCH))
        outputs = [self.run_graph(self.metadata.spatial(batch)) for batch in batches]
        return np.concatenate(outputs) if outputs else np.empty((0, len(self.classes)), np.float32)

    def run_graph(self, aligned: np.ndarray) -> np.ndarray:
        return self._session.run([OUTPUT], {INPUT: aligned})[0]

    def run_features(self, aligned: np.ndarray) -> np.ndarray:
        return self._session.run([FEATURES], {INPUT: aligned})[0]

    def __repr__(self) -> str:
        return (
            f"<Decoder {'/'.join(self.classes)}, {len(self.channels)} channels, {self.sfreq:g} Hz>"
        )


def _said(error: Exception) -> str:
    reason = " ".join(str(error).split())[:300].rstrip(".")
    return f"onnxruntime {onnxruntime.__version__} says: {reason}."


def quiet_session(content: bytes) -> onnxruntime.InferenceSession:
    """One thread that never spins, to leave the other cores to the stimulus program."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(
        content,
        options,
        providers=["CPUExecutionProvider"],
        enable_fallback=0,
        disabled_optimizers=_FLOAT32_FUSIONS,
    )
