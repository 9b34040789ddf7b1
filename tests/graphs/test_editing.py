"""Our writer and reader of the wire format, against the onnx package."""

from pathlib import Path

import numpy as np
import onnx
import pytest
from classical_support import run_graph
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from onnx import helper, numpy_helper
from scipy.special import softmax

from mi_deep.graphs import protobuf
from mi_deep.graphs.editing import with_properties, with_readout
from mi_deep.graphs.tracing import to_onnx

RELEASED = (Path(__file__).parents[1] / "released/1/run/decoder.onnx").read_bytes()
INTEGERS = st.integers(-(2**63), 2**63 - 1)


@given(
    arrays(
        st.sampled_from(["<f4", "<f8", ">f8", "i4", "i8", "?"]),
        array_shapes(min_dims=0, min_side=0),
    )
)
def test_onnx_reads_a_constant(array):
    read = numpy_helper.to_array(onnx.load_tensor_from_string(protobuf.constant("é", array.T)))
    assert (read.dtype.name, read.shape) == (array.dtype.name, array.T.shape)
    np.testing.assert_array_equal(read, array.T)


@given(INTEGERS, st.lists(INTEGERS, min_size=1), st.text(min_size=1))
def test_a_node_has_the_bytes_that_onnx_writes(one, several, name):
    arguments = ("Op", ["a", name], ["c"], name)
    theirs = helper.make_node(*arguments, axis=one, perm=several)
    assert protobuf.node(*arguments, axis=one, perm=several) == theirs.SerializeToString()


def test_a_readout_is_added_and_replaced():
    rng = np.random.default_rng(0)
    windows = rng.normal(size=(5, 4, 10)).astype(np.float32)
    traced = to_onnx(lambda x: {"features": x.mean(axis=2)}, 4, 10)
    bare = onnx.shape_inference.infer_shapes(onnx.load_from_string(traced)).SerializeToString()
    first = with_readout(bare, np.ones((4, 2)), np.zeros(2))
    weights, bias = rng.normal(size=(4, 3)), rng.normal(size=3)
    content = with_readout(first, weights, bias)

    assert content == with_readout(bare, weights, bias)
    model = onnx.load_from_string(content)
    onnx.checker.check_model(model, full_check=True)
    assert [output.name for output in model.graph.output] == ["probabilities", "features"]
    expected = softmax(windows.mean(axis=2) @ weights + bias, axis=1)
    np.testing.assert_allclose(run_graph(content, windows), expected, atol=1e-6)


def test_properties_are_replaced_and_all_else_is_kept():
    properties = {"classes": "левая", "empty": "", "long": "x" * 20_000}
    theirs = onnx.load_from_string(RELEASED)
    helper.set_model_props(theirs, properties)
    assert onnx.load_from_string(with_properties(RELEASED, properties)) == theirs


@pytest.mark.parametrize("content", [RELEASED[:-1], RELEASED[:1], b"\xff" * 20, b"\x0b"], ids=len)
def test_a_damaged_model_is_refused(content):
    with pytest.raises(ValueError, match="cut short or damaged"):
        with_properties(content, {})
