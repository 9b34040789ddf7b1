"""Recordings, their readers and sources, and the trials cut from them."""

from mi_deep.lazy import lazy_attributes

_HOMES = {
    "bids": "sources.bids",
    "files": "sources.files",
    "from_arrays": "sources.memory",
    "from_raw": "sources.memory",
    "moabb": "sources.moabb",
    "read_recording": "readers",
    "physionet": "sources.physionet",
    "simulated": "sources.simulated",
}
__all__ = list(_HOMES)
__getattr__ = lazy_attributes(__name__, _HOMES)
