"""The report's time-frequency and scalp maps."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator
from scipy.ndimage import gaussian_filter
from scipy.spatial.distance import cdist

from mi_deep.data.trials import Trials
from mi_deep.dsp.electrodes import is_near_eyes, is_scalp_site, positions
from mi_deep.evaluation.report.drawing import GREY, panels, short
from mi_deep.evaluation.report.physiology import (
    BANDS,
    PowerChange,
    over_hand_areas,
    spatial_patterns,
)

_COLOUR_MAP = "RdBu_r"
_DECIBELS = 10 / np.log(10)
_FEWEST_SITES = 3
_PIXELS = 64
_HEAD = 1.1  # radius, where the ring of Fpz, T8 and Oz is 1


def time_frequency(power: PowerChange, channels: tuple[str, ...]) -> Figure | None:
    if min(power.change.shape[2:]) < 2:
        return None
    rows = over_hand_areas(channels)
    shown = _DECIBELS * gaussian_filter(power.change[:, rows], (0, 0, 0.5, 1))
    limit = max(1.0, np.percentile(np.abs(shown), 99))
    figure, grid = panels(
        len(shown), len(rows), (2.35, 1.25), left=0.75, right=0.9, gaps=(0.15, 0.15)
    )
    extent = (*_edges(power.times), *_edges(power.hertz))
    for (label, row), axes in np.ndenumerate(grid):
        image = axes.imshow(
            shown[label, row], _COLOUR_MAP, vmin=-limit, vmax=limit, extent=extent,
            origin="lower", aspect="auto", interpolation="bilinear",
        )  # fmt: skip
        if extent[0] < 0 < extent[1]:
            axes.axvline(0, color="black", linewidth=0.8)
        axes.set_title(short(channels[rows[row]]) if label == 0 else "", y=1)
        axes.set(xlabel="Seconds from the cue", ylabel=f"{short(power.classes[label], 18)}\nHz")
        axes.xaxis.set_visible(label == len(shown) - 1)
        axes.yaxis.set_visible(row == 0)
    _colour_bar(figure, image)
    return figure


def band_maps(
    power: PowerChange, channels: tuple[str, ...], window: tuple[float, float]
) -> Figure | None:
    bands = {name: band for name, band in BANDS.items() if band[0] < power.hertz.max()}
    if sum(map(is_scalp_site, channels)) < _FEWEST_SITES or not bands:
        return None
    values = _DECIBELS * np.array([power.in_band(band, window) for band in bands.values()])
    # Blinks would set the scale otherwise.
    away = [is_scalp_site(name) and not is_near_eyes(name) for name in channels]
    limit = np.abs(values[..., away]).max(initial=0.5)
    figure, grid = panels(
        len(bands),
        len(power.classes),
        (1.6, 1.6),
        left=0.3,
        right=0.9,
        bottom=0.1,
        gaps=(0.1, 0.05),
    )
    for (band, label), axes in np.ndenumerate(grid):
        image = _scalp(axes, values[band, label], channels, limit)
        axes.set_title(short(power.classes[label], 18) if band == 0 else "", y=1)
        if label == 0:
            axes.text(-1.35, 0, list(bands)[band], rotation=90, ha="right", va="center")
    _colour_bar(figure, image)
    return figure


def pattern_maps(trials: Trials) -> Figure | None:
    if sum(map(is_scalp_site, trials.channels)) < _FEWEST_SITES:
        return None
    patterns = spatial_patterns(trials)
    figure, [grid] = panels(1, len(patterns), (1.9, 1.9), left=0.1, bottom=0.1, gaps=(0.1, 0))
    for axes, (label, pattern) in zip(grid, patterns.items(), strict=True):
        _scalp(axes, -pattern, trials.channels, 1)
        axes.set_title(short(label), y=1)
    return figure


def _scalp(axes: Axes, values: np.ndarray, channels: tuple[str, ...], limit: float) -> AxesImage:
    """A head from above, nose up, coloured only where there are electrodes."""
    rows = [row for row, name in enumerate(channels) if is_scalp_site(name)]
    x, y, z = positions([channels[row] for row in rows]).T
    from_vertex = np.arccos(z.clip(-1, 1)) / (np.pi / 2)
    sites = np.c_[x, y] * (from_vertex / (np.hypot(x, y) + 1e-9))[:, None]
    line = np.linspace(-_HEAD, _HEAD, _PIXELS)
    pixels = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    field = RBFInterpolator(sites, values[rows], kernel="linear", smoothing=1e-3)(pixels)
    spacing = np.median(np.sort(cdist(sites, sites), axis=1)[:, 1])
    opacity = np.clip(5 * (1.2 - cdist(pixels, sites).min(axis=1) / max(spacing, 0.2)), 0, 1)
    image = axes.imshow(
        field.reshape(_PIXELS, -1), _COLOUR_MAP, vmin=-limit, vmax=limit, origin="lower",
        alpha=opacity.reshape(_PIXELS, -1), extent=(-_HEAD, _HEAD, -_HEAD, _HEAD),
        interpolation="bilinear",
    )  # fmt: skip
    image.set_clip_path(axes.add_patch(Circle((0, 0), _HEAD, fill=False, color=GREY)))
    axes.plot([-0.14, 0, 0.14], [_HEAD - 0.01, _HEAD + 0.15, _HEAD - 0.01], color=GREY, linewidth=1)
    axes.plot(*sites.T, ".", color="black", markersize=2)
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3))
    axes.set_axis_off()
    return image


def _colour_bar(figure: Figure, image: AxesImage) -> None:
    width = figure.get_figwidth()
    axes = figure.add_axes((1 - 0.8 / width, 0.25, 0.12 / width, 0.55))
    figure.colorbar(image, axes, label="Change of power (dB)")


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2
    return centres[0] - half, centres[-1] + half
