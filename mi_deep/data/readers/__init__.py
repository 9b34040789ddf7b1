"""Reading a recording from a file of any supported format."""

from mi_deep.data.readers.formats import read_recording
from mi_deep.data.readers.options import ReadOptions

__all__ = ["ReadOptions", "read_recording"]
