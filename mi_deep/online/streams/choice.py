"""Which signal the user asks for: an LSL stream or a board, and what to correct about it."""

from dataclasses import dataclass, field

from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import MiDeepError, unknown_choice
from mi_deep.online.streams.headsets import HEADSETS

RATE_LIMITS = (20.0, 50_000.0)


@dataclass(frozen=True)
class BoardSettings:
    """The ``board.*`` settings: a BrainFlow board's ``name``, and where to find it.

    ``board=playback_file`` plays a ``file`` that the board ``master`` recorded.
    """

    name: str | None = None
    serial_port: str | None = None
    mac_address: str | None = None
    serial_number: str | None = None
    ip_address: str | None = None
    ip_port: int | None = None
    other_info: str | None = None
    timeout: int | None = None
    file: str | None = None
    master: str | None = None

    def __post_init__(self) -> None:
        if self.name is None and (given := [k for k, v in vars(self).items() if v is not None]):
            raise MiDeepError(f"board.{given[0]} needs a board. Name it, like board=cyton.")

    @property
    def is_synthetic(self) -> bool:
        return any(board_key(name or "") == "synthetic" for name in (self.name, self.master))


def board_key(name: str) -> str:
    """``cyton_daisy`` for BrainFlow's CYTON_DAISY_BOARD, or for Cyton-Daisy."""
    return "_".join(name.casefold().replace("-", " ").split()).replace("_board", "")


@dataclass(frozen=True)
class StreamChoice:
    """``stream`` is a name or a source id. ``timeout`` is how long to look for it at the start."""

    stream: str | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    timeout: float = 10.0
    sfreq: float | None = None
    headset: str | None = None
    board: BoardSettings = field(default_factory=BoardSettings)

    def __post_init__(self) -> None:
        if self.unit is not None and unit_name(self.unit) is None:
            raise unknown_choice("unit", self.unit, MICROVOLTS_PER)
        if self.headset is not None and self.headset not in HEADSETS:
            raise unknown_choice("headset", self.headset, HEADSETS)
        if self.sfreq is not None and not RATE_LIMITS[0] <= self.sfreq <= RATE_LIMITS[1]:
            raise MiDeepError(
                f"sfreq={self.sfreq:g} must be from {RATE_LIMITS[0]:g} to {RATE_LIMITS[1]:g} Hz."
            )
        if self.board.name and (self.stream or self.headset):
            raise MiDeepError(
                f"board={self.board.name} reads the device itself, and "
                f"{'stream' if self.stream else 'headset'}= is for an LSL stream. Give only one."
            )
