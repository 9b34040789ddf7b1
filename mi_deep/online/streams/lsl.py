"""Where LSL may look, which streams it sees, and the outlets that mi-deep publishes."""

import logging
import os
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from mi_deep.errors import MiDeepError
from mi_deep.online.streams.relay import relay_queries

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
# Some outlets answer only liblsl's second query, which it would send half a second after the first.
# And each query would hold one of the 32 ports that outlets need for 3 to 5 s.
_QUICK = "\n[tuning]\nMulticastMinRTT = 0.05\nMulticastMaxRTT = 1.0\nUnicastMaxRTT = 1.0\n"
_COLLECT_SECONDS, _QUICK_COLLECT_SECONDS = 1.0, 0.3
_FORGET_SECONDS = 5.0
_SPEED = "replay_speed"
_ON_LOOPBACK = re.compile(r"^\s*ListenAddress\s*=\s*127\.0\.0\.1\s*$", re.MULTILINE)
_OTHER_PORTS = re.compile(r"MulticastPort|BasePort|PortRange")
_needs_relay = False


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
        quick = _QUICK if _ON_LOOPBACK.search(text) and "[tuning]" not in text else ""
        return text + quick + ("" if "[log]" in text else _QUIET), reach
    if scope == "network":
        return _QUIET, "LSL looked on the local network; a firewall may be hiding the stream."
    reach = "LSL looked on this machine only; for another computer, pass lsl.scope=network."
    return _THIS_MACHINE + _QUICK + _QUIET, reach


def configure(scope: Scope) -> tuple[str, str]:
    """Apply ``lsl_config``. Call before any other use of LSL, which reads its settings once."""
    global _needs_relay
    content, reach = lsl_config(scope)
    pylsl.set_config_content(content)
    _needs_relay = bool(_ON_LOOPBACK.search(content)) and not _OTHER_PORTS.search(content)
    return content, reach


class Finder:
    """Collects the visible streams in the background, from the moment that it is made."""

    def __init__(self, scope: Scope = "machine") -> None:
        content, self.reach = configure(scope)
        self._resolver = pylsl.ContinuousResolver(forget_after=_FORGET_SECONDS)
        seconds = _QUICK_COLLECT_SECONDS if _QUICK in content else _COLLECT_SECONDS
        self._complete_at = time.monotonic() + seconds

    def streams(self) -> list[pylsl.StreamInfo]:
        """Newest first. One that has just died may still be among them."""
        time.sleep(max(0.0, self._complete_at - time.monotonic()))
        return sorted(self._resolver.results(), key=lambda info: -info.created_at())


def is_signal(info: pylsl.StreamInfo) -> bool:
    return info.nominal_srate() > 0 and info.channel_format() != pylsl.cf_string


def is_real_time(info: pylsl.StreamInfo) -> bool:
    """False for a replay at another speed."""
    return not info.desc().child_value(_SPEED)


def describe(info: pylsl.StreamInfo) -> str:
    rate = f"{info.nominal_srate():g} Hz" if info.nominal_srate() else "irregular"
    return (
        f"'{info.name()}' ({info.type()}, {info.channel_count()} channels, {rate}, "
        f"id '{info.source_id()}')"
    )


def numeric_outlet(
    name: str,
    kind: str,
    labels: Sequence[str],
    unit: str,
    sfreq: float = pylsl.IRREGULAR_RATE,
    speed: float = 1.0,
) -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, kind, len(labels), sfreq, "float32", source_id=name)
    info.set_channel_labels(list(labels))
    info.set_channel_types(kind)
    info.set_channel_units(unit)
    if speed != 1:
        info.desc().append_child_value(_SPEED, f"{speed:g}")
    return open_outlet(info)


def text_outlet(name: str, kind: str = "Markers") -> pylsl.StreamOutlet:
    return open_outlet(pylsl.StreamInfo(name, kind, 1, pylsl.IRREGULAR_RATE, "string", name))


def open_outlet(info: pylsl.StreamInfo) -> pylsl.StreamOutlet:
    outlet = pylsl.StreamOutlet(info)
    if _needs_relay and not relay_queries(_query_port(outlet)):
        _explain_known_peers()
    return outlet


def let_outlets_send() -> None:
    """Give up the core, on which liblsl's sending thread may have been woken to wait for us."""
    if hasattr(os, "sched_yield"):
        os.sched_yield()
    else:
        time.sleep(0)


def _query_port(outlet: pylsl.StreamOutlet) -> int:
    found = re.search(r"<v4service_port>(\d+)", outlet.get_info().as_xml())
    return int(found[1]) if found else 0


@cache
def _explain_known_peers() -> None:
    logging.getLogger(__name__).warning(
        "A program with liblsl 1.17 or older may find only one of our streams. If so, give it an "
        "lsl_api.cfg with the two lines [lab] and KnownPeers = {127.0.0.1}."
    )
