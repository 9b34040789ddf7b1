"""The ``recipe.*`` settings: how networks are trained, and which trials go into a pool."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from mi_deep.data.cutting import MARGIN_SECONDS
from mi_deep.errors import MiDeepError

STAGES = ("pretrain", "head", "finetune")
USUAL_VALIDATION = 0.2


@dataclass(frozen=True)
class Stage:
    """One stage of training."""

    epochs: int
    lr: float
    large_factor: float = 1.0
    min_steps: int = 0
    schedule: Literal["onecycle", "plateau", "constant"] = "constant"
    splice: bool = False
    average: bool = False
    validation: float = 0.0
    monitor: Literal["loss", "accuracy"] = "loss"
    patience: int | None = None
    plateau_factor: float = 0.8
    plateau_patience: int = 20
    mirror: bool = True

    def __post_init__(self) -> None:
        if self.large_factor <= 0:
            raise MiDeepError(f"A stage's large_factor must be above 0, not {self.large_factor:g}.")
        if self.epochs < 0 or self.lr <= 0 or not 0 <= self.validation <= 0.5:
            raise MiDeepError(
                "A recipe stage needs epochs of 0 or more, a positive lr and a validation share "
                f"from 0 to 0.5; got {self.epochs}, {self.lr:g} and {self.validation:g}."
            )

    @property
    def validation_share(self) -> float:
        """Early stopping and the plateau schedule need something to watch."""
        watches = self.patience is not None or self.schedule == "plateau"
        return self.validation or (USUAL_VALIDATION if watches else 0.0)


@dataclass(frozen=True)
class Recipe:
    pretrain: Stage
    head: Stage
    finetune: Stage
    batch_size: int = 64
    optimizer: Literal["adam", "adamw"] = "adamw"
    weight_decay: float = 0.0
    executed_share: float = 0.5
    mirror: bool = True
    polarity: bool = False
    jitter: float = 0.0
    shifts: tuple[float, ...] = ()
    noise: float = 0.0
    electrode_dropout: float = 0.0
    signal: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if max(map(abs, (self.jitter, *self.shifts))) > MARGIN_SECONDS:
            raise MiDeepError(
                f"recipe.jitter and recipe.shifts reach {MARGIN_SECONDS:g} s at most."
            )
        if self.batch_size < 2:
            raise MiDeepError(f"recipe.batch_size={self.batch_size} must be 2 or more.")
        for name in ("executed_share", "electrode_dropout"):
            if not 0 <= getattr(self, name) < 1:
                raise MiDeepError(f"recipe.{name} must be at least 0 and under 1.")
