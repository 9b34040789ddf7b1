import pytest
import torch
from network_checks import (
    assert_same_gradient,
    assert_same_logits,
    copy_norm,
    seeded,  # noqa: F401
    unsettle,
)

from mi_deep.models.braindecode_net import BraindecodeNet
from mi_deep.models.shallow import ShallowConvNet


@pytest.mark.parametrize(
    ("n_chans", "n_times", "sfreq", "sizes"),
    [
        (22, 1000, None, {}),
        (64, 480, None, {}),
        (21, 480, 160, {"filter_time_length": 16, "pool_time_length": 48, "pool_time_stride": 10}),
    ],
)
@pytest.mark.parametrize("training", [False, True])
def test_equals_braindecode(n_chans, n_times, sfreq, sizes, training):
    options = {"drop_prob": 0, **sizes}
    theirs = BraindecodeNet(n_chans, 4, n_times, name="ShallowFBCSPNet", options=options).network
    theirs = unsettle(theirs).train(training)
    ours = ShallowConvNet(n_chans, 4, n_times, sfreq, dropout=0).train(training)
    temporal, spatial = theirs.conv_time_spat.conv_time, theirs.conv_time_spat.conv_spat
    ours.temporal.data = temporal.weight.data.flatten(1)
    ours.spatial.data = spatial.weight.data[:, :, 0].transpose(1, 2)
    copy_norm(ours.norm, theirs.bnorm)
    ours.norm.running_mean -= ours.spatial.data.sum(1) @ temporal.bias.data
    ours.head.weight.data = theirs.final_layer.conv_classifier.weight.data.flatten(1)
    ours.head.bias.data = theirs.final_layer.conv_classifier.bias.data

    x = torch.randn(3, n_chans, n_times)
    assert_same_logits(ours, theirs, x)
    assert_same_gradient(ours, ours.temporal, theirs, temporal.weight, x)


def test_flat_input_gives_finite_gradients():
    network = ShallowConvNet(4, 2, 200)
    network(torch.zeros(3, 4, 200)).sum().backward()
    assert all(weight.grad.isfinite().all() for weight in network.parameters())
