"""HemisphereNet at 250 Hz in stock torch layers, in the published order.

The yardstick for the speed of ``mi_deep.models.hemisphere`` and, in the tests, for its output.
"""

import torch
from torch import Tensor, nn

WIDTH = 32


class PlainBranch(nn.Module):
    def __init__(self, rows: list[int], pool: int, dropout: float) -> None:
        super().__init__()
        self.rows = rows
        self.temporal = nn.Conv2d(1, 16, (1, 64), padding=(0, 32), bias=False)
        self.norm0 = nn.BatchNorm2d(16)
        self.spatial = nn.Conv2d(16, WIDTH, (len(rows), 1), groups=16, bias=False)
        self.norm1 = nn.BatchNorm2d(WIDTH)
        self.pool1 = nn.Sequential(nn.ELU(), nn.AvgPool2d((1, 8)), nn.Dropout(dropout))
        self.mixing = nn.Conv2d(WIDTH, WIDTH, (1, 16), padding=(0, 8), bias=False)
        self.norm2 = nn.BatchNorm2d(WIDTH)
        self.pool2 = nn.Sequential(nn.ELU(), nn.AvgPool2d((1, pool)), nn.Dropout(dropout))
        self.layer_norm = nn.LayerNorm(WIDTH)
        self.attention = nn.MultiheadAttention(WIDTH, num_heads=2, batch_first=True)

    def forward(self, x: Tensor) -> Tensor:
        with torch.no_grad():
            self.spatial.weight.renorm_(p=2, dim=0, maxnorm=1)
        x = self.norm0(self.temporal(x[:, None, self.rows]))
        x = self.pool1(self.norm1(self.spatial(x)))
        x = self.pool2(self.norm2(self.mixing(x)))[:, :, 0].transpose(1, 2)
        normed = self.layer_norm(x)
        return (x + self.attention(normed, normed, normed, need_weights=False)[0]).transpose(1, 2)


class PlainHemisphereNet(nn.Module):
    """``left`` and ``right`` are the channels of each group; ``pool`` is the second pooling."""

    def __init__(
        self,
        left: list[int],
        right: list[int],
        n_outputs: int,
        pool: int = 18,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()

        def after() -> list[nn.Module]:
            return [nn.BatchNorm2d(WIDTH), nn.Dropout(dropout), nn.ELU()]

        self.left = PlainBranch(left, pool, dropout)
        self.right = PlainBranch(right, pool, dropout)
        self.merge = nn.Sequential(nn.Conv2d(WIDTH, WIDTH, (2, 1), bias=False), *after())
        self.tcn = nn.Sequential()
        for dilation in (1, 2, 4, 8):
            convolution = nn.Conv2d(WIDTH, WIDTH, (1, 2), dilation=(1, dilation), bias=False)
            self.tcn.append(nn.Sequential(nn.ZeroPad2d((dilation, 0, 0, 0)), convolution, *after()))
        self.head = nn.Linear(WIDTH, n_outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = self.merge(torch.stack([self.left(x), self.right(x)], dim=2))
        return self.head(self.tcn(x)[:, :, 0, -1])
