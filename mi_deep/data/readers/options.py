"""What the user can say about a file that the file does not say, or says wrongly."""

from dataclasses import dataclass

from mi_deep.data.readers.limits import HIGHEST_RATE
from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import MiDeepError, unknown_choice


@dataclass(frozen=True)
class ReadOptions:
    """``configs/reading.yaml`` explains each option. None leaves the matter to the file."""

    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    encoding: str | None = None
    stream: str | None = None
    marker_stream: str | None = None
    marker_column: str | None = None
    events_file: str | None = None

    def __post_init__(self) -> None:
        if self.sfreq is not None and not 1 <= self.sfreq <= HIGHEST_RATE:
            raise MiDeepError(f"sfreq={self.sfreq:g} must be between 1 and {HIGHEST_RATE} Hz.")
        if self.unit is not None and unit_name(self.unit) is None:
            raise unknown_choice("unit", self.unit, MICROVOLTS_PER)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
            except LookupError:
                usual = ["utf-8", "utf-16", "cp1251", "cp1252", "latin-1", "cp866", "koi8-r"]
                raise unknown_choice("encoding", self.encoding, usual) from None
