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
from numpy.lib.mixins import NDArrayOperatorsMixin

from mi_deep.graphs import protobuf

# An np.ndarray or a Symbol. Numpy's annotations cannot express that its functions take both.
Tensor: TypeAlias = Any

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
        self.nodes: list[bytes] = []
        self.constants: list[bytes] = []

    def add(self, operator: str, *inputs: Tensor, outputs: int = 1, **attributes: Any) -> "Symbol":
        """Append a node and return its last output."""
        names = [f"{operator}_{len(self.nodes)}_{index}" for index in range(outputs)]
        input_names = [self._name(value) for value in inputs]
        self.nodes.append(protobuf.node(operator, input_names, names, **attributes))
        return Symbol(self, names[-1])

    def _name(self, value: Tensor) -> str:
        if isinstance(value, Symbol):
            return value.name
        name = f"constant_{len(self.constants)}"
        self.constants.append(protobuf.constant(name, np.asarray(value)))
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
            return self.graph.add("Cast", value, to=protobuf.element_type(np.float64))
        return np.array(value, np.float64, ndmin=0 if np.size(value) > 1 else 2)  # never a scalar

    def astype(self, dtype: type) -> "Symbol":
        return self.graph.add("Cast", self, to=protobuf.element_type(dtype))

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
    odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return odds / odds.sum(axis=-1, keepdims=True)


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


def to_onnx(formula: Callable[[Tensor], dict[str, Tensor]], n_chans: int, n_times: int) -> bytes:
    """Record a formula from float64 windows (n, channels, times) to named outputs (n, size)."""
    graph, single = Graph(), protobuf.element_type(np.float32)
    for name, value in formula(Symbol(graph, "eeg").astype(np.float64)).items():
        graph.nodes.append(protobuf.node("Cast", [value.name], [name], to=single))
    examples = formula(np.zeros((1, n_chans, n_times)))
    outputs = [protobuf.batch_of(name, example.shape[1]) for name, example in examples.items()]
    eeg = protobuf.batch_of("eeg", n_chans, n_times)
    return protobuf.model(protobuf.graph(graph.nodes, graph.constants, eeg, outputs))
