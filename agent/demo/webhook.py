"""A webhook on loopback, which receives the dashboard's notifications inside this process."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import msgspec

_HOST = "127.0.0.1"
_MAX_BYTES = 64 * 1024


class _Notification(msgspec.Struct):
    title: str
    message: str


@contextmanager
def webhook(show: Callable[[str], None]) -> Iterator[str]:
    """Passes each notification's text to `show`, and yields the webhook's Apprise URL."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            try:
                size = min(abs(int(self.headers.get("Content-Length", ""))), _MAX_BYTES)
                sent = msgspec.json.decode(self.rfile.read(size), type=_Notification)
            except (ValueError, msgspec.DecodeError):
                self.send_error(HTTPStatus.BAD_REQUEST)
                return
            lines = [f"Notification: {sent.title}", *sent.message.splitlines()]
            show("\n    ".join("".join(filter(str.isprintable, line)) for line in lines))
            self.send_response(HTTPStatus.NO_CONTENT)
            self.end_headers()

        def log_message(self, *_: object) -> None:
            """Keeps the terminal for results."""

    # A proxy that the environment names could not reach this computer's loopback.
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, (exempt, _HOST)))
    with ThreadingHTTPServer((_HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, name="webhook", daemon=True).start()
        try:
            yield f"json://{_HOST}:{server.server_port}/"
        finally:
            server.shutdown()
