"""Commands and replies over a raw socket or VXI-11, through pyvisa."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import pyvisa
from pyvisa.resources import MessageBasedResource

from bandwarden.core.base.errors import InputError

_MOST_STALE_LINES = 20


class ScpiLink:
    """After a failure it must not be used again: the late reply would answer the next query."""

    def __init__(self, resource_name: str, place: str, timeout_s: float) -> None:
        self._place, self._timeout_s = place, timeout_s
        with self._explained("the connection"):
            resource = pyvisa.ResourceManager("@py").open_resource(
                resource_name, open_timeout=round(1000 * timeout_s)
            )
            assert isinstance(resource, MessageBasedResource)
            resource.read_termination = resource.write_termination = "\n"
            resource.encoding = "latin-1"
            if resource_name.endswith("INSTR"):
                resource.clear()
        self._resource = resource

    def identify(self) -> str:
        """Passes over a greeting, and whatever an earlier client left unread."""
        self.write("*IDN?")
        identity = self._await(r"[^,]*[A-Za-z]{3}[^,]*,[^,]*,[^,]*,.*", "*IDN?")
        self.write("*OPC?")
        self._await(r"\+?1", "*OPC?")
        return identity

    def write(self, command: str) -> None:
        with self._explained(command):
            self._resource.write(command)

    def numbers(self, query: str, wait_s: float = 0) -> list[float]:
        self.write(query)
        reply = self._read(query, wait_s)
        # Rigol wraps even text in a block, and Siglent ends it with a comma.
        start = 2 + int(reply[1]) if re.match(r"#\d", reply) else 0
        try:
            return [float(cell) for cell in reply[start:].rstrip(", ").split(",")]
        except ValueError:
            raise self._nonsense(query, reply) from None

    def number(self, query: str, wait_s: float = 0) -> float:
        values = self.numbers(query, wait_s)
        if len(values) > 1 or not math.fabs(values[0]) < 1e13:
            raise self._nonsense(query, ",".join(map(str, values)))
        return values[0]

    def text(self, query: str) -> str:
        self.write(query)
        return self._read(query)

    def close(self) -> None:
        self._resource.close()

    def _await(self, pattern: str, query: str) -> str:
        for _ in range(_MOST_STALE_LINES):
            if re.fullmatch(pattern, line := self._read(query)):
                return line
        raise self._nonsense(query, line)

    def _read(self, query: str, wait_s: float = 0) -> str:
        with self._explained(query):
            self._resource.timeout = 1000 * (self._timeout_s + wait_s)
            while not (line := self._resource.read().replace("\0", "").strip()):
                pass
        return line

    def _nonsense(self, query: str, reply: str) -> InputError:
        return InputError(
            f"the analyzer at {self._place} answered {query} with {reply[:40]!r}: check the profile"
        )

    @contextmanager
    def _explained(self, command: str) -> Iterator[None]:
        try:
            yield
        except pyvisa.VisaIOError:  # a closed connection, too, is reported as a timeout
            raise InputError(
                f"the analyzer at {self._place} did not answer {command}: check the network, "
                'or raise timeout_s; if it stays mute, try protocol = "vxi11"'
            ) from None
        except Exception as error:  # noqa: BLE001  pyvisa-py raises bare ones
            raise InputError(
                f"the analyzer at {self._place} cannot be reached ({str(error) or repr(error)}): "
                "check host and port (Rigol's is 5555), and that remote control is on"
            ) from None
