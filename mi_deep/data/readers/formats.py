"""Which reader a file needs, and errors that name the file."""

from pathlib import Path

from mi_deep.data.readers import edf
from mi_deep.data.readers.assembly import assemble
from mi_deep.data.readers.options import ReadOptions
from mi_deep.data.recording import Recording
from mi_deep.errors import MiDeepError


def read_recording(path: Path, options: ReadOptions = ReadOptions()) -> Recording:  # noqa: B008
    try:
        return assemble(edf.read(Path(path), options), options)
    except (MiDeepError, OSError) as error:
        raise MiDeepError(f"Cannot read {path}: {error}") from error
