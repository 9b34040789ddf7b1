"""A torch network as an ONNX graph from EEG windows to class probabilities."""

import contextlib
import copy
import io
import logging
import os
import sys
import warnings
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from torch import nn
from torch.overrides import TorchFunctionMode

from mi_deep.errors import MiDeepError
from mi_deep.logs import log_level
from mi_deep.models.last_layer import feature_layer
from mi_deep.runtime.decoder import quiet_session
from mi_deep.runtime.metadata import FEATURES, INPUT, OUTPUT

_MOST_KEPT = 8
_TOLERANCE = 1e-5
# The latest graph of each architecture, since tracing takes longer than a fine-tuning.
_traced: dict[Hashable, onnx.ModelProto] = {}


def network_to_onnx(
    network: nn.Module, n_chans: int, n_times: int, architecture: Hashable = None
) -> onnx.ModelProto:
    """Export a copy of ``network`` in evaluation mode, with a softmax after it.

    The input is "eeg" (batch, n_chans, n_times). The outputs are "probabilities" (batch, classes)
    and "features" (batch, n), the input of the last layer, if there is such a layer.
    Networks of one ``architecture`` differ in their weights alone, and share one tracing.
    """
    network = copy_on_cpu(network).eval()
    _bake_constraints(network)
    # A batch of one would be taken for a constant.
    example = torch.zeros(2, n_chans, n_times)
    model = _Outputs(network, feature_layer(network, example)).eval()
    windows = torch.randn(3, n_chans, n_times, generator=torch.Generator().manual_seed(0))
    if architecture in _traced:
        graph = _with_weights_of(model, _traced[architecture])
        with torch.no_grad():  # a forward that reads a weight as a number has it in the trace
            pairs = zip(_outputs(graph, windows), model(windows), strict=True)
        if all(np.allclose(ours, theirs.numpy(), 1e-4, _TOLERANCE) for ours, theirs in pairs):
            return graph
    failures = []
    for export in (_by_tracing, _by_dynamo):
        try:
            with _quiet():
                graph = export(model, example)
                _outputs(graph, windows)
            if architecture and export is _by_tracing:
                if len(_traced) >= _MOST_KEPT:
                    _traced.clear()
                _traced[architecture] = copy.deepcopy(graph)
            return graph
        except Exception as error:
            failures.append(error)
    reason = str(failures[0]).strip().partition("\n")[0][:200]
    raise MiDeepError(
        f"This network cannot be exported to ONNX ({reason}). "
        "Choose another model; in your own, use x.shape[0] or -1 for the batch, never len(x)."
    ) from failures[0]


def copy_on_cpu(network: nn.Module) -> nn.Module:
    """Torch cannot copy a result that a layer kept from training, so those are detached."""
    kept = [value for layer in network.modules() for value in vars(layer).values()]
    kept += network.buffers()
    results = {id(x): x.detach().cpu() for x in kept if isinstance(x, torch.Tensor) and x.grad_fn}
    return copy.deepcopy(network, results).cpu().float()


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


def _with_weights_of(model: nn.Module, traced: onnx.ModelProto) -> onnx.ModelProto:
    graph, weights = copy.deepcopy(traced), model.state_dict()
    for stored in graph.graph.initializer:
        if stored.name in weights:
            stored.CopyFrom(onnx.numpy_helper.from_array(weights[stored.name].numpy(), stored.name))
    return graph


def _outputs(graph: onnx.ModelProto, windows: torch.Tensor) -> list[np.ndarray]:
    """Fails if onnxruntime lacks an operator, or the example's batch size stuck in the graph."""
    outputs = quiet_session(graph.SerializeToString()).run(None, {INPUT: windows.numpy()})
    for output in outputs:
        if output.ndim != 2 or len(output) != len(windows):
            raise ValueError(f"{len(windows)} windows give an output of shape {output.shape}")
    return outputs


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
        # As inputs, weights that happen to be equal are not merged into one.
        torch.onnx.export(model, (example,), buffer, keep_initializers_as_inputs=True, **options)
    traced = onnx.load_from_string(buffer.getvalue())
    del traced.graph.input[1:]
    return traced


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
