"""Which reader a file needs, and errors that name the file."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from mi_deep.data.readers.assembly import assemble
from mi_deep.data.readers.compression import open_bytes
from mi_deep.data.readers.events import apply_events
from mi_deep.data.readers.labels import lacks_labels, read_labels, with_labels
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.sidecars import Sidecars, labels_beside, naming
from mi_deep.data.readers.text import marked_encoding
from mi_deep.data.readers.variables import SUFFIXES
from mi_deep.data.recording import Recording
from mi_deep.errors import MiDeepError, listed


@dataclass(frozen=True)
class Format:
    """``module`` has ``read(path, options)``, and is imported when first needed.

    Its files begin with ``start``, if that is given. ``in_parts`` means that the module also lists
    a file's ``companions``.
    """

    name: str
    module: str
    suffixes: tuple[str, ...]
    start: bytes | None = None
    in_parts: bool = False

    @property
    def reader(self) -> ModuleType:
        return import_module(f"mi_deep.data.readers.{self.module}")


TEXT = Format("text", "delimited", (".csv", ".tsv", ".txt"))
ARRAYS = Format("arrays", "arrays", SUFFIXES)
EASY = Format("Neuroelectrics", "easy", (".easy",), in_parts=True)
_OF_MNE = ".ahdr .cdt .cnt .dat .data .eeg .lay .mefd .mff .nedf .ns3 .nxe .raw .con .ds .sqd"
THROUGH_MNE = Format("read by MNE", "through_mne", tuple(_OF_MNE.split()), in_parts=True)
FORMATS = (
    Format("EDF", "edf", (".edf", ".rec"), rb"0[ \0]{7}.{160}\d\d\D\d\d\D"),
    Format("BDF", "edf", (".bdf",), rb"\xffBIOSEMI"),
    Format("GDF", "gdf", (".gdf",), rb"GDF \d"),
    Format("BrainVision", "brainvision", (".vhdr",), rb"\s*Brain ?Vision[^\n]* Header", True),
    Format("EEGLAB", "eeglab", (".set",), rb"MATLAB \d", True),
    Format("FIF", "fif", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f", True),
    Format("XDF", "xdf", (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:"),
    TEXT,
    EASY,
    ARRAYS,
    THROUGH_MNE,
)
_FOLDER_FORMATS = (".mff", ".mefd", ".ds")
# Some writers leave out the date, and EmotivPRO puts a date of its own where the version belongs.
_LOOSE_EDF = rb"0[ \0]{7}|[ -~]{8}.{160}(\d\d\D\d\d\D\d\d){2} *\d"
_HEADERS_OF = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".info": (".easy",),
}


def read_recording(path: Path | str, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Read one recording, with the sidecars and the events file beside it.

    Parameters
    ----------
    path : path-like
        EDF, BDF, GDF, BrainVision, EEGLAB, FIF, XDF, OpenBCI, BrainFlow, Neuroelectrics, a table,
        arrays in ``.npy``, ``.npz`` or ``.mat``, or another format that MNE reads.
    options : ReadOptions, optional
        What the file does not say, or says wrongly.

    Returns
    -------
    Recording
        Unfiltered microvolts, shape (channels, times), with markers, gaps and a note of each guess.

    Raises
    ------
    MiDeepError
        If the file is damaged or ambiguous. The message names the cause and the remedy.
    """
    path = header_file(Path(path).expanduser())
    try:
        return _read(path, options)
    except MiDeepError as error:
        raise MiDeepError(f"Cannot read {path}: {error}") from error
    except ModuleNotFoundError:  # the install's fault, not the file's
        raise
    except MemoryError as error:
        raise MiDeepError(f"Cannot read {path}: it does not fit in memory. Split it.") from error
    except Exception as error:  # what libraries raise for a damaged file is of every type
        cause = getattr(error, "strerror", None) or (
            f"it is truncated or damaged ({type(error).__name__}: {str(error)[:200]})"
        )
        raise MiDeepError(f"Cannot read {path}: {cause}.") from error


