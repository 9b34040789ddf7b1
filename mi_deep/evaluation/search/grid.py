"""The ``search.*`` settings, and the candidates that they span (Mikheev 2017)."""

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any, Literal

from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.models.classical.committee_features import takes_window
from mi_deep.models.classical.heads import head_named
from mi_deep.settings import from_mapping
from mi_deep.training.choices import ModelChoice, choose_model

Band = tuple[float | None, float | None]

_USUAL_BANDS: tuple[Band | Literal["mu"], ...] = ((8, 30), (0, 20), (6, 16), (10, 16), "mu")
_USUAL_TRIMS = (0.0, 0.15)
_LONG_WINDOW = 2.0
_MOST_CANDIDATES = 10_000


@dataclass(frozen=True, eq=False)
class Candidate:
    """One level of every factor. ``head`` and ``feature_window`` are None for some models."""

    band: Band | Literal["mu"]
    window: tuple[float, float]
    trim: float
    accumulate: int
    features: str
    feature_window: float | None
    head: str | None
    model: ModelChoice

    @property
    def levels(self) -> dict[str, str]:
        """The factors that apply, as text."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "model"}
        return {name: _text(value) for name, value in values.items() if value is not None}


@dataclass(frozen=True)
class Grid:
    """The levels of each factor. None leaves it to the signal, or to the usual levels."""

    bands: tuple[Band | Literal["mu"], ...] | None = None
    windows: tuple[tuple[float, float], ...] | None = None
    trims: tuple[float, ...] | None = None
    accumulate: tuple[int, ...] | None = None
    features: tuple[str | Mapping[str, Any], ...] = ("tangent", "csp")
    heads: tuple[str, ...] = ("logistic", "lda", "svm", "knn", "bayes", "tree", "mlp")
    feature_windows: tuple[float, ...] = (0.06, 0.1, 0.14)
    threshold: float = 0.7

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) == ():
                raise MiDeepError(f"search.{field.name} is empty. Give one value or more.")
        if not 0 <= self.threshold <= 1:
            raise MiDeepError(f"search.threshold={self.threshold:g} must be a share from 0 to 1.")
        for head in self.heads:
            head_named(head, "search.heads entry")

    def candidates(self, signal: Signal, chosen: Collection[str]) -> list[Candidate]:
        """Every combination. An open factor stays as in ``signal`` if that was ``chosen``."""
        models = {_label(choice): choose_model(choice) for choice in self.features}
        preferred = [tuple(m.signal["band"]) for m in models.values() if "band" in m.signal]
        start, stop = signal.window
        windows = [signal.window]
        if "window" not in chosen and stop - start >= _LONG_WINDOW:
            windows.append((start, round(start + (stop - start) * 2 / 3, 2)))
        factors: list[Any] = [
            self.bands or ([signal.band] if "band" in chosen else [*preferred, *_USUAL_BANDS]),
            self.windows or windows,
            self.trims or ([signal.trim] if "trim" in chosen else _USUAL_TRIMS),
            self.accumulate or [signal.accumulate],
        ]
        signals = list(product(*map(dict.fromkeys, factors)))
        variants = [(name, *v) for name, model in models.items() for v in self._variants(model)]
        if (count := len(signals) * len(variants)) > _MOST_CANDIDATES:
            raise MiDeepError(
                f"The search has {count} candidates, over the limit of {_MOST_CANDIDATES}. "
                "Give the search.* settings fewer values."
            )
        for band, window, trim, size in signals:
            try:
                band = signal.band if band == "mu" else band
                replace(signal, band=band, window=window, trim=trim, accumulate=size)
            except MiDeepError as error:
                raise MiDeepError(f"A candidate is impossible: {error} Change search.*.") from error
        return [Candidate(*(levels + variant)) for levels, variant in product(signals, variants)]

    def _variants(self, model: ModelChoice) -> list[tuple[float | None, str | None, ModelChoice]]:
        windowed = "window" in model.options and takes_window(model.options.get("features", ()))
        windows = dict.fromkeys(self.feature_windows if windowed else [None])
        heads = dict.fromkeys(self.heads if "head" in model.options else [None])
        variants = []
        for window, head in product(windows, heads):
            changes = {k: v for k, v in (("window", window), ("head", head)) if v is not None}
            variants.append((window, head, replace(model, options=model.options | changes)))
        return variants


def choose_grid(settings: Mapping[str, Any]) -> Grid:
    """The grid of ``search.*`` settings, in which one level stands for a list of one."""

    def is_one_level(name: str, value: Any) -> bool:
        if not isinstance(value, list | tuple):
            return value is not None and name != "threshold"
        return name in ("bands", "windows") and any(isinstance(x, int | float) for x in value)

    lists = {k: [v] if is_one_level(k, v) else v for k, v in settings.items()}
    return from_mapping(Grid, lists, "search")


def _label(choice: str | Mapping[str, Any]) -> str:
    return choice if isinstance(choice, str) else json.dumps(choice, separators=(",", ":"))


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:g}"
    return "null" if value is None else str(value)
