import pytest
import torch
from network_checks import (
    assert_same_gradient,
    assert_same_logits,
    copy_norm,
    fold_filters,
    seeded,  # noqa: F401
    unsettle,
)

from mi_deep.models.braindecode_net import BraindecodeNet
from mi_deep.models.eegnet import EEGNet


@pytest.mark.parametrize(
    ("n_chans", "n_times", "sfreq", "sizes"),
    [
        (22, 1000, None, {}),
        (64, 480, None, {}),
        (21, 480, 160, {"kernel_length": 80, "pool1_kernel_size": 5}),
        (3, 301, 250, {"kernel_length": 125, "pool1_kernel_size": 8}),
    ],
)
def test_equals_braindecode(n_chans, n_times, sfreq, sizes):
    theirs = BraindecodeNet(n_chans, 4, n_times, name="EEGNet", options=sizes).network
    theirs, ours = unsettle(theirs).eval(), EEGNet(n_chans, 4, n_times, sfreq).eval()
    fold_filters(
        ours.filters,
        ours.norm1,
        theirs.conv_temporal,
        theirs.bnorm_temporal,
        theirs.conv_spatial,
        theirs.bnorm_1,
    )
    copy_norm(ours.norm2, theirs.bnorm_2)
    ours.depthwise.data = theirs.conv_separable_depth.weight.data.flatten(1)
    ours.pointwise.data = theirs.conv_separable_point.weight.data.flatten(1)
    ours.head.weight.data = theirs.final_layer.conv_classifier.weight.data.flatten(1)
    ours.head.bias.data = theirs.final_layer.conv_classifier.bias.data

    x = torch.randn(4, n_chans, n_times, requires_grad=True)
    assert_same_logits(ours, theirs, x)
    assert_same_gradient(ours, x, theirs, x, x)
    assert_same_gradient(ours, ours.depthwise, theirs, theirs.conv_separable_depth.weight, x)
