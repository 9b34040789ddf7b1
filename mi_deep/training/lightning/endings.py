"""The weights that a fit may end on in place of its last: the best epoch's, or the mean of all."""

import math
from dataclasses import dataclass, field

import torch
from torch import nn


@dataclass
class BestWeights:
    score: tuple[float, ...] = (-math.inf,)
    epoch: int = 0
    weights: dict[str, torch.Tensor] = field(default_factory=dict)

    def offer(self, network: nn.Module, score: tuple[float, ...], epoch: int) -> None:
        if score > self.score:
            self.score, self.epoch = score, epoch
            self.weights = {name: value.clone() for name, value in network.state_dict().items()}

    def apply_to(self, network: nn.Module) -> None:
        network.load_state_dict(self.weights)


@dataclass
class MeanWeights:
    count: int = 0
    means: list[torch.Tensor] = field(default_factory=list)

    @torch.no_grad()
    def add(self, network: nn.Module) -> None:
        self.count += 1
        if not self.means:
            self.means = [weight.clone() for weight in network.parameters()]
        for place, weight in enumerate(network.parameters()):
            self.means[place] = self.means[place].to(weight).lerp_(weight, 1 / self.count)

    @torch.no_grad()
    def apply_to(self, network: nn.Module) -> None:
        for weight, mean in zip(network.parameters(), self.means, strict=False):
            weight.copy_(mean)
