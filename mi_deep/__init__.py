"""From motor-imagery EEG to a live decoder."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Resolved on first use, so that the live side never pays for torch or MNE.
_HOMES = {
    "Decoder": "runtime.decoder",
    "MiDeepError": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mi_deep' has no attribute {name!r}")
    return getattr(import_module(f"mi_deep.{_HOMES[name]}"), name)
