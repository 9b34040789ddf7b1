"""Letting other programs find every stream on this machine, and not just one.

liblsl up to 1.17 asks 127.0.0.1 on one port that all outlets share, and the system hands the query
to only one of them. We take that place, and pass each query on to every outlet's own port.
"""

import socket
import threading
from contextlib import suppress

_HOST = "127.0.0.1"
_SHARED_PORT = 16571
_QUERY = b"LSL:shortinfo"
_LOOK_UP_SECONDS = 0.5
_ports = frozenset(range(16572, 16604))
_newest: socket.socket | None = None


def relay_queries(port: int) -> bool:
    """Call after opening an outlet, since the last to bind the shared port gets the queries.

    Its own ``port`` is a random one, which nobody would ask, if the usual ones were all taken.
    """
    global _newest, _ports
    _ports |= {port} - {0}
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((_HOST, _SHARED_PORT))
    except OSError:
        listener.close()
        return False
    listener.settimeout(_LOOK_UP_SECONDS)
    _newest = listener
    threading.Thread(target=_pass_on, args=(listener,), daemon=True).start()
    return True


def _pass_on(listener: socket.socket) -> None:
    """A query names the port for its answers, so they go straight to whoever asked."""
    with listener:
        while listener is _newest:
            with suppress(OSError):  # a timeout, or Windows telling of a port with no outlet
                if (query := listener.recv(65536)).startswith(_QUERY):
                    for port in _ports:
                        listener.sendto(query, (_HOST, port))
