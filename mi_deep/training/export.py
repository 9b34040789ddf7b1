"""Writing a fitted model as one self-contained ONNX file, and checking it."""

from dataclasses import asdict

import numpy as np
import onnx

from mi_deep import __version__
from mi_deep.dsp.chain import Chain, ChainDesign
from mi_deep.errors import MiDeepError
from mi_deep.runtime.decoder import Decoder
from mi_deep.runtime.metadata import BLANK_CHECKSUM, CHECKSUM_KEY, Metadata, checksum
from mi_deep.training.fitting import Fitted

_TOLERANCE = 1e-4


def export_decoder(fitted: Fitted, windows: np.ndarray | None = None) -> tuple[bytes, Decoder]:
    """The content of ``decoder.onnx``, and the decoder opened from it.

    It must agree with the fitted model on the filtered ``windows``, or on noise without them.
    """
    signal = fitted.signal
    metadata = Metadata(
        events=fitted.events,
        chain=ChainDesign.of(signal),
        spatial=fitted.spatial,
        window=signal.trimmed_window,
        accumulate=signal.accumulate,
        provenance={
            "mi_deep": __version__,
            "model": {"preset": fitted.model.preset, **fitted.model.options},
            "signal": asdict(signal),
            "datasets": list(dict.fromkeys(source.dataset for source in fitted.sources)),
            "recordings": len(fitted.sources),
            "simulated": any(source.simulated for source in fitted.sources),
        },
    )
    graph = fitted.learner.to_onnx()
    graph.producer_name, graph.producer_version = "mi-deep", __version__
    onnx.helper.set_model_props(graph, metadata.to_properties() | {CHECKSUM_KEY: BLANK_CHECKSUM})
    graph.metadata_props[-1].value = checksum(graph.SerializeToString())
    content = graph.SerializeToString()
    decoder = Decoder(content)

    windows = _noise(metadata) if windows is None else windows
    expected = fitted.learner.predict_proba(fitted.spatial(windows))
    difference = np.abs(decoder.classify(windows) - expected).max()
    if not difference <= _TOLERANCE:
        raise MiDeepError(
            f"The exported {fitted.model.preset} differs from the trained one by {difference:.2g} "
            f"in probability, over the limit of {_TOLERANCE:g}, so it was not written. "
            "Try another model, and report this as a bug."
        )
    return content, decoder


def _noise(metadata: Metadata) -> np.ndarray:
    """Filtered windows that reach the model at about the size of real ones."""
    design, length = metadata.chain, metadata.window_samples[1]
    white = np.random.default_rng(0).standard_normal((len(design.channels), 5 * length))
    filtered = Chain(design, design.channels, design.sfreq).process(white)[:, length:]
    mixed = np.linalg.pinv(metadata.spatial.matrix, rcond=1e-6) @ (filtered / filtered.std())
    return np.stack(np.split(mixed, 4, axis=1)).astype(np.float32)
