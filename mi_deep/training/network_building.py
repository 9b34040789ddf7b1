"""Building a network for the data's shape, and checking a user's own before it is trained."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import torch
from torch import nn

from mi_deep.errors import MiDeepError, listed
from mi_deep.own_code import brief, built
from mi_deep.presets import TARGET
from mi_deep.training.learner import Shape
from mi_deep.training.own_models import FROM_THE_DATA, Maker, arguments_of, name_of


def build_network(maker: Maker, shape: Shape, options: Mapping[str, Any]) -> nn.Module:
    if TARGET not in options:
        return maker(**asdict(shape), **options)
    name, (taken, takes_any) = name_of(options[TARGET]), arguments_of(maker)
    sizes = {key: value for key, value in asdict(shape).items() if key in taken}
    if takes_any and not sizes:
        sizes = asdict(shape)
    own = {key: built(value) for key, value in options.items() if key != TARGET}
    try:
        network = maker(**sizes, **own)
    except MiDeepError:
        raise
    except Exception as error:
        raise MiDeepError(
            f"Cannot build {name}: {brief(error)}. It is given those of {listed(FROM_THE_DATA)} "
            "that it takes; set any other argument as model.NAME=."
        ) from error
    if not isinstance(network, nn.Module):
        raise MiDeepError(f"{name} must be a torch.nn.Module, not a {type(network).__name__}.")
    windows = torch.randn(3, shape.n_chans, shape.n_times)
    _check_output(network, name, windows, shape, "Size it by n_chans, n_times and n_outputs.")
    _check_output(network, name, windows[:1], shape, "Give any squeeze() its dim.")  # as when live
    return network


def _check_output(
    network: nn.Module, name: str, windows: torch.Tensor, shape: Shape, remedy: str
) -> None:
    """The trial run also gives lazy layers their weights."""
    wanted = (len(windows), shape.n_outputs)
    task = f"{name} must map windows {tuple(windows.shape)} to logits {wanted}, but it"
    try:
        with torch.no_grad():
            output = network.eval()(windows)
    except Exception as error:
        raise MiDeepError(f"{task} raises {brief(error)}") from error
    found = tuple(output.shape) if isinstance(output, torch.Tensor) else type(output).__name__
    if found != wanted:
        raise MiDeepError(f"{task} gives {found}. {remedy}")
    network.train()
