"""What the user can say about a file that the file does not say, or says wrongly."""

from dataclasses import dataclass

from mi_deep.data.readers.limits import HIGHEST_RATE
from mi_deep.dsp.units import MICROVOLTS_PER, unit_name
from mi_deep.errors import MiDeepError, unknown_choice


@dataclass(frozen=True)
class ReadOptions:
    """How to read a file. None leaves the matter to the file.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate in Hz.
    channels : tuple of str, optional
        New names for the EEG channels, or for all channels, in order; ``skip`` drops one.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit of the stored numbers.
    encoding : str, optional
        Of text that is neither UTF-8 nor UTF-16, such as ``cp1251``.
    stream : str, optional
        The XDF stream with the EEG, by name or number, or the array with it in a file of several.
    marker_stream : str, optional
        The only XDF stream to take markers from.
    marker_column : str, optional
        The column with the markers, in a table, an events file or an XDF marker stream, or the
        array with the labels.
    events_file : str, optional
        A table of onsets and labels, or a list of labels alone. ``*`` is the recording's name.
    cue_marker : str, optional
        The marker whose occurrences take the labels of such a list, or the class in a file's path.
    keep_marked : bool
        Keep the trials that the file marks as bad or rejected.
    """

    sfreq: float | None = None
    channels: tuple[str, ...] | None = None
    unit: str | None = None
    encoding: str | None = None
    stream: str | None = None
    marker_stream: str | None = None
    marker_column: str | None = None
    events_file: str | None = None
    cue_marker: str | None = None
    keep_marked: bool = False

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
