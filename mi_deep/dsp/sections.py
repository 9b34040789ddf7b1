"""Second-order sections, applied in place."""

import numpy as np
from scipy.signal import sosfilt

try:
    # On a live chunk, sosfilt's checks and copies take ten times as long as this kernel of it.
    from scipy.signal._sosfilt import _sosfilt as _kernel
except ImportError:
    _kernel = None


def filter_in_place(sections: np.ndarray, samples: np.ndarray, state: np.ndarray) -> None:
    """Advance (channels, times) ``samples`` and (channels, sections, 2) ``state``.

    All three are C-ordered float64.
    """
    if _kernel:
        _kernel(sections, samples, state)
    else:
        samples[:], final = sosfilt(sections, samples, zi=state.swapaxes(0, 1))
        state[:] = final.swapaxes(0, 1)
