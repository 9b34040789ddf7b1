"""What repair has done, for the saved events and for a person."""

from typing import NamedTuple


class RepairEvent(NamedTuple):
    """A repair at input ``sample``. ``text`` is empty where telling each one would be a flood."""

    sample: int
    marker: str
    text: str = ""
