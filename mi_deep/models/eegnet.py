"""EEGNet (Lawhern et al. 2018)."""

from collections.abc import Sequence

from torch import Tensor, nn
from torch.nn import functional as F

from mi_deep.models.convolutions import filter_each
from mi_deep.models.layers import Dropout, FilterBank, NormEluPool, dense, glorot, keep_freed_memory
from mi_deep.models.sizes import check_sizes, to_samples

_PUBLISHED_SFREQ = 128.0
_STEP_SECONDS = 1 / 32
_SEPARABLE_STEPS = 16
_POOLED_STEPS = 8


class EEGNet(nn.Module):
    """EEGNet: maps windows (batch, n_chans, n_times) to logits (batch, n_outputs).

    Parameters
    ----------
    n_chans, n_outputs, n_times : int
        Channels, classes and samples of a window.
    sfreq : float, optional
        Hz, at which the durations are counted. By default the paper's 128 Hz.
    ch_names : sequence of str, optional
        Not used.
    n_filters : int
        Temporal filters (the paper's F1).
    depth : int
        Spatial filters for each temporal one (D).
    kernel_seconds : float
        Length of the temporal filters.
    dropout : float
        The share of units that are dropped in training.

    References
    ----------
    The architecture is that of Lawhern et al. (2018).
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        n_filters: int = 8,
        depth: int = 2,
        kernel_seconds: float = 0.5,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        check_sizes(
            n_chans=n_chans, n_outputs=n_outputs, n_times=n_times, n_filters=n_filters, depth=depth
        )
        keep_freed_memory()
        sfreq = _PUBLISHED_SFREQ if sfreq is None else sfreq
        length = to_samples("kernel_seconds", kernel_seconds, sfreq, most=n_times)
        pool1 = to_samples("step", _STEP_SECONDS, sfreq, most=n_times)
        # As in braindecode, a kernel of even length adds one sample.
        n_steps = (n_times + 1 - length % 2) // pool1 + 1
        pool2 = min(_POOLED_STEPS, n_steps)
        n_maps, taps = n_filters * depth, _SEPARABLE_STEPS

        self.filters = FilterBank(n_chans, n_filters, depth, length)
        self.norm1 = NormEluPool(n_maps, pool1)
        self.depthwise = glorot(n_maps, taps, fan_in=taps, fan_out=n_maps * taps)
        self.pointwise = glorot(n_maps, n_maps, fan_in=n_maps, fan_out=n_maps)
        self.norm2 = NormEluPool(n_maps, pool2)
        self.dropout = Dropout(dropout)
        self.head = dense(n_maps * (n_steps // pool2), n_outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = self.dropout(self.norm1(self.filters(x)))
        x = F.conv2d(filter_each(x, self.depthwise), self.pointwise[:, :, None, None])
        x = self.dropout(self.norm2(x))
        return self.head(x.flatten(1))
