"""Writing a fitted model as one self-contained ONNX file, and checking it."""

from dataclasses import asdict

import numpy as np
import onnx
from onnx import helper, numpy_helper

from mi_deep import __version__
from mi_deep.dsp.chain import Chain, ChainDesign
from mi_deep.errors import MiDeepError
from mi_deep.runtime.decoder import Decoder, quiet_session
from mi_deep.runtime.metadata import FEATURES, INPUT, OUTPUT, Metadata
from mi_deep.runtime.readout import Readout
from mi_deep.training.fitting import Fitted
from mi_deep.training.learner import Learner

_TOLERANCE = 1e-4
_SMALLEST_PROBABILITY = 1e-7


def export_decoder(fitted: Fitted, windows: np.ndarray | None = None) -> tuple[bytes, Decoder]:
    """The content of ``decoder.onnx``, and the decoder opened from it.

    It must agree with the fitted model on the filtered ``windows``, or on noise without them.
    """
    signal, (graph, readout) = fitted.signal, _graph_and_readout(fitted.learner)
    is_mixed = not np.array_equal(fitted.shared.matrix, np.eye(len(signal.channels)))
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
        readout=readout,
        shared=fitted.shared.matrix if is_mixed else None,
        control=fitted.control,
    )
    graph.producer_name, graph.producer_version = "mi-deep", __version__
    content = metadata.written_into(graph.SerializeToString())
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


def _graph_and_readout(learner: Learner) -> tuple[onnx.ModelProto, Readout | None]:
    """A graph that ends in its features, and the read-out that gives the model's probabilities.

    The model's own decision leads the features, so that learning starts from it whatever its head.
    """
    model, shape = learner.to_onnx(), learner.shape
    if learner.readout:
        return model, learner.readout
    if FEATURES not in (output.name for output in model.graph.output):
        return model, None
    example = {INPUT: np.ones((1, shape.n_chans, shape.n_times), np.float32)}
    (features,) = quiet_session(model.SerializeToString()).run([FEATURES], example)
    graph, size = model.graph, shape.n_outputs + features.shape[1]
    for node in graph.node:
        for names in (node.input, node.output):
            names[:] = [f"model/{n}" if n in (OUTPUT, FEATURES) else n for n in names]
    floor = np.array(_SMALLEST_PROBABILITY, np.float32)
    graph.initializer.append(numpy_helper.from_array(floor, "model/floor"))
    nodes = [
        helper.make_node("Max", [f"model/{OUTPUT}", "model/floor"], ["model/floored"]),
        helper.make_node("Log", ["model/floored"], ["model/logits"]),
        helper.make_node("Concat", ["model/logits", f"model/{FEATURES}"], [FEATURES], axis=1),
    ]
    graph.node.extend(nodes)
    del graph.output[:], graph.value_info[:]
    graph.output.append(
        helper.make_tensor_value_info(FEATURES, onnx.TensorProto.FLOAT, ["batch", size])
    )
    return model, Readout.passing(shape.n_outputs, size)


def _noise(metadata: Metadata) -> np.ndarray:
    """Filtered windows that reach the model at about the size of real ones."""
    design, length = metadata.chain, metadata.window_samples[1]
    white = np.random.default_rng(0).standard_normal((len(design.channels), 5 * length))
    filtered = Chain(design, design.channels, design.sfreq).process(white)[:, length:]
    mixed = np.linalg.pinv(metadata.spatial.matrix, rcond=1e-6) @ (filtered / filtered.std())
    return np.stack(np.split(mixed, 4, axis=1)).astype(np.float32)
