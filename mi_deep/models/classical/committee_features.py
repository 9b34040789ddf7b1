"""The committee's feature spaces: area and curve length (Stankevich et al. 2015), and others."""

import logging
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from mi_deep.dsp.electrodes import find_channels
from mi_deep.errors import MiDeepError, listed, unknown_choice
from mi_deep.graphs.covariance import POWER_FLOOR, SHRINKAGE
from mi_deep.graphs.tracing import Tensor, side_by_side
from mi_deep.models.classical.bands import FourierBands
from mi_deep.models.classical.base import Dimensions, FeatureSpace, checked_number
from mi_deep.models.classical.tangent import TangentSpace

logger = logging.getLogger(__name__)

PUBLISHED_FEATURES = ("area", "length")
_WINDOWED_FEATURES = ("area", "rectified_area", "length")
_PUBLISHED_CHANNELS = ("C3", "Cz")
_POWER_BANDS = ((8, 13), (13, 20), (20, 30))
_TANGENT_BAND = (8, 30)


class CommitteeSpace(FeatureSpace):
    """Several feature spaces side by side, each scaled to a total variance of ``norm`` squared.

    ``columns`` says where each one's features are.
    """

    def __init__(
        self,
        dimensions: Dimensions,
        features: Sequence[str],
        channels: Sequence[str] | None,
        window: float,
        norm: float = 1.0,
    ) -> None:
        super().__init__(dimensions)
        self.norm = norm
        self.names = checked_names("features", features, _MEASURES)
        if channels or takes_window(self.names):
            self.rows = _rows(tuple(dimensions.ch_names), _as_tuple(channels))
        seconds = checked_number(
            "window", window, 2 / dimensions.sfreq, (dimensions.n_times - 1) / dimensions.sfreq
        )
        self.width = round(seconds * dimensions.sfreq)
        self.tangent = TangentSpace(dimensions, SHRINKAGE)
        self.tangent.arrays = self.arrays
        self.measures = [_MEASURES[name](self) for name in self.names]

        blank = np.zeros((1, dimensions.n_chans, dimensions.n_times))
        self.sizes = [measure(blank).size for measure in self.measures]
        n_tangent = dimensions.n_chans * (dimensions.n_chans + 1) // 2
        pairs = zip(self.names, self.sizes, strict=True)
        self.columns = _ranges([n_tangent if name == "tangent" else size for name, size in pairs])

    def summarise(self, windows: Tensor) -> Tensor:
        pairs = zip(self.measures, self.sizes, strict=True)
        return side_by_side([measure(windows).reshape(-1, size) for measure, size in pairs])

    def fit(self, summaries: np.ndarray, labels: np.ndarray) -> None:
        if "tangent" in self.names:
            self.tangent.fit(self._block(summaries, "tangent"), labels)
        variance = self._unscaled(summaries).var(axis=0)
        spreads = [np.sqrt(variance[columns].sum()) for columns in self.columns]
        scales = [self.norm / spread if spread > 1e-6 else 0.0 for spread in spreads]
        self.arrays["scale"] = np.repeat(scales, list(map(len, self.columns)))

    def features(self, summaries: Tensor) -> Tensor:
        return self._unscaled(summaries) * self.arrays["scale"]

    def _unscaled(self, summaries: Tensor) -> Tensor:
        blocks = {name: self._block(summaries, name) for name in self.names}
        if "tangent" in blocks:
            blocks["tangent"] = self.tangent.features(blocks["tangent"])
        return side_by_side(list(blocks.values()))

    def _block(self, summaries: Tensor, name: str) -> Tensor:
        block = summaries.take(_ranges(self.sizes)[self.names.index(name)], axis=1)
        size = self.dimensions.n_chans
        return block.reshape(-1, size, size) if name == "tangent" else block


Measure = Callable[[Tensor], Tensor]


def _area(space: CommitteeSpace) -> Measure:
    sums = _sliding_sums(space.dimensions.n_times, space.width)
    return lambda windows: windows.take(space.rows, axis=1) @ sums / space.dimensions.sfreq


def _rectified_area(space: CommitteeSpace) -> Measure:
    area = _area(space)
    return lambda windows: area(np.abs(windows))


def _length(space: CommitteeSpace) -> Measure:
    """The summed change from sample to sample, which does not depend on the unit of time."""
    earlier = np.arange(space.dimensions.n_times - 1)
    sums = _sliding_sums(len(earlier), space.width)

    def length(windows: Tensor) -> Tensor:
        signal = windows.take(space.rows, axis=1)
        return np.abs(signal.take(earlier + 1, axis=2) - signal.take(earlier, axis=2)) @ sums

    return length


def _band_power(space: CommitteeSpace) -> Measure:
    bank = FourierBands(space.dimensions, _POWER_BANDS)

    def log_power(windows: Tensor) -> Tensor:
        parts = bank.components(windows)
        power = (parts * parts).sum(axis=3)
        return np.log(power + power.mean(axis=2, keepdims=True) * SHRINKAGE + POWER_FLOOR)

    return log_power


def _rhythm_covariance(space: CommitteeSpace) -> Measure:
    """Of the mu and beta band only, since slow waves dominate the committee's signal."""
    bank = FourierBands(space.dimensions, [_TANGENT_BAND])
    return lambda windows: bank.covariances(windows, SHRINKAGE)


_MEASURES = {
    "area": _area,
    "rectified_area": _rectified_area,
    "length": _length,
    "band_power": _band_power,
    "tangent": _rhythm_covariance,
}


def takes_window(features: Sequence[str]) -> bool:
    """Whether ``window`` and ``channels`` bear on any of these feature spaces."""
    return any(name in _WINDOWED_FEATURES for name in _as_tuple(features) or ())


def checked_names(option: str, names: Sequence[str], choices: Sequence[str] | dict) -> list[str]:
    chosen = list(dict.fromkeys(_as_tuple(names) or ()))
    for name in chosen or ["[]"]:
        if name not in choices:
            raise unknown_choice(f"model.{option} entry", name, choices)
    return chosen


def _as_tuple(names: Sequence[str] | None) -> tuple[str, ...] | None:
    """A single name stands for a list of one."""
    if names is None:
        return None
    return tuple(map(str, names)) if isinstance(names, list | tuple) else (str(names),)


@cache  # so that the choice is stated once, not for every fold
def _rows(available: tuple[str, ...], wanted: tuple[str, ...] | None) -> list[int]:
    if wanted:
        try:
            return find_channels(wanted, available)
        except MiDeepError as error:
            raise MiDeepError(f"{error} Change model.channels or signal.channels.") from error
    if set(_PUBLISHED_CHANNELS) <= set(available):
        return find_channels(_PUBLISHED_CHANNELS, available)
    logger.info("Without both C3 and Cz, area and length are taken on %s.", listed(available))
    return list(range(len(available)))


def _sliding_sums(n_times: int, width: int) -> np.ndarray:
    """(times, windows): ones where a sample lies in one of the half-overlapping windows."""
    offset = np.arange(n_times)[:, None] - np.arange(0, n_times - width + 1, width // 2)
    return ((offset >= 0) & (offset < width)).astype(np.float32)


def _ranges(sizes: Sequence[int]) -> list[np.ndarray]:
    return np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
