"""Changing a serialised ONNX model, whoever wrote it. All else in it is kept byte for byte."""

from collections.abc import Mapping

import numpy as np

from mi_deep.graphs import protobuf
from mi_deep.graphs.protobuf import (
    GRAPH_CONSTANT,
    GRAPH_NODE,
    GRAPH_OUTPUT,
    MODEL_GRAPH,
    MODEL_PROPERTY,
    field,
    fields,
    name_of,
)

_READOUT = "readout/"
_FEATURES, _PROBABILITIES = "features", "probabilities"


def with_readout(content: bytes, weights: np.ndarray, bias: np.ndarray) -> bytes:
    """The model with ``probabilities = softmax(features @ weights + bias)`` as its first output.

    An earlier read-out is replaced. No other node may make ``probabilities``.
    """
    arrays = {f"{_READOUT}weights": weights, f"{_READOUT}bias": bias}
    constants = [
        protobuf.constant(name, np.asarray(array, np.float32)) for name, array in arrays.items()
    ]
    logits = f"{_READOUT}logits"
    nodes = [
        protobuf.node("Gemm", [_FEATURES, *arrays], [logits], f"{_READOUT}linear"),
        protobuf.node("Softmax", [logits], [_PROBABILITIES], f"{_READOUT}softmax", axis=1),
    ]

    def edited(graph: bytes) -> bytes:
        kept = [part.encoded for part in fields(graph) if not _is_of_readout(part)]
        output = field(GRAPH_OUTPUT, protobuf.batch_of(_PROBABILITIES, len(bias)))
        return b"".join(
            [output, *kept, field(GRAPH_NODE, *nodes), field(GRAPH_CONSTANT, *constants)]
        )

    return b"".join(
        field(MODEL_GRAPH, edited(part.payload)) if part.number == MODEL_GRAPH else part.encoded
        for part in fields(content)
    )


def with_properties(content: bytes, properties: Mapping[str, str]) -> bytes:
    """The model with ``properties`` in place of all its ``metadata_props``, at its very end."""
    kept = [part.encoded for part in fields(content) if part.number != MODEL_PROPERTY]
    entries = [field(1, key) + field(2, value) for key, value in properties.items()]
    return b"".join([*kept, field(MODEL_PROPERTY, *entries)])


def _is_of_readout(part: protobuf.WireField) -> bool:
    name = name_of(part)
    return name.startswith(_READOUT) or (name == _PROBABILITIES and part.number != GRAPH_NODE)
