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
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.readers.sidecars import Sidecars, naming
from mi_deep.data.readers.text import marked_encoding
from mi_deep.data.recording import Recording
from mi_deep.errors import MiDeepError, listed


@dataclass(frozen=True)
class Format:
    """``module`` has ``read(path, options)``, and is imported when first needed."""

    name: str
    module: str
    suffixes: tuple[str, ...]
    start: bytes | None

    @property
    def reader(self) -> ModuleType:
        return import_module(f"mi_deep.data.readers.{self.module}")


TEXT = Format("text", "delimited", (".csv", ".tsv", ".txt"), None)
FORMATS = (
    Format("EDF", "edf", (".edf", ".rec"), rb"0[ \0]{7}.{160}\d\d\D\d\d\D"),
    Format("BDF", "edf", (".bdf",), rb"\xffBIOSEMI"),
    Format("GDF", "gdf", (".gdf",), rb"GDF \d"),
    Format("BrainVision", "brainvision", (".vhdr",), rb"\s*Brain ?Vision[^\n]* Header"),
    Format("EEGLAB", "eeglab", (".set",), rb"MATLAB \d"),
    Format("FIF", "fif", (".fif", ".fif.gz"), rb"\0\0\0\x64\0\0\0\x1f"),
    Format("XDF", "xdf", (".xdf", ".xdfz", ".xdf.gz"), rb"XDF:"),
    TEXT,
)
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}


def read_recording(path: Path | str, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    """Read one file of any supported format, with the sidecars and events file beside it."""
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
    header = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(header) if header and path.with_suffix(header).is_file() else path


def files_read(path: Path, options: ReadOptions) -> list[Path]:
    """Every file whose content decides what ``read_recording`` returns."""
    files = [path]
    with suppress(MiDeepError, OSError):  # reading will report it
        files += Sidecars.of(path, options).paths()
        if (kind := format_of(path)) and kind.module in ("brainvision", "eeglab"):
            files += kind.reader.companions(path, options)
    return files


def _read(path: Path, options: ReadOptions) -> Recording:
    kind = _checked_format(path)
    sidecars = Sidecars.of(path, options)
    if sidecars.events is not None:
        options = replace(options, events_file=str(sidecars.events.absolute()))
    if kind is TEXT and options.sfreq is None:
        rate = sidecars.described().get("SamplingFrequency")
        options = replace(options, sfreq=float(rate) if isinstance(rate, int | float) else None)
    content = kind.reader.read(path, options)
    sidecars.describe_channels(content, options)
    replaced = False
    if sidecars.events is not None:
        with naming(sidecars.events):
            replaced = apply_events(sidecars.events, content, options)
        source = "events file" if replaced else "recording, since the events file has none"
        content.notes.append(f"Taking the markers from the {source}.")
    return assemble(content, options, triggers=not replaced)


def _checked_format(path: Path) -> Format:
    if path.is_dir():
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
    if named is None and (found is None or found.name == "EEGLAB"):
        known = listed((suffix for f in FORMATS for suffix in f.suffixes), most=20)
        raise MiDeepError(f"its format is not supported. Convert it to one of {known}.")
    if found is not None and found is not named:
        raise MiDeepError(
            f"it holds {found.name}, despite its name. Rename it to {found.suffixes[0]}."
        )
    assert named is not None
    is_short_or_undated_edf = named.name == "EDF" and re.match(rb"0[ \0]{7}", start)
    if found is None and named is not TEXT and not is_short_or_undated_edf:
        raise MiDeepError(
            f"it is not {named.name}, despite its name: it begins with {start[:16]!r}. "
            "Give it its true extension, or copy it again."
        )
    return named
