"""Layers that the networks share.

Feature maps are (batch, maps, 1, times) with the maps last in memory: in that order torch's CPU
kernels for batch-norm, pooling and depthwise filters handle all maps with one vector instruction.
"""

import math
from numbers import Real
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mi_deep.errors import MiDeepError
from mi_deep.models.convolutions import filter_each, wants_plain_form


def keep_freed_memory() -> None:
    """Stop glibc from returning each step's buffers to the system, only to fault them in again.

    It holds on to twice the largest block of under 32 MB that was ever freed (see mallopt(3)).
    This block is never touched, so it costs nothing, and other allocators are unaffected.
    """
    torch.empty(31 * 2**20, dtype=torch.uint8, device="cpu")


def glorot(*shape: int, fan_in: int, fan_out: int) -> nn.Parameter:
    """Uniform weights, scaled by the fans of the published layer that they stand for."""
    bound = (6 / (fan_in + fan_out)) ** 0.5
    return nn.Parameter(torch.empty(shape).uniform_(-bound, bound))


def dense(n_inputs: int, n_outputs: int) -> nn.Linear:
    layer = nn.Linear(n_inputs, n_outputs)
    nn.init.xavier_uniform_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


class FilterBank(nn.Module):
    """EEGNet's temporal filters and the max-norm spatial filters after them, in swapped order.

    Both are linear, so mixing the channels first gives the same maps with far fewer signals to
    filter. Takes (batch, channels, times).
    """

    def __init__(self, n_chans: int, n_filters: int, depth: int, length: int) -> None:
        super().__init__()
        self.depth = depth
        n_maps = n_filters * depth
        self.temporal = glorot(n_filters, length, fan_in=length, fan_out=n_filters * length)
        self.spatial = glorot(n_maps, n_chans, fan_in=n_chans, fan_out=n_maps * n_chans)

    def forward(self, x: Tensor) -> Tensor:
        spatial = self.spatial / self.spatial.norm(dim=1, keepdim=True).clamp(min=1)
        kernels = self.temporal[:, None].expand(-1, self.depth, -1).flatten(0, 1)
        if wants_plain_form(x):
            return filter_each((spatial @ x)[:, :, None], kernels)
        mixed = torch.bmm(x.transpose(1, 2), spatial.T.expand(len(x), -1, -1))
        return filter_each(mixed[:, None].permute(0, 3, 1, 2), kernels)


class NormEluPool(nn.BatchNorm2d):
    """Batch-norm, ELU and the mean of each ``pool`` samples."""

    def __init__(self, n_maps: int, pool: int) -> None:
        super().__init__(n_maps)
        self.pool = pool

    def forward(self, x: Tensor) -> Tensor:
        x = super().forward(x)
        if wants_plain_form(x):
            return F.avg_pool2d(F.elu(x), (1, self.pool))
        return _EluPool.apply(x, self.pool)


class _EluPool(torch.autograd.Function):
    """ELU as ``relu(x) + slope - 1``, where its own gradient is ``slope = exp(min(x, 0))``.

    Torch's ELU is several times slower than ``exp2``, and so is its ``exp`` on AMD processors.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, pool: int) -> Tensor:
        slope = x.clamp(max=0).mul_(math.log2(math.e)).exp2_()
        ctx.save_for_backward(slope)
        ctx.pool = pool
        n_maps = x.shape[1]
        mean, offset = x.new_full((n_maps, 1, 1, pool), 1 / pool), x.new_full((n_maps,), -1)
        return F.conv2d(x.relu_().add_(slope), mean, offset, stride=(1, pool), groups=n_maps)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, None]:
        (slope,), size = ctx.saved_tensors, (1, ctx.pool)
        grad = grad.contiguous(memory_format=torch.channels_last)
        spread = torch.ops.aten.avg_pool2d_backward(
            grad, slope, size, size, (0, 0), False, True, None
        )
        return spread.mul_(slope), None


class Dropout(nn.Dropout):
    """Dropout that cuts four 16-bit draws from each random number, the slow part on a CPU."""

    def __init__(self, p: float) -> None:
        if not isinstance(p, Real) or not 0 <= p < 1:
            raise MiDeepError(f"model.dropout must be at least 0 and below 1, not {p!r}.")
        super().__init__(p)

    def forward(self, x: Tensor) -> Tensor:
        if not self.training or self.p == 0 or wants_plain_form(x):
            return super().forward(x)
        n = x.numel()
        words = np.random.SFC64(int(torch.randint(2**62, ()))).random_raw(n // 4 + 1)
        mask = torch.empty_like(x)
        in_memory_order = mask.as_strided((n,), (1,))
        in_memory_order.copy_(torch.from_numpy(words.view(np.int16)[:n])).ge_(
            self.p * 2**16 - 2**15
        )
        return x * mask.mul_(1 / (1 - self.p))