def format_of(path: Path) -> Format | None:
    """The format that a file's name promises."""
    return next((f for f in FORMATS if path.name.lower().endswith(f.suffixes)), None)


def header_file(path: Path) -> Path:
    """The file to open, where ``path`` is another part of the same recording."""
    headers = (path.with_suffix(suffix) for suffix in _HEADERS_OF.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), path)


def is_one_recording(path: Path) -> bool:
    """Whether ``path`` is a file, or one of the folders that some formats are."""
    return path.is_file() or (path.suffix.lower() in _FOLDER_FORMATS and path.is_dir())


def files_read(path: Path, options: ReadOptions) -> list[Path]:
    """Every file whose content decides what ``read_recording`` returns."""
    files = [path]
    with suppress(MiDeepError, OSError):  # reading will report it
        files += Sidecars.of(path, options).paths()
        files += [labels] if (labels := labels_beside(path)) else []
        if (kind := format_of(path)) and kind.in_parts:
            files += kind.reader.companions(path, options)
    return files


def _read(path: Path, options: ReadOptions) -> Recording:
    kind = _checked_format(path)
    sidecars = Sidecars.of(path, options)
    events = sidecars.events or (labels_beside(path) if kind is ARRAYS else None)
    labels, notes = None, list[str]()
    if events is not None:
        options = replace(options, events_file=str(events.absolute()))
        with naming(events):
            labels = read_labels(events, options, notes)
    if kind in (TEXT, ARRAYS) and options.sfreq is None:
        rate = sidecars.described().get("SamplingFrequency")
        options = replace(options, sfreq=float(rate) if isinstance(rate, int | float) else None)
    content = kind.reader.read(path, options)
    sidecars.describe_channels(content, options)
    replaced = False
    if events is not None and labels is None:
        with naming(events):
            replaced = apply_events(events, content, options)
        source = "events file" if replaced else "recording, since the events file has none"
        content.notes.append(f"Taking the markers from the {source}.")
    recording = assemble(content, options, triggers=not replaced)
    if events is None and lacks_labels(recording) and (events := labels_beside(path)):
        with naming(events):
            labels = read_labels(events, options, notes)
    if events is not None and labels is not None:
        with naming(events):
            recording = replace(recording, notes=(*recording.notes, *notes))
            return with_labels(recording, labels, events.name, options.cue_marker)
    if lacks_labels(recording):
        note = "Its cues do not tell their class; events_file= takes a list of labels, one a line."
        return replace(recording, notes=(*recording.notes, note))
    return recording


def _checked_format(path: Path) -> Format:
    if path.is_dir():
        if is_one_recording(path):
            return THROUGH_MNE
        raise MiDeepError("it is a folder. Give one recording.")
    if not path.is_file():
        raise MiDeepError("there is no such file. Check the path.")
    if path.stat().st_size == 0:
        raise MiDeepError("it is empty. Copy or export it again.")
    with open_bytes(path) as file:
        start = file.read(512)
    if encoding := marked_encoding(start):
        text = start.decode(encoding, "ignore").encode("utf-8")
        start = text if text.lstrip().lower().startswith(b"brain") else start
    named = format_of(path)
    found = next((f for f in FORMATS if f.start and re.match(f.start, start, re.S | re.I)), None)
    if named is ARRAYS and found is not None and found.name == "EEGLAB":  # any MATLAB file
        return named
    if named is None and (found is None or found.name == "EEGLAB"):
        known = listed((suffix for f in FORMATS for suffix in f.suffixes), most=50)
        raise MiDeepError(f"its format is not supported. Convert it to one of {known}.")
    if found is not None and found is not named and path.suffix.lower() != ".ahdr":
        raise MiDeepError(
            f"it holds {found.name}, despite its name. Rename it to {found.suffixes[0]}."
        )
    assert named is not None
    is_loose_edf = named.name == "EDF" and re.match(_LOOSE_EDF, start, re.S)
    if found is None and named.start and not is_loose_edf:
        raise MiDeepError(
            f"it is not {named.name}, despite its name: it begins with {start[:16]!r}. "
            "Give it its true extension, or copy it again."
        )
    return named
