"""HemisphereNet (Lunev 2024): an EEGNet stack with attention for each hemisphere, then a TCN."""

import logging
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from mi_deep.dsp.electrodes import canonical_name, side
from mi_deep.errors import MiDeepError
from mi_deep.models.layers import Dropout, FilterBank, NormEluPool, dense, glorot, keep_freed_memory
from mi_deep.models.sizes import check_sizes, to_samples

logger = logging.getLogger(__name__)

_PUBLISHED_SFREQ = 250.0
_STEP_SECONDS = 0.032
_MIXING_STEPS = 16
_DILATIONS = (1, 2, 4, 8)
_MOST_STEPS = 1 + sum(_DILATIONS)
_HEADS = 2


class HemisphereNet(nn.Module):
    """HemisphereNet: maps windows (batch, n_chans, n_times) to logits (batch, n_outputs).

    The second pooling grows with the window, so that at most 16 steps reach the attention and the
    TCN.

    Parameters
    ----------
    n_chans, n_outputs, n_times : int
        Channels, classes and samples of a window.
    sfreq : float, optional
        Hz, at which the durations are counted. By default the paper's 250 Hz.
    ch_names : sequence of str, optional
        10-20 names, which give each channel's hemisphere; the midline joins both. Without them,
        left and right are taken to alternate, and the last quarter to have no side.
    n_filters : int
        Temporal filters of each hemisphere.
    kernel_seconds : float
        Length of the temporal filters.
    dropout : float
        The share of units that are dropped in training.

    References
    ----------
    The architecture is that of Lunev (2024).
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float | None = None,
        ch_names: Sequence[str] | None = None,
        *,
        n_filters: int = 16,
        kernel_seconds: float = 0.256,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()
        check_sizes(n_chans=n_chans, n_outputs=n_outputs, n_times=n_times, n_filters=n_filters)
        keep_freed_memory()
        sfreq = _PUBLISHED_SFREQ if sfreq is None else sfreq
        length = to_samples("kernel_seconds", kernel_seconds, sfreq, most=n_times)
        pool1 = to_samples("step", _STEP_SECONDS, sfreq, most=n_times)
        # A kernel of even length adds one sample.
        n_steps = (n_times + 1 - length % 2) // pool1 + 1
        pool2 = n_steps // (_MOST_STEPS + 1) + 1
        width = 2 * n_filters

        self.left, self.right = (
            _Branch(rows, n_filters, length, pool1, pool2, dropout)
            for rows in hemisphere_rows(n_chans, ch_names)
        )
        self.merge = _Mix(width, dropout)
        self.tcn = nn.ModuleList(_Mix(width, dropout) for _ in _DILATIONS)
        self.head = dense(width, n_outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = self.merge(self.left(x), self.right(x))
        for layer, dilation in zip(self.tcn, _DILATIONS, strict=True):
            x = layer(F.pad(x, (0, 0, dilation, 0))[:, :-dilation], x)
        return self.head(x[:, -1])


def hemisphere_rows(n_chans: int, ch_names: Sequence[str] | None) -> tuple[list[int], list[int]]:
    """The channels of the left and of the right group. Those with no side are in both.

    Without names, the order is taken to be the paper's: left and right in turn, then a quarter
    of the channels with no side.
    """
    if ch_names is None:
        n_pairs = (n_chans - n_chans // 4) // 2
        sides = [-1, 1] * n_pairs + [0] * (n_chans - 2 * n_pairs)
    elif len(ch_names) != n_chans:
        raise MiDeepError(f"ch_names has {len(ch_names)} names for {n_chans} channels.")
    else:
        sides = [side(canonical_name(name)) for name in ch_names]
        if len(set(sides)) == 1:
            logger.info("The channel names do not tell two hemispheres apart: both get them all.")
            sides = [0] * n_chans
    left = [row for row, where in enumerate(sides) if where <= 0]
    right = [row for row, where in enumerate(sides) if where >= 0]
    return left, right


class _Branch(nn.Module):
    """One hemisphere, from (batch, channels, times) to (batch, steps, features)."""

    rows: Tensor

    def __init__(
        self, rows: list[int], n_filters: int, length: int, pool1: int, pool2: int, dropout: float
    ) -> None:
        super().__init__()
        width, fan = 2 * n_filters, 2 * n_filters * _MIXING_STEPS
        self.register_buffer("rows", torch.tensor(rows))
        self.filters = FilterBank(len(rows), n_filters, 2, length)
        self.norm1 = NormEluPool(width, pool1)
        self.mixing = glorot(width, width, _MIXING_STEPS, fan_in=fan, fan_out=fan)
        self.norm2 = NormEluPool(width, pool2)
        self.dropout = Dropout(dropout)
        self.attention = _SelfAttention(width)

    def forward(self, x: Tensor) -> Tensor:
        x = self.filters(x.index_select(1, self.rows))
        x = self.dropout(self.norm1(x))
        x = F.conv2d(x, self.mixing[:, :, None], padding=(0, _MIXING_STEPS // 2))
        x = self.dropout(self.norm2(x))
        return self.attention(x.flatten(2).transpose(1, 2))


class _SelfAttention(nn.Module):
    """Layer norm, self-attention and a residual connection on (batch, steps, features)."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.head_width = width // _HEADS
        self.norm = nn.LayerNorm(width)
        self.project = dense(width, 3 * width)
        self.out = dense(width, width)

    def forward(self, x: Tensor) -> Tensor:
        heads = self.project(self.norm(x)).reshape(x.shape[0], -1, 3 * _HEADS, self.head_width)
        query, key, value = heads.transpose(1, 2).split(_HEADS, dim=1)
        weights = (query @ key.transpose(2, 3) * self.head_width**-0.5).softmax(3)
        return x + self.out((weights @ value).transpose(1, 2).flatten(2))


class _Mix(nn.Module):
    """A two-tap convolution of (batch, steps, features), with batch-norm, dropout and ELU.

    The taps are the two hemispheres in the merge, and an earlier and the present step in the TCN.
    """

    def __init__(self, width: int, dropout: float) -> None:
        super().__init__()
        self.weight = glorot(width, 2 * width, fan_in=2 * width, fan_out=2 * width)
        self.norm = nn.BatchNorm1d(width)
        self.dropout = Dropout(dropout)

    def forward(self, first: Tensor, second: Tensor) -> Tensor:
        x = F.linear(torch.cat([first, second], dim=2), self.weight)
        return F.elu(self.dropout(self.norm(x.flatten(0, 1)))).view_as(x)
