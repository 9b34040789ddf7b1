"""Where LSL may look, which streams it sees, and the outlets that mi-deep publishes."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from mi_deep.errors import MiDeepError

Scope = Literal["machine", "network"]
CONNECTION_ERRORS = (LostError, LslTimeoutError)
OPEN_TIMEOUT = 2.0

# liblsl takes any slip in this text, a comment included, as leave to broadcast.
_THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
AddressesOverride = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
_QUIET = "\n[log]\nlevel = -3\n"
# Some outlets answer only the second query, which liblsl sends half a second after the first.
_COLLECT_SECONDS = 1.0
_FORGET_SECONDS = 5.0


@dataclass(frozen=True)
class LslSettings:
    """The ``lsl.*`` settings. ``prefix`` begins the name of each published stream."""

    scope: Scope = "machine"
    prefix: str = "mi-deep"


def lsl_config(scope: Scope) -> tuple[str, str]:
    """The configuration for liblsl, and a sentence that says where it will look."""
    named = os.environ.get("LSLAPICFG")
    usual = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    found = [file for folder in usual if (file := folder / "lsl_api.cfg").is_file()]
    if own := Path(named) if named else next(iter(found), None):
        try:
            text = own.read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise MiDeepError(
                f"Cannot read the LSL config {own}: {error.strerror}. Correct or unset LSLAPICFG."
            ) from error
        reach = (
            f"LSL looked where your config {own} says; without one it stays on this machine "
            "unless you pass lsl.scope=network."
        )
        return text if "[log]" in text else text + _QUIET, reach
    if scope == "network":
        return _QUIET, "LSL looked on the local network; a firewall may be hiding the stream."
    reach = "LSL looked on this machine only; for another computer, pass lsl.scope=network."
    return _THIS_MACHINE + _QUIET, reach


def configure(scope: Scope) -> str:
    """Call before any other use of LSL, which reads its configuration once. Says where it looks."""
    content, reach = lsl_config(scope)
    pylsl.set_config_content(content)
    return reach


class Finder:
    """Collects the visible streams in the background, from the moment that it is made."""

    def __init__(self, scope: Scope = "machine") -> None:
        self.reach = configure(scope)
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
        self._complete_at = time.monotonic() + _COLLECT_SECONDS

    def streams(self) -> list[pylsl.StreamInfo]:
        """Newest first. One that has just died may still be among them."""
        time.sleep(max(0.0, self._complete_at - time.monotonic()))
        return sorted(self._resolver.results(), key=lambda info: -info.created_at())


def is_signal(info: pylsl.StreamInfo) -> bool:
    return info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string


def describe(info: pylsl.StreamInfo) -> str:
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "irregular"
    return (
        f"'{info.name()}' ({info.type()}, {info.channel_count()} channels, {rate}, "
        f"id '{info.source_id()}')"
    )


def numeric_outlet(
    name: str, kind: str, labels: Sequence[str], unit: str, sfreq: float = pylsl.IRREGULAR_RATE
) -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, kind, len(labels), sfreq, "float32", source_id=name)
    info.set_channel_labels(list(labels))
    info.set_channel_types(kind)
    info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


def text_outlet(name: str, kind: str = "Markers") -> pylsl.StreamOutlet:
    return pylsl.StreamOutlet(
        pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, "string", source_id=name)
    )
