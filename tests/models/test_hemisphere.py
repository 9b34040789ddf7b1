import runpy
from pathlib import Path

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

from mi_deep.errors import MiDeepError
from mi_deep.models.hemisphere import HemisphereNet, hemisphere_rows

NEOREC = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 T3 T4 Fz Cz Pz A1".split()  # noqa: SIM905
LEFT, RIGHT = [0, 2, 4, 6, 8, 10, 12, 13, 14, 15], [1, 3, 5, 7, 9, 11, 12, 13, 14, 15]
PLAIN = Path(__file__).parents[2] / "scripts" / "benchmarks" / "plain_hemisphere.py"


@pytest.mark.parametrize("extra", [{}, {"sfreq": 250, "ch_names": NEOREC}])
def test_published_shapes(extra):
    network, shapes = HemisphereNet(16, 4, 2375, **extra), {}
    for name, layer in network.named_modules():
        layer.register_forward_hook(
            lambda _, inputs, output, name=name: shapes.update(
                {name: (inputs[0].shape[1:], output.shape[1:])}
            )
        )
    assert network(torch.randn(2, 16, 2375)).shape == (2, 4)
    for half in ("left", "right"):
        assert shapes[f"{half}.filters"] == ((10, 2375), (32, 1, 2376))
        assert shapes[f"{half}.norm1"][1] == (32, 1, 297)
        assert shapes[f"{half}.attention"] == ((16, 32), (16, 32))
    assert shapes["merge"][1] == shapes["tcn.3"][1] == (16, 32)
    assert shapes["head"] == ((32,), (4,))


def load_branch(ours, plain):
    plain.spatial.weight.data.renorm_(p=2, dim=0, maxnorm=1)
    fold_filters(ours.filters, ours.norm1, plain.temporal, plain.norm0, plain.spatial, plain.norm1)
    ours.mixing.data = plain.mixing.weight.data[:, :, 0]
    copy_norm(ours.norm2, plain.norm2)
    ours.attention.norm.load_state_dict(plain.layer_norm.state_dict())
    ours.attention.project.weight.data = plain.attention.in_proj_weight.data
    ours.attention.project.bias.data = plain.attention.in_proj_bias.data
    ours.attention.out.load_state_dict(plain.attention.out_proj.state_dict())


@pytest.mark.parametrize(("n_times", "pool", "training"), [(2375, 18, False), (500, 4, True)])
def test_equals_plain_layers(n_times, pool, training):
    plain = runpy.run_path(str(PLAIN))["PlainHemisphereNet"](LEFT, RIGHT, 4, pool, dropout=0)
    plain = unsettle(plain).train(training)
    ours = HemisphereNet(16, 4, n_times, dropout=0).train(training)
    load_branch(ours.left, plain.left)
    load_branch(ours.right, plain.right)
    stages = [plain.merge, *(layer[1:] for layer in plain.tcn)]
    for mix, (convolution, norm, *_) in zip([ours.merge, *ours.tcn], stages, strict=True):
        mix.weight.data = convolution.weight.data.flatten(2).transpose(1, 2).flatten(1)
        copy_norm(mix.norm, norm)
    ours.head.load_state_dict(plain.head.state_dict())

    x = 3 * torch.randn(3, 16, n_times, requires_grad=True)
    assert_same_logits(ours, plain, x)
    assert_same_gradient(ours, x, plain, x, x)


@pytest.mark.parametrize("n_times", [96, 160, 480, 640, 1600])
def test_last_step_sees_the_start_of_the_window(n_times):
    x = torch.randn(1, 4, n_times, requires_grad=True)
    HemisphereNet(4, 2, n_times, 160).eval()(x)[0, 0].backward()
    assert x.grad[..., 0].abs().min() > 0


@pytest.mark.parametrize(
    ("names", "left", "right"),
    [
        (NEOREC, LEFT, RIGHT),
        (["EEG C4-REF", "cz..", "C3."], [1, 2], [0, 1]),
        (["C3", "Cz"], [0, 1], [1]),
        (["C3", "CP3"], [0, 1], [0, 1]),
        (["Ch1", "Ch2", "Ch3"], [0, 1, 2], [0, 1, 2]),
    ],
)
def test_groups_follow_the_names(names, left, right):
    assert hemisphere_rows(len(names), names) == (left, right)


def test_names_must_match_the_channels():
    with pytest.raises(MiDeepError, match="2 names for 3 channels"):
        HemisphereNet(3, 2, 250, ch_names=["C3", "C4"])
