"""Judging each electrode's signal: good, flat, railed, noisy or non-finite."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

State = Literal["good", "non-finite", "railed", "flat", "noisy"]
_STATES: tuple[State, ...] = ("good", "non-finite", "railed", "flat", "noisy")

# Above blinks and drift, below the mains: what is loud here is contact noise or muscle.
_BAND_HZ = (5.0, 40.0)
FLAT_UV = 0.1
_NOISY_UV = 100.0
# No electrode offset is this large, so a constant value beyond it is an amplifier's limit.
_RAIL_UV = 100_000.0
_CLIPPED_SHARE, _CLIPPED_SAMPLES = 0.2, 10
_CLIPPED_SWING_UV = 100.0
_PIECE_SECONDS = 1.0
_MOST_PIECES = 120


@dataclass(frozen=True)
class Quality:
    """``level_uv`` is the RMS at 5-40 Hz."""

    state: State
    level_uv: float


def judge_channels(samples: np.ndarray, sfreq: float) -> list[Quality]:
    """Judge each row of unfiltered (channels, times) microvolts.

    A long signal is judged second by second and gets its commonest state, so that one artefact
    does not condemn an electrode.
    """
    n_times = samples.shape[1]
    if n_times == 0:
        return [Quality("flat", 0.0)] * len(samples)
    length = min(n_times, max(2, round(_PIECE_SECONDS * sfreq)))
    starts = np.linspace(n_times - length, 0, min(n_times // length, _MOST_PIECES)).astype(int)
    pieces = [_judge_piece(samples[:, start : start + length], sfreq) for start in starts]
    states, levels = (np.array(part) for part in zip(*pieces, strict=True))
    votes = (states[..., None] == np.arange(len(_STATES))).sum(axis=0)
    return [
        Quality(_STATES[state], float(level))
        for state, level in zip(votes.argmax(axis=1), np.median(levels, axis=0), strict=True)
    ]


def is_railed(
    pieces: np.ndarray, low: np.ndarray, high: np.ndarray, flat: np.ndarray
) -> np.ndarray:
    """Whether each of (..., times), with these extremes, sits at an amplifier's limit."""
    extreme = (pieces == low[..., None]) | (pieces == high[..., None])
    at_limit = (extreme & (pieces != 0)).sum(axis=-1)
    clipped = at_limit > max(_CLIPPED_SHARE * pieces.shape[-1], _CLIPPED_SAMPLES)
    return (clipped & (high - low > _CLIPPED_SWING_UV)) | (flat & (np.abs(high) > _RAIL_UV))


def _judge_piece(piece: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's index into ``_STATES``, and its level."""
    finite = np.isfinite(piece).all(axis=1)
    piece = np.where(finite[:, None], piece, 0).astype(np.float64)
    low, high = piece.min(axis=1), piece.max(axis=1)
    level = _band_rms(piece, sfreq)
    flat = level < FLAT_UV
    railed = is_railed(piece, low, high, flat)
    return np.select([~finite, railed, flat, level > _NOISY_UV], [1, 2, 3, 4]), level


def _band_rms(piece: np.ndarray, sfreq: float) -> np.ndarray:
    n_times = piece.shape[1]
    taper = np.hanning(n_times + 2)[1:-1]
    spectrum = np.fft.rfft((piece - piece.mean(axis=1, keepdims=True)) * taper)
    frequencies = np.fft.rfftfreq(n_times, 1 / sfreq)
    in_band = spectrum[:, (frequencies >= _BAND_HZ[0]) & (frequencies <= _BAND_HZ[1])]
    return np.sqrt(2 * (np.abs(in_band) ** 2).sum(axis=1) / (n_times * (taper @ taper)))
