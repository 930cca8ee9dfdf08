"""Measures a day's bytes on the wire and on the card. Usage: metered_day.py [HOURS [MODE]].

standins/replayed_day.py describes the day. TMPDIR must be on a disk, not in memory.
"""

import json
import math
import socket
import socketserver
import struct
import sys
import threading
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from standins import ack_recorder
from standins.processes import Mosquitto
from standins.replayed_day import INTERVAL_S, LICENSES, prepare_day, run_day

SEGMENT_BYTES, HEADER_BYTES, TLS_BYTES = 1400, 52, 22  # IPv4 and TCP with timestamps; TLS 1.3
BYTES_ACKED_AT = 120  # in Linux's tcp_info, before bytes_received, segs_out and segs_in


class Relay(ack_recorder._Relay):
    def handle(self):
        super().handle()
        info = self.request.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 256)
        down, up, *segments = struct.unpack_from("QQII", info, BYTES_ACKED_AT)
        self.server.kernel_bytes += down + up + HEADER_BYTES * sum(segments)
        self.server.has_ended.set()

    def _note(self, first, body, size):
        super()._note(first, body, size)
        segments = math.ceil((size + TLS_BYTES) / SEGMENT_BYTES)
        self.server.most_bytes += size + TLS_BYTES + 2 * HEADER_BYTES * segments
        if first >> 4 == 3 and b"{" in body:
            topic = body[2 : 2 + int.from_bytes(body[:2])].decode()
            self.server.published.append(
                (topic, body[body.index(b"{", len(topic) + 4 * bool(first & 6)) :])
            )


class Meter(ack_recorder.AckRecorder):
    """Counts a sensor's bytes as the kernel does, and as if no TCP segment were shared."""

    def __init__(self, broker):
        super().__init__(broker, lambda *_: None)
        self.RequestHandlerClass, self.has_ended = Relay, threading.Event()
        self.kernel_bytes, self.most_bytes, self.published = 0, 0, []

    def server_bind(self):
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, SEGMENT_BYTES + 12)
        socketserver.TCPServer.server_bind(self)


def card_bytes():
    """Return the bytes of the pages that this process has made the kernel write."""
    return int(Path("/proc/self/io").read_text().split("\nwrite_bytes:")[1].split()[0])


def measure_day(hours=24.0, mode="changes"):
    """Print the day's figures, and return the topic and the payload of each message."""
    with TemporaryDirectory() as scratch:
        broker = Mosquitto(folder := Path(scratch)).start()
        try:
            with Meter(broker) as meter:
                config, others = prepare_day(folder, meter.url, mode)
                before = card_bytes()
                run_day(config, others, hours * 3600)
                written = card_bytes() - before
                meter.has_ended.wait(10)
        finally:
            broker.stop()
        evidence = len(list(folder.glob("state/evidence/*/evidence.json")))
    counts = Counter(topic.split("/")[3] for topic, _ in meter.published)
    print(f"{hours:g} hours with mode = {mode}, and {evidence} items of evidence:")
    for kind, size in meter.bytes.most_common():
        print(f"  {kind:10} {counts[kind]:7} messages {size / 1e6:8.2f} MB")
    print(f"  On the wire, as the kernel counts: {meter.kernel_bytes / 1e6:.1f} MB")
    print(f"  With TLS, and every segment acknowledged alone: {meter.most_bytes / 1e6:.1f} MB")
    print(f"  Written to the card: {written / 1e6:.1f} MB")
    verdicts = Counter()
    for topic, payload in meter.published:
        for each in json.loads(payload)["licenses"].values() if topic.endswith("digest") else ():
            verdicts.update(each["verdicts"])
    intervals = LICENSES * hours * 3600 / INTERVAL_S
    print(f"  Digests count {verdicts.total():,} of {intervals:,.0f} intervals: {dict(verdicts)}")
    return meter.published


if __name__ == "__main__":
    measure_day(*(kind(word) for kind, word in zip((float, str), sys.argv[1:], strict=False)))
