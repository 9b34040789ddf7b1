"""Where a decoder may be written."""

from os import PathLike
from pathlib import Path

from mi_deep.errors import MiDeepError
from mi_deep.runtime.decoder import FILE_NAME


def decoder_path(out: str | PathLike[str]) -> Path:
    """``out``, or the usual name within it if it is a folder. Only a decoder is overwritten."""
    target = Path(out).expanduser()
    if target.is_dir():
        target /= FILE_NAME
    if target.exists() and target.suffix.lower() != ".onnx":
        raise MiDeepError(
            f"out={out} would overwrite a file that is no decoder. Name a .onnx file."
        )
    return target
