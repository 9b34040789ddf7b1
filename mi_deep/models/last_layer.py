"""Finding a network's last layer: what fine-tuning trains first, and whose input is `features`."""

import torch
from torch import Tensor, nn

_WEIGHTED = (nn.Linear, nn.Conv1d, nn.Conv2d, nn.Conv3d)


def last_layer(network: nn.Module, windows: Tensor) -> nn.Module | None:
    """``network.head``, or else the last linear or convolutional layer that ``windows`` reach."""
    head = getattr(network, "head", None)
    if isinstance(head, nn.Module):
        return head
    ran = [layer for layer, _ in _calls(network, windows) if isinstance(layer, _WEIGHTED)]
    return ran[-1] if ran else None


def feature_layer(network: nn.Module, windows: Tensor) -> nn.Module | None:
    """The last layer, if it is called once with a row for each window; or else the last that is."""
    calls = _calls(network, windows)
    head = last_layer(network, windows)
    candidates = [head, *(layer for layer, _ in reversed(calls) if isinstance(layer, _WEIGHTED))]
    for candidate in candidates:
        rows = [n_rows for layer, n_rows in calls if layer is candidate]
        if candidate is not network and rows == [len(windows)]:
            return candidate
    return None


def _calls(network: nn.Module, windows: Tensor) -> list[tuple[nn.Module, int]]:
    """Each layer as it is called, with the length of its first input, or 0 if that is no tensor."""
    calls: list[tuple[nn.Module, int]] = []

    def note(layer: nn.Module, inputs: tuple[object, ...]) -> None:
        first = inputs[0] if inputs else None
        calls.append((layer, len(first) if isinstance(first, Tensor) and first.ndim else 0))

    modes = {layer: layer.training for layer in network.modules()}
    hooks = [layer.register_forward_pre_hook(note) for layer in modes]
    try:
        with torch.no_grad():
            network.eval()(windows)
    finally:
        for hook, (layer, training) in zip(hooks, modes.items(), strict=True):
            hook.remove()
            layer.training = training
    return calls
