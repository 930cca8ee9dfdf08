"""A loopback relay in front of the test's broker that records what the broker acknowledged.

A subscriber cannot do this, because a killed broker loses the messages that it has acknowledged but
not yet forwarded.
"""

import select
import socket
import socketserver
import threading
from collections import Counter
from contextlib import suppress

_PUBLISH, _PUBACK = 3, 4


def _packets(held):
    """Remove whole MQTT packets from `held`, and yield each one's first byte, body and size."""
    while True:
        size = 0
        for start, byte in enumerate(held[1:5], 2):
            size |= (byte & 0x7F) << 7 * (start - 2)
            if byte < 0x80:
                break
        else:
            return
        if len(held) < start + size:
            return
        yield held[0], bytes(held[start : start + size]), start + size
        del held[: start + size]


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        address = ("127.0.0.1", self.server.broker_port)
        self._unanswered = {}
        with suppress(OSError), socket.create_connection(address) as broker:
            other = {self.request: broker, broker: self.request}
            held = {end: bytearray() for end in other}
            for end in other:
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                for end in select.select(list(other), [], [])[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    held[end] += data
                    for packet in _packets(held[end]):
                        self._note(*packet)
                    other[end].sendall(data)

    def _note(self, first, body, size):
        kind = "other"
        if first >> 4 == _PUBLISH:
            end = 2 + int.from_bytes(body[:2])
            kind = body[2:end].decode().split("/")[3]
            if first & 6:
                self._unanswered[body[end : end + 2]] = kind, body[body.index(b"{", end + 2) :]
        elif first >> 4 == _PUBACK:
            kind, payload = self._unanswered.pop(body[:2])
            if body[2:3] < b"\x80":
                self.server.on_acknowledged(kind, payload)
        self.server.bytes[kind] += size


class AckRecorder(socketserver.ThreadingTCPServer):
    """Calls `on_acknowledged(kind, payload)` for each message, and counts the bytes by kind."""

    daemon_threads = True

    def __init__(self, broker, on_acknowledged):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.broker_port, self.on_acknowledged = broker.port, on_acknowledged
        self.url = f"mqtt://127.0.0.1:{self.server_address[1]}"
        self.bytes = Counter()
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
