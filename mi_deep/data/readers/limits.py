"""The largest recording that is read, checked before any memory is set aside for it."""

import math

from mi_deep.errors import MiDeepError

MOST_CHANNELS = 1024
MOST_VALUES = 1_000_000_000
HIGHEST_RATE = 50_000


def check_size(n_channels: int, n_times: float = 0, sfreq: float = 1) -> None:
    if not 0 < n_channels <= MOST_CHANNELS:
        raise MiDeepError(
            f"it declares {n_channels:,} channels, and the limit is 1 to {MOST_CHANNELS:,}. "
            "The header is probably damaged."
        )
    if not (math.isfinite(sfreq) and 0 < sfreq <= HIGHEST_RATE):
        raise MiDeepError(
            f"it declares a rate of {sfreq:g} Hz, and the limit is above 0 and up to "
            f"{HIGHEST_RATE:,} Hz. The header is probably damaged."
        )
    if not 0 <= n_channels * n_times <= MOST_VALUES:
        raise MiDeepError(
            f"it declares {n_times:,.0f} samples of {n_channels} channels, and the limit is "
            f"{MOST_VALUES:,} values. Split the recording, unless its header is damaged."
        )


def truncated(declared: float, found: float, what: str) -> MiDeepError:
    return MiDeepError(
        f"it is truncated: the header declares {declared:,.0f} {what} and the file holds "
        f"{found:,.0f}. Copy or export it again."
    )
