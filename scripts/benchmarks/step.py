"""Time a training step (forward, backward, Adam) of each network beside its peer.

    python scripts/benchmarks/step.py [--threads 1] [--repeats 3] [--only EEGNet] [--cpu-time]

Both sides have the published sizes, the same batch and the same optimiser, and take turns. The
peer runs in both of torch's memory layouts, and its faster one counts.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import torch
from plain_hemisphere import PlainHemisphereNet
from torch import nn
from torch.nn import functional as F

from mi_deep.models.braindecode_net import BraindecodeNet
from mi_deep.models.eegnet import EEGNet
from mi_deep.models.hemisphere import HemisphereNet, hemisphere_rows
from mi_deep.models.shallow import ShallowConvNet

BATCH = 64
N_CLASSES = 4
# Training runs its steps back to back, so a turn has several.
STEPS_PER_TURN = 3
# Network, channels, samples, and the speed-up to reach.
CASES = [
    (EEGNet, 22, 1000, 16),
    (EEGNet, 64, 480, 35),
    (ShallowConvNet, 22, 1000, 6),
    (ShallowConvNet, 64, 480, 6),
    (HemisphereNet, 16, 2375, 4),
]


def build_peer(network: type[nn.Module], n_chans: int, n_times: int) -> Any:
    if network is HemisphereNet:
        return PlainHemisphereNet(*hemisphere_rows(n_chans, None), N_CLASSES)
    name = "EEGNet" if network is EEGNet else "ShallowFBCSPNet"
    return BraindecodeNet(n_chans, N_CLASSES, n_times, name=name).network


def training_step(network: nn.Module, x: torch.Tensor, y: torch.Tensor) -> Callable[[], None]:
    optimiser = torch.optim.Adam(network.parameters(), fused=True)

    def step() -> None:
        optimiser.zero_grad()
        F.cross_entropy(network(x), y).backward()
        optimiser.step()

    return step


def median_ms(
    steps: list[Callable[[], None]], repeats: int, clock: Callable[[], float]
) -> list[float]:
    """The median time of each step, after one to warm up, over ``repeats`` turns each."""
    for step in steps:
        step()
    times: list[list[float]] = [[] for _ in steps]
    for _ in range(repeats):
        for step, record in zip(steps, times, strict=True):
            for _ in range(STEPS_PER_TURN):
                start = clock()
                step()
                record.append(clock() - start)
    return [1000 * statistics.median(record) for record in times]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=sorted({case[0].__name__ for case in CASES}))
    parser.add_argument("--cpu-time", action="store_true", help="for a machine with other work")
    args = parser.parse_args()
    clock = time.process_time if args.cpu_time else time.perf_counter
    torch.set_num_threads(args.threads)
    torch.manual_seed(0)

    print(f"torch {torch.__version__}, {args.threads} thread(s), batch {BATCH}, median ms\n")
    print("| Network | Input | Peer | Peer, channels last | mi-deep | Speed-up | Target |")
    print("|---|---|---|---|---|---|---|")
    for network, n_chans, n_times, target in CASES:
        if args.only not in (None, network.__name__):
            continue
        x, y = torch.randn(BATCH, n_chans, n_times), torch.randint(N_CLASSES, (BATCH,))
        networks = [
            build_peer(network, n_chans, n_times),
            build_peer(network, n_chans, n_times).to(memory_format=torch.channels_last),
            network(n_chans, N_CLASSES, n_times),
        ]
        steps = [training_step(each, x, y) for each in networks]
        peer, peer_last, ours = median_ms(steps, args.repeats, clock)
        print(
            f"| {network.__name__} | {n_chans} x {n_times} | {peer:.0f} | {peer_last:.0f} "
            f"| {ours:.1f} | {min(peer, peer_last) / ours:.1f}x | {target}x |",
            flush=True,
        )


if __name__ == "__main__":
    main()
