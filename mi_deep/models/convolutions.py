"""Convolutions along time, in the forms that train fastest on a CPU.

Each gives the result of torch's plain convolution, which is what a GPU and the exporter get.
"""

import math
from functools import cache
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

_CACHED_VALUES = 2**18  # as many as stay in a core's cache while they are reordered


def wants_plain_form(x: Tensor) -> bool:
    """Whether to leave a layer to torch's own kernel: at export, off the CPU, under autocast."""
    return torch.onnx.is_in_onnx_export() or not x.is_cpu or torch.is_autocast_enabled("cpu")


def filter_each(x: Tensor, kernels: Tensor) -> Tensor:
    """Filter each map of (batch, maps, 1, times) with its own row of ``kernels`` (maps, length).

    Both ends are padded with ``length // 2`` zeros, so an even length adds one sample.
    """
    if wants_plain_form(x):
        return _depthwise(x, kernels[:, None, None], int(kernels.shape[1]) // 2)
    if torch.backends.mkldnn.is_available():
        return _FilterEach.apply(x, kernels)
    # Without oneDNN, as on Apple silicon, torch convolves the maps one at a time.
    length, n_times = kernels.shape[1], x.shape[3]
    n = 32 * math.ceil((n_times + length) / 32)
    y = torch.fft.irfft(torch.fft.rfft(x, n) * torch.fft.rfft(kernels.flip(1)[:, None], n), n)
    y = y[..., (length - 1) // 2 : n_times + length // 2]
    return y.contiguous(memory_format=torch.channels_last)


def _depthwise(x: Tensor, kernels: Tensor, padding: int) -> Tensor:
    return F.conv2d(x, kernels, padding=(0, padding), groups=int(kernels.shape[0]))


class _FilterEach(torch.autograd.Function):
    """A depthwise convolution whose gradients are forward convolutions too.

    oneDNN is quick at those when the maps are last in memory, whereas its own gradient for a long
    kernel takes over ten times longer.
    """

    @staticmethod
    def forward(ctx: Any, x: Tensor, kernels: Tensor) -> Tensor:
        ctx.save_for_backward(x, kernels)
        return _depthwise(x, kernels[:, None, None], kernels.shape[1] // 2)

    @staticmethod
    def backward(ctx: Any, grad: Tensor) -> tuple[Tensor, Tensor]:
        x, kernels = ctx.saved_tensors
        n_maps, length = kernels.shape
        grad_x = _depthwise(grad, kernels.flip(1)[:, None, None], (length - 1) // 2)
        # Trials become the rows of one image, and their gradient a kernel as tall as that image.
        grad_kernels = kernels.new_zeros(1, n_maps, 1, length)
        identity = torch.eye(n_maps, dtype=grad.dtype)
        chunk = max(1, _CACHED_VALUES // x[0].numel())
        for part, grad_part in zip(x.split(chunk), grad.split(chunk), strict=True):
            image = part.permute(0, 2, 3, 1).reshape(1, len(part), -1, n_maps).permute(0, 3, 1, 2)
            # A product with the identity puts the maps first, several times quicker than a copy.
            tall = identity @ grad_part.permute(0, 2, 3, 1).reshape(-1, n_maps).T
            grad_kernels += _depthwise(image, tall.view(n_maps, 1, len(part), -1), length // 2)
        return grad_x, grad_kernels.reshape(n_maps, length)


def filter_across(x: Tensor, kernels: Tensor) -> Tensor:
    """Convolve (batch, channels, times) with (maps, channels, length) into (batch, maps, 1, times).

    There is no padding. Overlapping blocks go to the frequency domain, where the channels mix with
    one product per frequency in place of one per tap. The transforms are matrix products as well,
    so that each leaves its result in the order that the next one reads.
    """
    if wants_plain_form(x):
        return F.conv2d(x[:, :, None], kernels[:, :, None])
    n_maps, n_chans, length = kernels.shape
    n_out = x.shape[2] - length + 1
    n_blocks = math.ceil(n_out / max(2 * length, 32))
    hop = math.ceil(n_out / n_blocks)
    size = hop + length - 1
    forward, of_kernel, inverse = _fourier_matrices(size, length, x.dtype)
    n_freqs = len(forward) // 2

    blocks = F.pad(x, (0, n_blocks * hop - n_out)).unfold(2, size, hop).transpose(0, 1)
    spectra = (forward @ blocks.reshape(-1, size).T).view(n_freqs, 2 * n_chans, -1)
    gains = (of_kernel @ kernels.reshape(-1, length).T).view(n_freqs, 2, 2, n_maps, n_chans)
    mixed = gains.transpose(2, 3).reshape(n_freqs, 2 * n_maps, 2 * n_chans) @ spectra
    y = mixed.view(2 * n_freqs, -1).T @ inverse
    y = y.view(n_maps, len(x), 1, -1)[..., :n_out].transpose(0, 1)
    return y.contiguous(memory_format=torch.channels_last)


@cache
@torch.inference_mode(False)
def _fourier_matrices(size: int, length: int, dtype: torch.dtype) -> tuple[Tensor, Tensor, Tensor]:
    """Real matrices for a block's transform, a kernel's, and the inverse of the valid samples.

    Rows run over frequencies, then real and imaginary part. A kernel's gain at one frequency is
    the 2 × 2 matrix that multiplies by its conjugate.
    """
    freqs = torch.arange(size // 2 + 1, dtype=torch.float64)[:, None]
    angles = 2 * math.pi / size * freqs * torch.arange(size)
    cos, sin = angles.cos(), angles.sin()
    forward = torch.stack([cos, -sin], dim=1)
    of_kernel = torch.stack([cos, -sin, sin, cos], dim=1)[..., :length]
    has_twin = (freqs > 0) & (2 * freqs < size)
    inverse = forward[..., : size - length + 1] * (1 + has_twin[:, None]) / size
    return (
        forward.flatten(0, 1).to(dtype),
        of_kernel.flatten(0, 1).to(dtype),
        inverse.flatten(0, 1).to(dtype),
    )
