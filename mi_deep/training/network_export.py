"""A torch network as an ONNX graph from EEG windows to class probabilities."""

import contextlib
import copy
import io
import logging
import warnings
from collections.abc import Iterator
from typing import Any

import onnx
import torch
from torch import nn

from mi_deep.errors import MiDeepError

_GRAPH: dict[str, Any] = {
    "input_names": ["eeg"],
    "output_names": ["probabilities"],
    "opset_version": 18,
}


def network_to_onnx(network: nn.Module, n_chans: int, n_times: int) -> onnx.ModelProto:
    """Export a copy of ``network`` in evaluation mode, with a softmax after it.

    The input is "eeg" (batch, n_chans, n_times) and the output "probabilities" (batch, classes).
    """
    model = nn.Sequential(copy.deepcopy(network), nn.Softmax(dim=1)).cpu().eval()
    # A batch of one would be taken for a constant.
    example = torch.zeros(2, n_chans, n_times)
    failures = []
    for export in (_by_tracing, _by_dynamo):
        try:
            with _quiet():
                return export(model, example)
        except Exception as error:
            failures.append(error)
    reason = str(failures[0]).strip().partition("\n")[0][:200]
    raise MiDeepError(
        f"This network cannot be exported to ONNX ({reason}). Choose another model."
    ) from failures[0]


def _by_tracing(model: nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    """Torch's older exporter: deprecated, but many times quicker."""
    buffer: Any = io.BytesIO()
    axes = {"eeg": {0: "batch"}, "probabilities": {0: "batch"}}
    torch.onnx.export(model, (example,), buffer, dynamo=False, dynamic_axes=axes, **_GRAPH)
    return onnx.load_from_string(buffer.getvalue())


def _by_dynamo(model: nn.Module, example: torch.Tensor) -> onnx.ModelProto:
    shapes = ({0: torch.export.Dim("batch")},)
    program = torch.onnx.export(
        model, (example,), dynamo=True, dynamic_shapes=shapes, verbose=False, **_GRAPH
    )
    assert program is not None
    return program.model_proto


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hold back the exporters' remarks on their own internals, which no user can act on."""
    logger = logging.getLogger("torch.onnx")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
