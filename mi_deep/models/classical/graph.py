"""Turning numpy formulas into ONNX graphs.

A formula that is handed a `Symbol` in place of an array records its steps as ONNX nodes, so each
model is written once. Graphs compute in float64: the matrix logarithm needs it, and it keeps the
thresholds of trees and the neighbours of kNN where numpy has them.

onnxruntime before 1.26 fuses a matrix product with a transpose or a scalar factor next to it, and
then finds no float64 kernel for the result. `Symbol` records both in forms that it leaves alone.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import onnx
import scipy.special
from numpy.lib.mixins import NDArrayOperatorsMixin
from onnx import TensorProto, helper, numpy_helper

# An np.ndarray or a Symbol. Numpy's annotations cannot express that its functions take both.
Tensor: TypeAlias = Any

_OPSET, _IR_VERSION = 18, 8
_OPERATORS = {
    np.add: "Add",
    np.subtract: "Sub",
    np.multiply: "Mul",
    np.divide: "Div",
    np.matmul: "MatMul",
    np.negative: "Neg",
    np.absolute: "Abs",
    np.exp: "Exp",
    np.log: "Log",
    np.tanh: "Tanh",
    np.maximum: "Max",
    np.less_equal: "LessOrEqual",
}


class Graph:
    """The nodes and constants recorded so far."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def add(self, operator: str, *inputs: Tensor, outputs: int = 1, **attributes: Any) -> "Symbol":
        """Append a node and return its last output."""
        names = [f"{operator}_{len(self.nodes)}_{index}" for index in range(outputs)]
        input_names = [self._name(value) for value in inputs]
        self.nodes.append(helper.make_node(operator, input_names, names, **attributes))
        return Symbol(self, names[-1])

    def _name(self, value: Tensor) -> str:
        if isinstance(value, Symbol):
            return value.name
        name = f"constant_{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.asarray(value), name))
        return name


class Symbol(NDArrayOperatorsMixin):
    """A value inside a graph, with the part of the array interface that the models use."""

    def __init__(self, graph: Graph, name: str) -> None:
        self.graph, self.name = graph, name

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Tensor) -> "Symbol":
        return self.graph.add(_OPERATORS[ufunc], *(self._as_double(value) for value in inputs))

    def _as_double(self, value: Tensor) -> Tensor:
        if isinstance(value, Symbol):
            return value
        if np.asarray(value).dtype == np.float32:  # stored as it is, at half the size
            return self.graph.add("Cast", value, to=TensorProto.DOUBLE)
        return np.array(value, np.float64, ndmin=0 if np.size(value) > 1 else 2)  # never a scalar

    def astype(self, dtype: type) -> "Symbol":
        return self.graph.add("Cast", self, to=helper.np_dtype_to_tensor_dtype(np.dtype(dtype)))

    def reshape(self, *shape: int) -> "Symbol":
        return self.graph.add("Reshape", self, np.array(shape, np.int64))

    def transpose(self, *axes: int) -> "Symbol":
        # Zeros keep each size, so the reshape does nothing but stand between it and a product.
        return self.graph.add("Transpose", self, perm=axes).reshape(*[0] * len(axes))

    def take(self, indices: int | Sequence[int], axis: int) -> "Symbol":
        return self.graph.add("Gather", self, np.asarray(indices, np.int64), axis=axis)

    def sum(self, axis: int | tuple[int, ...], keepdims: bool = False) -> "Symbol":
        return self.graph.add(
            "ReduceSum", self, np.array(axis, np.int64, ndmin=1), keepdims=keepdims
        )

    def mean(self, axis: int, keepdims: bool = False) -> "Symbol":
        return self.graph.add("ReduceMean", self, np.array([axis], np.int64), keepdims=keepdims)


def softmax(logits: Tensor) -> Tensor:
    if isinstance(logits, Symbol):
        return logits.graph.add("Softmax", logits, axis=-1)
    return scipy.special.softmax(logits, axis=-1)


def side_by_side(parts: Sequence[Tensor]) -> Tensor:
    """Join (n, features) blocks into one."""
    if isinstance(parts[0], Symbol):
        return parts[0].graph.add("Concat", *parts, axis=1)
    return np.concatenate(parts, axis=1)


def rows_of_smallest(scores: Tensor, table: np.ndarray, k: int) -> Tensor:
    """The rows of ``table`` (m, d) at the ``k`` smallest ``scores`` (n, m), as (n, k, d)."""
    if isinstance(scores, Symbol):
        rows = scores.graph.add("TopK", scores, np.array([k], np.int64), outputs=2, largest=0)
        return scores.graph.add("Gather", table, rows, axis=0)
    return table[np.argsort(scores, axis=1, kind="stable")[:, :k]]


def to_onnx(
    formula: Callable[[Tensor], dict[str, Tensor]], n_chans: int, n_times: int
) -> onnx.ModelProto:
    """Record a formula from float64 windows (n, channels, times) to named outputs (n, size)."""
    graph = Graph()
    examples = formula(np.zeros((1, n_chans, n_times)))
    for name, value in formula(Symbol(graph, "eeg").astype(np.float64)).items():
        value.astype(np.float32)
        graph.nodes[-1].output[0] = name
    outputs = [_batch_of(name, example.shape[1]) for name, example in examples.items()]
    eeg = _batch_of("eeg", n_chans, n_times)
    return helper.make_model(
        helper.make_graph(graph.nodes, "decoder", [eeg], outputs, graph.constants),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
    )


def _batch_of(name: str, *shape: int) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, ["batch", *shape])
