"""The `rtl_tcp` driver: an RTL-SDR on a network.

The server acknowledges no command, and does not mark where a retune takes effect in the stream.
"""

import math
import socket
import struct
import threading
from typing import Annotated

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import Timeout

from .device import Deliver, Device, Traits
from .rtl2832 import DEFAULT_GAIN_DB, DIRECT_SAMPLING_MODES, FIXED_IF_MODE, Rtl2832Source

_GREETING = struct.Struct(">4sII")  # magic, tuner, number of gains
_COMMAND = struct.Struct(">BI")
_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _PPM = 1, 2, 3, 4, 5
_TEST_MODE, _AGC, _DIRECT_SAMPLING, _BIAS_TEE = 7, 8, 9, 14
_IF_MODE = 0x46  # only the fork's server has this command; the original ignores it
_BLOCK_BYTES = 2**18  # the size of the server's own blocks
# The greeting may take this fraction of open_timeout_s. The driver then times out before the
# supervisor does, and can give a more specific message.
_GREETING_SHARE = 0.75
_BLOG_V4_WARNING = (
    "this R828D tuner may be an RTL-SDR Blog V4, which an rtl_tcp before version 2.0, such as "
    "Debian 12's, mistunes without a word: check that rtl_test there prints 'Blog V4 Detected'"
)


class RtlTcpSource(Rtl2832Source, frozen=True, kw_only=True):
    """The `[source]` table of an RTL-SDR behind an rtl_tcp server."""

    host: Annotated[str, Meta(min_length=1)] = "localhost"
    port: Annotated[int, Meta(ge=1, le=65535)] = 1234
    open_timeout_s: Timeout = 16.0
    settling_s: Annotated[float, Meta(ge=0, le=10)] = 0.3
    """The time for a command to reach the server and take effect, and for samples to return."""

    def __post_init__(self) -> None:
        if "/" in self.host or self.host.count(":") == 1:
            raise InputError("host must be only a name or an address: give the port as port")

    def connect(self) -> Device:
        return _Server(self)


class _Server(Device):
    def __init__(self, source: RtlTcpSource) -> None:
        self._source = source
        self._name = f"rtl_tcp at {source.host}:{source.port}"
        try:
            self._socket = socket.create_connection((source.host, source.port), source.timeout_s)
        except (OSError, UnicodeError) as error:
            raise InputError(
                f"cannot reach {self._name} ({error}): start it there, with -a and its address"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        tuner = source.tuner(self._read_greeting())
        self._socket.settimeout(None)
        # Every setting is sent, because the server keeps those of its previous client.
        self._send(_DIRECT_SAMPLING, DIRECT_SAMPLING_MODES[source.direct_sampling])
        self._send(_RATE, int(source.sample_rate))
        self._send(_PPM, source.ppm)
        self._send(_TEST_MODE, 0)
        self._send(_AGC, 0)
        self._send(_MANUAL_GAIN, 1)
        if tuner.is_r82xx:
            self._send(_IF_MODE, FIXED_IF_MODE)
        if source.bias_tee is not None:
            self._send(_BIAS_TEE, source.bias_tee)
        self.traits = Traits(
            f"{self._name} ({tuner.name})",
            "cu8",
            tuner.ranges_hz,
            tuner.gains_db,
            DEFAULT_GAIN_DB,
            transfer_s=_BLOCK_BYTES / 2 / source.sample_rate,
            backlog_s=math.inf,
            settling_s=source.settling_s,
            warning=_BLOG_V4_WARNING if tuner.name == "R828D" else None,
            other_rate_hz=source.other_rate_hz,
        )

    def tune(self, center_hz: float) -> None:
        self._send(_FREQUENCY, round(center_hz))

    def set_rate(self, rate_hz: float) -> None:
        self._send(_RATE, int(rate_hz))

    def set_gain(self, gain_db: float) -> float:
        self._send(_GAIN, round(10 * gain_db))
        return gain_db

    def stream(self, deliver: Deliver, stop: threading.Event) -> None:
        block = memoryview(bytearray(_BLOCK_BYTES))
        while not stop.is_set():
            try:
                size_bytes = self._fill(block)
            except OSError:
                size_bytes = 0
            if size_bytes < len(block):
                raise self._closed_error()
            deliver(block, False)

    def close(self) -> None:
        if self._source.bias_tee:
            self._send(_BIAS_TEE, 0)
        self._socket.close()

    def _read_greeting(self) -> int:
        # The server may need 5 s to recover from a client, even one that gave up while queued.
        # Retrying any sooner would keep the server busy forever.
        self._socket.settimeout(_GREETING_SHARE * self._source.open_timeout_s)
        greeting = bytearray(_GREETING.size)
        try:
            size_bytes = self._fill(memoryview(greeting))
        except TimeoutError:
            raise InputError(
                f"{self._name} sent no greeting: it serves one client at a time, so stop the other"
            ) from None
        except OSError:
            size_bytes = 0
        if size_bytes < _GREETING.size:
            raise self._closed_error()
        magic, tuner, _ = _GREETING.unpack(greeting)
        if magic != b"RTL0":
            raise SetupError(f"expected {self._name}, but another service answered: check port")
        return int(tuner)

    def _fill(self, buffer: memoryview) -> int:
        """Receive until the buffer is full or the stream ends, and return the number of bytes."""
        filled = 0
        while filled < len(buffer):
            if not (size_bytes := self._socket.recv_into(buffer[filled:], 0, socket.MSG_WAITALL)):
                break
            filled += size_bytes
        return filled

    def _send(self, command: int, value: int) -> None:
        try:
            self._socket.sendall(_COMMAND.pack(command, value % 2**32))
        except OSError:
            raise self._closed_error() from None

    def _closed_error(self) -> InputError:
        return InputError(f"{self._name} closed the connection: check the server and its dongle")
