"""The formats that only MNE reads, such as Neuroscan, EGI, Curry, Nihon Kohden and Persyst."""

from pathlib import Path

import mne

from mi_deep.data.readers.content import Content
from mi_deep.data.readers.mne_objects import raw_content
from mi_deep.data.readers.options import ReadOptions
from mi_deep.errors import MiDeepError


def read(path: Path, options: ReadOptions) -> Content:
    suffix = path.suffix.lower()
    try:
        if suffix == ".raw":  # EGI's older format, which MNE does not choose by itself
            return raw_content(mne.io.read_raw_egi(path, verbose="error"))
        arguments = {"ch_type": "eeg"} if suffix == ".data" else {}  # Nicolet's files do not say
        return raw_content(mne.io.read_raw(path, verbose="error", **arguments))
    except MiDeepError:
        raise
    except Exception as error:  # each reader fails in its own way, some for want of a package
        said = " ".join(str(error).split())[:400]
        hint = " If it is BrainVision's, put its .vhdr beside it." * (suffix in (".eeg", ".dat"))
        raise MiDeepError(f"MNE fails on it ({type(error).__name__}: {said}).{hint}") from error


def companions(path: Path, options: ReadOptions) -> list[Path]:
    """Whatever shares its name may be its header or its events."""
    beside = (file for file in sorted(path.parent.iterdir()) if file.is_file() and file != path)
    return [file for file in beside if file.name.startswith(f"{path.stem}.")]
