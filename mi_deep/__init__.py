"""From motor-imagery EEG to a live decoder."""

import lazy_loader

__version__ = "0.1.0"

# The stub lists the names. Each is imported on first use, so the live side never pays for torch.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
