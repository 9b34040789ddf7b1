"""Serving the page on 127.0.0.1.

Other sites in the same browser can send requests here too. They are kept out by a secret in the
path, and by checking the Host (against DNS rebinding) and the Origin of each request.
"""

import hmac
import json
import os
import secrets
import select
import socketserver
import sys
import threading
import webbrowser
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from mi_deep.errors import MiDeepError
from mi_deep.online.loop import Loop
from mi_deep.online.operator.controls import ACTIONS, Controls
from mi_deep.online.operator.page.views import signal_view, status_view
from mi_deep.online.status import Status

_KINDS = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILES = {file.name: file for file in Path(__file__).parent.iterdir() if file.suffix in _KINDS}
_FILES[""] = _FILES.pop("index.html")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_UPDATE_SECONDS = 0.08
_SOCKET_SECONDS = 5.0
_FAREWELL_SECONDS = 2.0


class PageServer(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # there it would let two programs share the port

    def __init__(self, port: int, status: Status, controls: Controls, loop: Loop) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except (OSError, OverflowError) as error:
            raise MiDeepError(
                f"Cannot serve the page on port {port}: {error}. port=0 takes any free one."
            ) from error
        self.status, self.controls, self.loop = status, controls, loop
        self.secret = secrets.token_urlsafe(16)
        self.hosts = [f"{host}:{self.server_address[1]}" for host in ("127.0.0.1", "localhost")]
        self.address = f"http://{self.hosts[0]}/{self.secret}/"
        self.closing = False
        threading.Thread(target=self.serve_forever, args=(0.2,), daemon=True).start()

    def close(self) -> None:
        with self.status.changed:
            self.closing = True
            self.status.changed.notify_all()
            # Each page is to get the summary before the process ends.
            self.status.changed.wait_for(lambda: not self.status.viewers, _FAREWELL_SECONDS)
        self.shutdown()
        self.server_close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # which only means that the browser left
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    protocol_version = "HTTP/1.1"
    timeout = _SOCKET_SECONDS
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        name = self._permitted_name()
        if name in _FILES:
            self._reply(HTTPStatus.OK, _FILES[name].read_bytes(), _KINDS[_FILES[name].suffix])
        elif name == "signal":
            content = json.dumps(signal_view(self.server.loop.recent, self.server.status)).encode()
            self._reply(HTTPStatus.OK, content, "application/json")
        elif name == "events":
            self._stream_events()
        else:
            self._refuse(name)

    def do_POST(self) -> None:
        name = self._permitted_name()
        action, _, target = unquote(name or "").partition("/")
        if action == "shown" and target.isdecimal() and len(target) < 12:
            self.server.controls.note_appearance(int(target))
        elif action in ("leave-out", "take-back") and target in self.server.loop.electrodes:
            self.server.controls.leave_out(target, action == "leave-out")
        elif name in ACTIONS:
            self.server.controls.act(action)
        else:
            return self._refuse(name)
        self._reply(HTTPStatus.OK)

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal belongs to the operator's notices."""

    def _permitted_name(self) -> str | None:
        """What is asked for, or None if the asker may not."""
        host = self.headers.get("Host")
        secret, slash, name = self.path.partition("?")[0].removeprefix("/").partition("/")
        knows_secret = hmac.compare_digest(secret.encode(), self.server.secret.encode())
        same_origin = self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        is_ours = host in self.server.hosts
        return name if slash and knows_secret and same_origin and is_ours else None

    def _refuse(self, name: str | None) -> None:
        self.close_connection = True
        code = HTTPStatus.FORBIDDEN if name is None else HTTPStatus.NOT_FOUND
        self._reply(code, b"Open the whole address that mi-deep printed in the terminal.")

    def _reply(
        self, code: HTTPStatus, content: bytes | None = b"", kind: str = "text/plain"
    ) -> None:
        self.send_response(code)
        for key, value in {**_HEADERS, "Content-Type": f"{kind}; charset=utf-8"}.items():
            self.send_header(key, value)
        if content is not None:
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content or b"")

    def _stream_events(self) -> None:
        """Send the status at a steady rate, and at once when the screen changes."""
        status = self.server.status
        self.close_connection = True
        self._reply(HTTPStatus.OK, None, "text/event-stream")
        with status.changed:
            status.viewers += 1
        try:
            # A browser sends nothing more on this connection, except to close it.
            while not select.select([self.connection], [], [], 0)[0]:
                screen, last = status.screen, self.server.closing
                self.wfile.write(f"data: {json.dumps(status_view(status, last))}\n\n".encode())
                if last:
                    return
                with status.changed:
                    if status.screen is screen and not self.server.closing:
                        status.changed.wait(_UPDATE_SECONDS)
        finally:
            with status.changed:
                status.viewers -= 1
                status.changed.notify_all()


def open_browser(address: str) -> bool:
    """False where there is no screen: Python would start a text browser in our terminal."""
    has_display = "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    if not has_display and sys.platform not in ("win32", "darwin"):
        return False
    try:
        browser = webbrowser.get()
    except webbrowser.Error:
        return False
    threading.Thread(target=browser.open, args=(address,), daemon=True).start()  # it may block
    return True
