"""Opening a file that may be compressed with gzip."""

import gzip
from io import BufferedIOBase
from pathlib import Path


def open_bytes(path: Path) -> BufferedIOBase:
    return gzip.open(path) if path.suffix.lower() in (".gz", ".xdfz") else path.open("rb")
