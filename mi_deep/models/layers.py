"""Layers that the networks share. Signals are (batch, maps, times) throughout."""

from numbers import Real

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mi_deep.errors import MiDeepError


def glorot(*shape: int, fan_in: int, fan_out: int) -> nn.Parameter:
    """Uniform weights, scaled by the fans of the published layer that they stand for."""
    bound = (6 / (fan_in + fan_out)) ** 0.5
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))


def dense(n_inputs: int, n_outputs: int) -> nn.Linear:
    layer = nn.Linear(n_inputs, n_outputs)
    nn.init.xavier_uniform_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def filter_maps(x: Tensor, kernels: Tensor) -> Tensor:
    length = kernels.shape[1]
    if torch.onnx.is_in_onnx_export():
        return F.conv2d(
            x[:, :, None],
            kernels[:, None, None],
            padding=(0, int(length) // 2),
            groups=int(kernels.shape[0]),
        ).squeeze(2)
    n_out = x.shape[2] + 1 - length % 2
    n = -(-(x.shape[2] + length) // 32) * 32
    y = torch.fft.irfft(torch.fft.rfft(x, n) * torch.fft.rfft(kernels.flip(1), n), n)
    return y[..., (length - 1) // 2 :][..., :n_out]


class FilterBank(nn.Module):
    """EEGNet's temporal filters and the max-norm spatial filters after them, in swapped order."""

    def __init__(self, n_chans: int, n_filters: int, depth: int, length: int) -> None:
        super().__init__()
        self.depth = depth
        n_maps = n_filters * depth
        self.temporal = glorot(n_filters, length, fan_in=length, fan_out=n_filters * length)
        self.spatial = glorot(n_maps, n_chans, fan_in=n_chans, fan_out=n_maps * n_chans)

    def forward(self, x: Tensor) -> Tensor:
        spatial = self.spatial / self.spatial.norm(dim=1, keepdim=True).clamp(min=1)
        kernels = self.temporal[:, None].expand(-1, self.depth, -1).flatten(0, 1)
        return filter_maps(spatial @ x, kernels)


class Dropout(nn.Dropout):
    def __init__(self, p: float) -> None:
        if not isinstance(p, Real) or not 0 <= p < 1:
            raise MiDeepError(f"model.dropout must be at least 0 and below 1, not {p!r}.")
        super().__init__(p)
