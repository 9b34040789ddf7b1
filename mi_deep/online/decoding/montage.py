"""Saying when electrodes cannot see motor imagery, or cannot be matched with a base's."""

from collections.abc import Sequence

import numpy as np

from mi_deep.dsp.electrodes import is_scalp_site, positions
from mi_deep.errors import listed

# Takes in the FC and CP rows, but not F3 or P3, which are 40 degrees from C3.
_NEAR_DEGREES = 30.0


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
