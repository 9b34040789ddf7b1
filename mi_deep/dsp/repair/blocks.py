"""The quick tests, which every quarter of a second of signal goes through."""

import numpy as np

from mi_deep.dsp.quality import FLAT_UV, is_railed
from mi_deep.dsp.repair.ledger import FLAT, NOISY, RAILED
from mi_deep.dsp.repair.reference import Reference
from mi_deep.dsp.repair.review import (
    MILD_POWER,
    NOISY_RATIO,
    SEVERE_POWER,
    STANDING_OUT,
    WEAK_SHARE,
    middle,
)

BLOCK_SECONDS = 0.25
SUSTAINED_BLOCKS = 4
_STICKY_SHARE = 0.18
# What half a second must reach, where ordinary muscle twitches do not.
_BURST_RATIO, _BURST_POWER = 30.0, 625.0
# The limit in µV is for 5-40 Hz, of which white noise has this share in the band that is judged.
_SHARE_IN_BAND = 22 / 35


def powers(samples: np.ndarray, block: int) -> np.ndarray:
    """(channels, blocks) mean squares of (channels, times)."""
    blocks = samples.reshape(len(samples), -1, block)
    return np.einsum("cbt,cbt->cb", blocks, blocks) / block


def trailing(values: np.ndarray) -> np.ndarray:
    """(channels, blocks) as (``SUSTAINED_BLOCKS``, channels, later blocks): each with its past."""
    count = values.shape[1] - SUSTAINED_BLOCKS + 1
    return np.array([values[:, lag : lag + count] for lag in range(SUSTAINED_BLOCKS)])


def against_limits(raw: np.ndarray, levels: np.ndarray, noise_uv: float) -> np.ndarray:
    """(channels, blocks) states, from unfiltered (channels, blocks, times) and trailing levels."""
    level, length = (levels[-1] + levels[-2]) / 2, raw.shape[-1]
    states = np.where(level < FLAT_UV**2, FLAT, NOISY * (level > _SHARE_IN_BAND * noise_uv**2))
    repeats = np.flatnonzero(raw[..., 1:] == raw[..., :-1]) // (length - 1)
    sticky = (
        np.bincount(repeats, minlength=level.size).reshape(level.shape) > _STICKY_SHARE * length
    )
    if sticky.any():  # seldom, which spares the others this costly look
        pieces = raw[sticky]
        low, high = pieces.min(axis=1), pieces.max(axis=1)
        states[sticky] = np.where(low == high, FLAT, states[sticky])
        railed = is_railed(pieces, low, high, states[sticky] == FLAT)
        states[sticky] = np.where(railed, RAILED, states[sticky])
    return states


def against_reference(
    samples: np.ndarray, levels: np.ndarray, block: int, reference: Reference, bad: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(good channels, blocks) states, and how far each is from what its neighbours predict.

    Noise on one electrode shows in its neighbours' residuals too, but most in its own.
    """
    matrix, usual = reference.innovation(bad)
    ratios = trailing(powers(matrix @ samples, block) / usual)
    sustained, burst = ratios.min(axis=0), (ratios[-1] + ratios[-2]) / 2
    standing_out = np.maximum(MILD_POWER / usual, STANDING_OUT * middle(sustained))
    limit = np.maximum(NOISY_RATIO, np.minimum(SEVERE_POWER / usual, standing_out))
    states = NOISY * (
        (sustained > limit) | (burst > np.maximum(_BURST_RATIO, _BURST_POWER / usual))
    )
    strength = (levels.max(axis=0) / reference.levels[:, None])[~bad]
    states[strength < WEAK_SHARE * np.minimum(1, middle(strength))] = FLAT
    return states, burst
