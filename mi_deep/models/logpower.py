"""A learnt filter bank whose log power feeds one linear layer: FBCSP, trained end to end."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from mi_deep.models.layers import Dropout, FilterBank, dense
from mi_deep.models.sizes import check_sizes, to_samples

_LEAST_POWER = 1e-6


class LogPowerNet(nn.Module):
    """Maps (batch, n_chans, n_times) to logits (batch, n_outputs).

    The window is cut into equal parts of about ``pool_seconds``, each with its own power. Unlike
    ShallowConvNet it normalises after the logarithm, which suits fine-tuning on few trials.
    """

    def __init__(
        self,
        n_chans: int,
        n_outputs: int,
        n_times: int,
        sfreq: float,
        ch_names: Sequence[str] | None = None,
        *,
        n_filters: int = 8,
        depth: int = 4,
        kernel_seconds: float = 0.25,
        pool_seconds: float = 1.0,
        dropout: float = 0.25,
    ) -> None:
        super().__init__()
        check_sizes(
            n_chans=n_chans, n_outputs=n_outputs, n_times=n_times, n_filters=n_filters, depth=depth
        )
        length = to_samples("kernel_seconds", kernel_seconds, sfreq, most=n_times)
        n_parts = round(n_times / to_samples("pool_seconds", pool_seconds, sfreq, most=n_times))
        self.pool = n_times // n_parts
        self.n_parts = n_parts
        n_features = n_filters * depth * n_parts

        self.filters = FilterBank(n_chans, n_filters, depth, length)
        self.norm = nn.BatchNorm1d(n_features)
        self.dropout = Dropout(dropout)
        self.head = dense(n_features, n_outputs)

    def forward(self, x: Tensor) -> Tensor:
        filtered = self.filters(x).flatten(2).transpose(1, 2)[:, : self.n_parts * self.pool]
        parts = filtered.reshape(filtered.shape[0], self.n_parts, self.pool, -1)
        power = (parts * parts).mean(dim=2).flatten(1)
        return self.head(self.dropout(self.norm(torch.log(power + _LEAST_POWER))))
