"""The little of ONNX's wire format that our graphs need, in place of the ``onnx`` package.

A message is a sequence of numbered fields. The numbers are those of ``onnx.proto``.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

MODEL_GRAPH, MODEL_PROPERTY = 7, 14
GRAPH_NODE, GRAPH_CONSTANT, GRAPH_INPUT, GRAPH_OUTPUT, GRAPH_VALUE = 1, 5, 11, 12, 13
_NAME_FIELDS = {GRAPH_NODE: 3, GRAPH_CONSTANT: 8, GRAPH_INPUT: 1, GRAPH_OUTPUT: 1, GRAPH_VALUE: 1}
_OPSET, _IR_VERSION = 18, 8
_ELEMENT_TYPES = {"float32": 1, "int32": 6, "int64": 7, "bool": 9, "float64": 11}
_INT, _INTS = 2, 7
_VARINT, _SIZED, _FIXED_SIZES = 0, 2, {1: 8, 5: 4}


class WireField(NamedTuple):
    number: int
    payload: bytes
    encoded: bytes  # all of it, key and length included


def model(graph: bytes) -> bytes:
    return (
        field(1, _IR_VERSION)
        + field(MODEL_GRAPH, graph)
        + field(8, field(1, "") + field(2, _OPSET))
    )


def graph(
    nodes: Sequence[bytes], constants: Sequence[bytes], given: bytes, outputs: Sequence[bytes]
) -> bytes:
    return b"".join(
        [
            field(GRAPH_NODE, *nodes),
            field(2, "decoder"),
            field(GRAPH_CONSTANT, *constants),
            field(GRAPH_INPUT, given),
            field(GRAPH_OUTPUT, *outputs),
        ]
    )


def node(
    operator: str,
    inputs: Sequence[str],
    outputs: Sequence[str],
    name: str = "",
    **attributes: int | Sequence[int],
) -> bytes:
    parts = [field(1, *inputs), field(2, *outputs), field(3, name), field(4, operator)]
    for key, value in attributes.items():
        if isinstance(value, Sequence):
            parts.append(field(5, field(1, key) + field(8, *value) + field(20, _INTS)))
        else:
            parts.append(field(5, field(1, key) + field(3, value) + field(20, _INT)))
    return b"".join(parts)


def constant(name: str, array: np.ndarray) -> bytes:
    content = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
    kind = element_type(array.dtype)
    return field(1, *array.shape) + field(2, kind) + field(8, name) + field(9, content)


def batch_of(name: str, *shape: int) -> bytes:
    """Declares a float32 input or output (batch, *shape)."""
    sizes = field(1, field(2, "batch"), *(field(1, size) for size in shape))
    return field(1, name) + field(2, field(1, field(1, element_type(np.float32)) + field(2, sizes)))


def element_type(dtype: DTypeLike) -> int:
    return _ELEMENT_TYPES[np.dtype(dtype).name]


def name_of(part: WireField) -> str:
    """The name of a graph's node, constant or declared value; empty for its other fields."""
    if part.number not in _NAME_FIELDS:
        return ""
    names = (inner for inner in fields(part.payload) if inner.number == _NAME_FIELDS[part.number])
    return next((inner.payload.decode() for inner in names), "")


def field(number: int, *values: int | str | bytes) -> bytes:
    """One field, repeated for each value."""
    parts = []
    for value in values:
        if isinstance(value, str | bytes):
            content = value.encode() if isinstance(value, str) else value
            parts += [_varint(number << 3 | _SIZED), _varint(len(content)), content]
        else:
            parts += [_varint(number << 3 | _VARINT), _varint(int(value))]
    return b"".join(parts)


def fields(message: bytes) -> Iterator[WireField]:
    """A message's own fields, in order. Raises ValueError for what is no message."""
    end = 0
    while (start := end) < len(message):
        key, inside = _read_varint(message, start)
        if key & 7 == _VARINT:
            end = _read_varint(message, inside)[1]
        elif key & 7 == _SIZED:
            size, inside = _read_varint(message, inside)
            end = inside + size
        else:
            end = inside + _FIXED_SIZES.get(key & 7, len(message))
        if end > len(message):
            raise ValueError("The ONNX message is cut short or damaged.")
        yield WireField(key >> 3, message[inside:end], message[start:end])


def _varint(value: int) -> bytes:
    value %= 1 << 64  # a negative number is its two's complement
    digits = bytearray()
    while value > 0x7F:
        digits.append(value & 0x7F | 0x80)
        value >>= 7
    digits.append(value)
    return bytes(digits)


def _read_varint(message: bytes, start: int) -> tuple[int, int]:
    """The number at ``start``, and the position after it."""
    value = 0
    for index, digit in enumerate(message[start : start + 10]):
        value |= (digit & 0x7F) << 7 * index
        if digit < 0x80:
            return value, start + index + 1
    raise ValueError("The ONNX message is cut short or damaged.")
