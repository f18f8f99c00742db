"""Serves the page on loopback. Data needs the token, and a command the page's own origin too."""

import json
import math
import secrets
import time
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qs, urlsplit

from hil.base.errors import Aborted, BadInput
from hil.views.console.history import History

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'"
_LARGEST_COMMAND = 8192
_WATCHED_S, _LAST_ROWS_S, _LAST_LOOK_S = 1.0, 0.05, 0.7


class Console(ThreadingHTTPServer):
    def __init__(
        self, port: int, token: str, history: History, command: Callable[[Any], Any] | None = None
    ) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise BadInput(f"console port {port}: {str(error.strerror).lower()}") from None
        self.token, self.history, self.command = token, history, command
        self.assets = {
            f"/{a.name}": a.read_bytes() for a in (files(__package__) / "assets").iterdir()
        }
        # The token is in the fragment, which a browser sends to no server and no other site.
        self.url = f"http://127.0.0.1:{self.server_port}/#{token}"
        self.looked_at = -math.inf  # When the last window that was sent had been asked for.

    def await_last_look(self) -> None:
        """Let an open page fetch the end of the run, which in a fast one is minutes of it."""
        ended = time.monotonic()
        while ended - _WATCHED_S < self.looked_at < ended + _LAST_ROWS_S:
            if time.monotonic() > ended + _LAST_LOOK_S:
                return
            time.sleep(0.01)

    def handle_error(self, *_: Any) -> None:
        """A viewer that goes away in mid-answer is no error."""


class _Handler(BaseHTTPRequestHandler):
    server: Console
    timeout = 10

    def do_GET(self) -> None:
        url = urlsplit(self.path)
        path, history = "/index.html" if url.path == "/" else url.path, self.server.history
        if path in self.server.assets and self._is_local():
            self._send(HTTPStatus.OK, self.server.assets[path], _TYPES[path.rpartition(".")[2]])
        elif not self._is_trusted():
            self._refuse(HTTPStatus.FORBIDDEN, "open the address that the run printed, in full")
        elif path == "/about":
            self._send_json(HTTPStatus.OK, history.about)
        elif path == "/window":
            asked_at = time.monotonic()
            try:
                asked = {key: float(values[0]) for key, values in parse_qs(url.query).items()}
                window = history.window(asked.get("at", math.inf), abs(asked.get("span", 60.0)))
            except ValueError:
                return self._refuse(HTTPStatus.BAD_REQUEST, "at and span are numbers")
            self._send_json(HTTPStatus.OK, window)
            self.server.looked_at = asked_at
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "no such page")

    def do_POST(self) -> None:
        if not self._is_trusted() or self.headers["Origin"] != f"http://{self.headers['Host']}":
            return self._refuse(
                HTTPStatus.FORBIDDEN, "commands need the token and the page's origin"
            )
        if self.path != "/command" or not self.server.command:
            return self._refuse(HTTPStatus.NOT_FOUND, "a finished log takes no commands")
        try:
            length = int(self.headers["Content-Length"] or 0)
            command = json.loads(self.rfile.read(length) if 0 < length <= _LARGEST_COMMAND else b"")
            self._send_json(HTTPStatus.OK, self.server.command(command))
        except (ValueError, RecursionError):
            self._refuse(HTTPStatus.BAD_REQUEST, "a command is a short JSON object")
        except Aborted as error:
            self._refuse(HTTPStatus.GATEWAY_TIMEOUT, str(error))

    def log_message(self, *_: Any) -> None:
        """The page asks several times a second."""

    def _is_local(self) -> bool:
        """Another site can point its own name at this machine, but cannot send this Host."""
        return (self.headers["Host"] or "").rpartition(":")[0] in ("127.0.0.1", "localhost")

    def _is_trusted(self) -> bool:
        given = (self.headers["X-Token"] or "").encode()
        return self._is_local() and secrets.compare_digest(given, self.server.token.encode())

    def _refuse(self, status: HTTPStatus, text: str) -> None:
        self._send_json(status, {"accepted": False, "text": text})

    def _send_json(self, status: HTTPStatus, content: Any) -> None:
        self._send(status, json.dumps(content).encode(), "application/json")

    def _send(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)
