"""The channels of headsets whose programs send LSL streams without labels."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Headset:
    """A stream holds the ``electrodes`` alone, or the device's whole rows.

    Those come in any of the ``widths``, with ``before`` ahead of the electrodes and ``after``
    behind them. Electrodes that are not ``fixed`` sit wherever the user has plugged them.
    """

    electrodes: tuple[str, ...]
    widths: tuple[int, ...]
    before: tuple[str, ...] = ("Counter",)
    after: tuple[str, ...] = ("AccX", "AccY", "AccZ")
    fixed: bool = False

    def labels(self, count: int) -> tuple[str, ...] | None:
        """For a stream of ``count`` channels; None if this headset sends no such stream."""
        if count == len(self.electrodes):
            return self.electrodes
        if count not in self.widths:
            return None
        named = (*self.before, *self.electrodes, *self.after)
        return (*named, *(f"misc{row + 1}" for row in range(len(named), count)))


_CYTON = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
_DAISY = ("F7", "F8", "F3", "F4", "T7", "T8", "P3", "P4")
HEADSETS = {
    "cyton": Headset(_CYTON, (24,)),
    "cyton_daisy": Headset(_CYTON + _DAISY, (32,)),
    "ganglion": Headset(("Ch1", "Ch2", "Ch3", "Ch4"), (15,)),
    "unicorn": Headset(
        ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"),
        (17, 19),
        before=(),
        after=("AccX", "AccY", "AccZ", "GyroX", "GyroY", "GyroZ", "Battery", "Counter"),
        fixed=True,
    ),
}


def headsets_sending(count: int) -> list[str]:
    return [name for name, headset in HEADSETS.items() if headset.labels(count)]
