"""ShallowConvNet (Schirrmeister et al. 2017)."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mi_deep.models.convolutions import filter_across
from mi_deep.models.layers import Dropout, dense, glorot, keep_freed_memory
from mi_deep.models.sizes import check_sizes, to_samples

_PUBLISHED_SFREQ = 250.0
_LEAST_POWER = 1e-6


class ShallowConvNet(nn.Module):
    """ShallowConvNet: maps windows (batch, n_chans, n_times) to logits (batch, n_outputs).

    Parameters
    ----------
    n_chans, n_outputs, n_times : int
        Channels, classes and samples of a window.
    sfreq : float, optional
        Hz, at which the durations are counted. By default the paper's 250 Hz.
    ch_names : sequence of str, optional
        Not used.
    n_filters : int
        Temporal filters, and spatial ones after them.
    kernel_seconds : float
        Length of the temporal filters.
    pool_seconds, stride_seconds : float
        Length of each stretch whose log power is taken, and the step from one to the next.
    dropout : float
        The share of units that are dropped in training.

    References
    ----------
    The architecture is that of Schirrmeister et al. (2017).
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        n_filters: int = 40,
        kernel_seconds: float = 0.1,
        pool_seconds: float = 0.3,
        stride_seconds: float = 0.06,
        dropout: float = 0.5,
    ) -> None:
        super().__init__()
        check_sizes(n_chans=n_chans, n_outputs=n_outputs, n_times=n_times, n_filters=n_filters)
        keep_freed_memory()
        sfreq = _PUBLISHED_SFREQ if sfreq is None else sfreq
        length = to_samples("kernel_seconds", kernel_seconds, sfreq, most=n_times)
        n_filtered = n_times - length + 1
        self.pool = to_samples("pool_seconds", pool_seconds, sfreq, most=n_filtered)
        self.stride = to_samples("stride_seconds", stride_seconds, sfreq, most=n_filtered)
        n_steps = (n_filtered - self.pool) // self.stride + 1

        self.temporal = glorot(n_filters, length, fan_in=length, fan_out=n_filters * length)
        fan = n_filters * n_chans
        self.spatial = glorot(n_filters, n_chans, n_filters, fan_in=fan, fan_out=fan)
        self.norm = nn.BatchNorm2d(n_filters)
        self.dropout = Dropout(dropout)
        self.head = dense(n_filters * n_steps, n_outputs)

    def forward(self, x: Tensor) -> Tensor:
        # The temporal and the spatial convolution multiply out into one.
        x = self.norm(filter_across(x, self.spatial @ self.temporal))
        power = F.avg_pool2d(x * x, (1, self.pool), (1, self.stride))
        return self.head(self.dropout(torch.log(power.clamp(min=_LEAST_POWER))).flatten(1))
