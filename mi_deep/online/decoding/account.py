"""What is said of a decoder's electrodes, so that a poor montage never passes in silence."""

from collections.abc import Sequence

import numpy as np

from mi_deep.dsp.electrodes import is_scalp_site, positions
from mi_deep.errors import listed

# F3 and P3 are 40 degrees from C3, and still see something of the hand's area.
_NEAR_DEGREES = 30.0
_MOST_LISTED = 32


def electrodes_fact(channels: Sequence[str]) -> str:
    return f"It uses {len(channels)} electrodes: {listed(channels, most=_MOST_LISTED)}."


def montage_warnings(channels: Sequence[str]) -> tuple[str, ...]:
    sites = [name for name in channels if is_scalp_site(name)]
    if not sites:
        return (
            f"None of {listed(channels, most=4)} is a 10-20 name, so nothing that a base knows of "
            "other heads carries over. Name the electrodes with channels=[...].",
        )
    nearness = positions(sites) @ positions(["C3", "Cz", "C4"]).T
    if nearness.max() < np.cos(np.radians(_NEAR_DEGREES)):
        return (
            f"None of {listed(sites)} lies over the motor cortex, near C3, Cz or C4. "
            "A good score is then more likely to come from muscles or eyes than from imagery.",
        )
    return ()
