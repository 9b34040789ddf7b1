"""What the tests of the networks have in common."""

import onnx
import onnxruntime
import pytest
import torch
from torch import nn

from mi_deep.training.network_export import network_to_onnx


def unsettle(network):
    """Move every weight and batch-norm statistic off its initial value, as training would."""
    with torch.no_grad():
        for weight in network.parameters():
            weight.add_(0.05 * torch.randn_like(weight))
        for layer in network.modules():
            if isinstance(layer, nn.modules.batchnorm._BatchNorm):
                layer.running_mean.normal_(0, 0.3)
                layer.running_var.uniform_(0.5, 2)
                layer.weight.uniform_(0.5, 1.5)
                layer.bias.normal_(0, 0.3)
    return network


@torch.no_grad()
def copy_norm(ours, theirs):
    ours.load_state_dict(theirs.state_dict())
    ours.running_var += theirs.eps - ours.eps


@torch.no_grad()
def fold_filters(filters, norm, temporal, between, spatial, after):
    """Load a published temporal filter, batch-norm, spatial filter and batch-norm into ours."""
    gain = between.weight / (between.running_var + between.eps).sqrt()
    offset = between.bias - gain * between.running_mean
    filters.temporal.copy_(gain[:, None] * temporal.weight.flatten(1))
    filters.spatial.copy_(spatial.weight.flatten(1))
    copy_norm(norm, after)
    norm.running_mean -= offset.repeat_interleave(filters.depth) * filters.spatial.sum(1)


def assert_same_logits(ours, theirs, x):
    logits = theirs(x)
    assert logits.std(0).min() > 1e-3, "the logits must depend on the input"
    torch.testing.assert_close(ours(x), logits, atol=1e-4, rtol=0)


def assert_same_gradient(ours, our_weight, theirs, their_weight, x):
    (mine,) = torch.autograd.grad(ours(x).square().sum(), our_weight)
    (expected,) = torch.autograd.grad(theirs(x).square().sum(), their_weight)
    torch.testing.assert_close(
        mine.flatten(), expected.flatten(), atol=1e-3 * expected.abs().max().item(), rtol=0
    )


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        yield


def assert_export_matches(network, n_chans, n_times):
    """Export, compare with torch at two batch sizes, and return the graph."""
    graph = network_to_onnx(network, n_chans, n_times)
    onnx.checker.check_model(graph, full_check=True)
    assert {node.domain for node in graph.graph.node} == {""}
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(graph.SerializeToString(), options)
    for batch in (1, 5):
        x = torch.randn(batch, n_chans, n_times)
        (exported,) = session.run(["probabilities"], {"eeg": x.numpy()})
        expected = network.eval()(x).softmax(1)
        torch.testing.assert_close(torch.from_numpy(exported), expected, atol=1e-5, rtol=0)
    return graph
