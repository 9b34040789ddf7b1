"""Networks as a user would write them: no head, and only some of the sizes."""

import torch
from torch import nn


class Power(nn.Module):
    def __init__(self, n_chans, n_outputs, width=4, activation=None):
        super().__init__()
        self.last = nn.Linear(width, n_outputs)  # defined first, and run last
        self.mix = nn.Conv1d(n_chans, width, 1, bias=False)
        self.norm = nn.BatchNorm1d(width)
        self.dropout = nn.Dropout(0.2)
        self.activation = activation or nn.Identity()

    def forward(self, x):
        power = self.dropout(self.mix(x)).square().mean(2)
        self.features = self.activation(self.norm(power.log()))  # kept, with its gradient
        return self.last(self.features)


class Wider(Power):
    def __init__(self, **sizes):
        super().__init__(width=6, **sizes)


class FixedFilter(Power):
    def __init__(self, n_chans, n_outputs):
        super().__init__(n_chans, n_outputs)
        self.mix.requires_grad_(False)


class Bare(nn.Module):
    """No layer at all."""

    def __init__(self, n_chans, n_outputs):
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(n_chans, n_outputs))

    def forward(self, x):
        return x.square().mean(2).log() @ self.weight


def lazy(n_outputs):
    return nn.Sequential(nn.AvgPool1d(8), nn.Flatten(), nn.LazyLinear(n_outputs))


class Squeezed(Power):
    def forward(self, x):
        return super().forward(x).squeeze()


def three_outputs(n_chans, n_times):
    return nn.Sequential(nn.Flatten(), nn.Linear(n_chans * n_times, 3))


def needs_more(n_chans, depth):
    return nn.Identity()
