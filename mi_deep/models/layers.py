"""Layers that the networks share.

Feature maps are (batch, maps, 1, times) with the maps last in memory: in that order torch's CPU
kernels for batch-norm, pooling and depthwise filters handle all maps with one vector instruction.
"""

from numbers import Real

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
        # In place, ELU's gradient comes from its result, with no second exponential.
        return F.avg_pool2d(F.elu(super().forward(x), inplace=True), (1, self.pool))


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
        words = torch.empty(n // 4 + 1, dtype=torch.int64).random_(-(2**63), None)
        mask = torch.empty_like(x)
        in_memory_order = mask.as_strided((n,), (1,))
        in_memory_order.copy_(words.view(torch.int16)[:n]).ge_(self.p * 2**16 - 2**15)
        return x * mask.mul_(1 / (1 - self.p))
