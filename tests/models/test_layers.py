"""The shared layers, and what all three networks owe to them."""

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from network_checks import seeded  # noqa: F401
from torch.nn import functional as F

from mi_deep.errors import MiDeepError
from mi_deep.models.convolutions import filter_across, filter_each
from mi_deep.models.eegnet import EEGNet
from mi_deep.models.hemisphere import HemisphereNet
from mi_deep.models.layers import Dropout, FilterBank
from mi_deep.models.shallow import ShallowConvNet

each_network = pytest.mark.parametrize("build", [EEGNet, ShallowConvNet, HemisphereNet])
small = st.integers(1, 5)


def plain_each(x, kernels):
    padding = (0, kernels.shape[1] // 2)
    return F.conv2d(x, kernels[:, None, None], padding=padding, groups=len(kernels))


def plain_across(x, kernels):
    return F.conv1d(x, kernels)[:, :, None]


def assert_same_with_gradients(fast, plain, *shapes):
    inputs = [torch.randn(shape, requires_grad=True) for shape in shapes]
    ours, expected = fast(*inputs), plain(*(x.double() for x in inputs)).float()
    grad = torch.randn_like(expected)
    pairs = zip(
        (ours, *torch.autograd.grad(ours, inputs, grad)),
        (expected, *torch.autograd.grad(expected, inputs, grad)),
        strict=True,
    )
    for mine, theirs in pairs:
        torch.testing.assert_close(
            mine, theirs, atol=1e-5 * (1 + theirs.abs().max().item()), rtol=0
        )


@pytest.mark.parametrize("onednn", [True, False])
@given(batch=small, maps=st.integers(1, 20), times=st.integers(1, 200), length=st.integers(1, 90))
def test_filter_each_equals_torch(onednn, batch, maps, times, length):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(torch.backends.mkldnn, "is_available", lambda: onednn)
        assert_same_with_gradients(filter_each, plain_each, (batch, maps, 1, times), (maps, length))


def test_filter_each_sums_the_gradient_over_a_large_batch():
    assert_same_with_gradients(filter_each, plain_each, (37, 16, 1, 1000), (16, 8))


@given(batch=small, maps=small, chans=small, extra=st.integers(0, 300), length=st.integers(1, 60))
def test_filter_across_equals_torch(batch, maps, chans, extra, length):
    shapes = (batch, chans, length + extra), (maps, chans, length)
    assert_same_with_gradients(filter_across, plain_across, *shapes)


@pytest.mark.parametrize("length", [4, 5])
def test_filter_each_passes_gradcheck(length):
    x = torch.randn(2, 3, 1, 9, dtype=torch.float64, requires_grad=True)
    kernels = torch.randn(3, length, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(filter_each, (x, kernels))


def test_spatial_filters_keep_their_max_norm():
    bank = FilterBank(n_chans=2, n_filters=1, depth=2, length=1)
    bank.temporal.data = torch.ones(1, 1)
    bank.spatial.data = torch.tensor([[30.0, 40.0], [0.3, 0.4]])
    applied = bank(torch.eye(2)[None])[0, :, 0]
    torch.testing.assert_close(applied, torch.tensor([[0.6, 0.8], [0.3, 0.4]]))


@pytest.mark.parametrize("p", [0.1, 0.25, 0.5, 0.9])
@pytest.mark.parametrize("layout", [torch.contiguous_format, torch.channels_last])
def test_dropout_drops_its_share_and_keeps_the_mean(p, layout):
    x, dropout = torch.ones(63, 7, 1, 301).contiguous(memory_format=layout), Dropout(p)
    y = dropout(x)
    assert y.unique().tolist() == pytest.approx([0, 1 / (1 - p)])
    assert (y == 0).float().mean((0, 2, 3)).tolist() == pytest.approx([p] * 7, abs=0.015)
    assert not torch.equal(dropout(x), y)
    assert torch.equal(dropout.eval()(x), x)


@each_network
@given(chans=st.integers(2, 24), seconds=st.floats(0.6, 10), sfreq=st.floats(80, 500), batch=small)
def test_any_window_trains_every_weight(build, chans, seconds, sfreq, batch):
    n_times = round(seconds * sfreq)
    network = build(chans, 3, n_times, sfreq)
    logits = network(torch.randn(batch, chans, n_times))
    assert logits.shape == (batch, 3)
    logits.square().sum().backward()
    assert all(w.grad.isfinite().all() and w.grad.any() for w in network.parameters())


@each_network
def test_published_sizes_shrink_to_a_short_window(build):
    assert build(2, 2, 8)(torch.randn(2, 2, 8)).isfinite().all()


@each_network
def test_same_seed_gives_the_same_gradients(build):
    def gradients(seed):
        torch.manual_seed(seed)
        network = build(5, 2, 200, 100)
        network(torch.randn(8, 5, 200)).square().sum().backward()
        return torch.cat([weight.grad.flatten() for weight in network.parameters()])

    assert torch.equal(gradients(1), gradients(1))
    assert not torch.equal(gradients(1), gradients(2))


@each_network
def test_only_the_head_depends_on_the_classes(build):
    two, three = build(5, 2, 200).state_dict(), build(5, 3, 200).state_dict()
    assert {key for key in two if two[key].shape != three[key].shape} == {
        "head.weight",
        "head.bias",
    }


@each_network
def test_trains_after_a_first_call_in_inference_mode(build):
    network, x = build(3, 2, 211, 97), torch.randn(2, 3, 211)
    with torch.inference_mode():
        network(x)
    network(x).sum().backward()
    assert network.head.weight.grad.any()


@each_network
def test_makes_no_tensor_on_another_device(build):
    network = build(5, 2, 200).to("meta")
    assert network(torch.empty(3, 5, 200, device="meta")).is_meta


@each_network
@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"n_chans": 0}, "n_chans"),
        ({"n_times": 3}, "too short"),
        ({"n_filters": 2.5}, "n_filters"),
        ({"kernel_seconds": "long"}, "kernel_seconds"),
        ({"sfreq": 0}, "sfreq"),
        ({"dropout": 1}, "dropout"),
    ],
)
def test_impossible_sizes_are_explained(build, wrong, message):
    with pytest.raises(MiDeepError, match=message):
        build(**{"n_chans": 4, "n_outputs": 2, "n_times": 200, **wrong})
