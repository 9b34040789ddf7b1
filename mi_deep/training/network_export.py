"""A torch network as an ONNX graph from EEG windows to class probabilities."""

import contextlib
import copy
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import onnxruntime
import torch
from torch import nn
from torch.overrides import TorchFunctionMode

from mi_deep.errors import MiDeepError
from mi_deep.logs import log_level
from mi_deep.models.last_layer import feature_layer
from mi_deep.runtime.metadata import INPUT, OUTPUT

FEATURES = "features"


def network_to_onnx(network: nn.Module, n_chans: int, n_times: int) -> onnx.ModelProto:
    """Export a copy of ``network`` in evaluation mode, with a softmax after it.

    The input is "eeg" (batch, n_chans, n_times). The outputs are "probabilities" (batch, classes)
    and "features" (batch, n), the input of the last layer, if there is such a layer.
    """
    network = copy.deepcopy(network).cpu().eval()
    _bake_constraints(network)
    # A batch of one would be taken for a constant.
    example = torch.zeros(2, n_chans, n_times)
    model = _Outputs(network, feature_layer(network, example)).eval()
    failures = []
    for export in (_by_tracing, _by_dynamo):
        try:
            with _quiet():
                graph = export(model, example)
                _check_other_batch(graph, n_chans, n_times)
            return graph
        except Exception as error:
            failures.append(error)
    reason = str(failures[0]).strip().partition("\n")[0][:200]
    raise MiDeepError(
        f"This network cannot be exported to ONNX ({reason}). "
        "Choose another model; in your own, use x.shape[0] or -1 for the batch, never len(x)."
    ) from failures[0]


class _Outputs(nn.Module):
    """A network's probabilities, and the input of its layer ``last``."""

    def __init__(self, network: nn.Module, last: nn.Module | None) -> None:
        super().__init__()
        self.network, self._last = network, [] if last is None else [last]
        self.options: dict[str, Any] = {
            "input_names": [INPUT],
            "output_names": [OUTPUT] if last is None else [OUTPUT, FEATURES],
            "opset_version": 18,
        }

    def forward(self, windows: torch.Tensor) -> tuple[torch.Tensor, ...]:
        features: list[torch.Tensor] = []
        with contextlib.ExitStack() as hooks:
            for layer in self._last:
                hooks.enter_context(
                    layer.register_forward_pre_hook(lambda _, x: features.append(x[0]))
                )
            logits = self.network(windows)
        return logits.softmax(dim=1), *(x.flatten(1).float() for x in features)


class _Constant(nn.Module):
    def __init__(self, value: torch.Tensor) -> None:
        super().__init__()
        self.value = nn.Buffer(value.detach())

    def forward(self) -> torch.Tensor:
        return self.value


def _bake_constraints(model: nn.Module) -> None:
    """Replace each constrained weight, such as a max-norm one, by its present value."""
    # Torch's remove_parametrizations edits a class that a copy shares with its original.
    for module in list(model.modules()):
        constraints = getattr(module, "parametrizations", {})
        for name in list(constraints):
            constraints[name] = _Constant(getattr(module, name))


def _check_other_batch(graph: onnx.ModelProto, n_chans: int, n_times: int) -> None:
    """Fail if onnxruntime lacks an operator, or the example's batch size stuck in the graph."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    session = onnxruntime.InferenceSession(
        graph.SerializeToString(), options, providers=["CPUExecutionProvider"]
    )
    for output in session.run(None, {INPUT: np.zeros((3, n_chans, n_times), np.float32)}):
        if output.ndim != 2 or len(output) != 3:
            raise ValueError(f"three windows give an output of shape {output.shape}")


class _SplitBySlicing(TorchFunctionMode):
    """Keeps the batch dynamic in ``x.split(batch_size)``, which ATCNet's attention calls."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        # While tracing, a size read from a shape is a tensor.
        if func is torch.Tensor.split and isinstance(args[1], torch.Tensor):
            x, size = args[:2]
            dim = args[2] if len(args) > 2 else (kwargs or {}).get("dim", 0)
            n_parts, rest = divmod(int(x.shape[dim]), int(size))
            if not rest:
                return tuple(x.narrow(dim, part * size, size) for part in range(n_parts))
        return func(*args, **(kwargs or {}))


def _by_tracing(model: _Outputs, example: torch.Tensor) -> onnx.ModelProto:
    """Torch's older exporter: deprecated, but many times quicker."""
    buffer: Any = io.BytesIO()
    axes = {name: {0: "batch"} for name in (INPUT, *model.options["output_names"])}
    # Torch's folding breaks Deep4Net's graph, and onnxruntime folds constants when it loads one.
    options = {"dynamo": False, "do_constant_folding": False, "dynamic_axes": axes, **model.options}
    with _SplitBySlicing(), _output_discarded():
        torch.onnx.export(model, (example,), buffer, **options)
    return onnx.load_from_string(buffer.getvalue())


def _by_dynamo(model: _Outputs, example: torch.Tensor) -> onnx.ModelProto:
    shapes = ({0: torch.export.Dim("batch")},)
    program = torch.onnx.export(
        model, (example,), dynamo=True, dynamic_shapes=shapes, verbose=False, **model.options
    )
    assert program is not None
    return program.model_proto


@contextlib.contextmanager
def _output_discarded() -> Iterator[None]:
    """On failure torch prints its whole graph from C++, and verbose=False does not stop it."""
    with contextlib.ExitStack() as restore:
        with contextlib.suppress(OSError, AttributeError):  # a windowed program has no output
            sys.stdout.flush()
            kept = os.dup(1)
            restore.callback(os.close, kept)
            restore.callback(os.dup2, kept, 1)
            os.dup2(restore.enter_context(Path(os.devnull).open("wb")).fileno(), 1)
        yield


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Hold back the exporters' remarks on their own internals, which no user can act on."""
    with log_level(logging.CRITICAL, "torch.onnx"), warnings.catch_warnings(action="ignore"):
        yield
