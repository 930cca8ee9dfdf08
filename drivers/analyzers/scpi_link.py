"""Exchanges SCPI commands and replies over a raw socket or VXI-11, through pyvisa."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager

import pyvisa
from pyvisa.resources import MessageBasedResource

from bandwarden.core.base.errors import InputError

_MAX_STALE_LINES = 20


class ScpiLink:
    """A connection to an SCPI instrument.

    Do not use it after a failure, because a late reply would be taken for the next query's answer.
    """

    def __init__(self, resource_name: str, host: str, timeout_s: float) -> None:
        self._host, self._timeout_s = host, timeout_s
        with self._translating_errors("the connection"):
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
        """Return the reply to *IDN?, skipping any banner and an earlier client's unread replies."""
        self.write("*IDN?")
        identity = self._read_until_match(r"[^,]*[A-Za-z]{3}[^,]*,[^,]*,[^,]*,.*", "*IDN?")
        self.write("*OPC?")
        self._read_until_match(r"\+?1", "*OPC?")
        return identity

    def write(self, command: str) -> None:
        with self._translating_errors(command):
            self._resource.write(command)

    def numbers(self, query: str, wait_s: float = 0) -> list[float]:
        """Return the reply to a query as numbers. `wait_s` is added to the timeout."""
        self.write(query)
        reply = self._read(query, wait_s)
        # Rigol puts a block header even before text, and Siglent ends the list with a comma.
        start = 2 + int(reply[1]) if re.match(r"#\d", reply) else 0
        cells = reply[start:].rstrip(", ").lower().removesuffix("dbm")  # as in a reference level
        try:
            return [float(cell) for cell in cells.split(",")]
        except ValueError:
            raise self._bad_reply_error(query, reply) from None

    def number(self, query: str, wait_s: float = 0) -> float:
        values = self.numbers(query, wait_s)
        if len(values) > 1 or not math.fabs(values[0]) < 1e13:
            raise self._bad_reply_error(query, ",".join(map(str, values)))
        return values[0]

    def text(self, query: str) -> str:
        self.write(query)
        return self._read(query)

    def close(self) -> None:
        self._resource.close()

    def _read_until_match(self, pattern: str, query: str) -> str:
        for _ in range(_MAX_STALE_LINES):
            if re.fullmatch(pattern, line := self._read(query)):
                return line
        raise self._bad_reply_error(query, line)

    def _read(self, query: str, wait_s: float = 0) -> str:
        with self._translating_errors(query):
            self._resource.timeout = 1000 * (self._timeout_s + wait_s)
            while not (line := self._resource.read().replace("\0", "").strip()):
                pass
        return line

    def _bad_reply_error(self, query: str, reply: str) -> InputError:
        return InputError(
            f"the analyzer at {self._host} answered {query} with {reply[:40]!r}: check the profile"
        )

    @contextmanager
    def _translating_errors(self, command: str) -> Iterator[None]:
        try:
            yield
        except pyvisa.VisaIOError:  # pyvisa also reports a closed connection as a timeout
            raise InputError(
                f"the analyzer at {self._host} did not answer {command}: check the network and "
                "that it is in spectrum analyzer mode, or raise timeout_s; if it never answers, "
                'check the profile or try protocol = "vxi11"'
            ) from None
        except Exception as error:  # noqa: BLE001  pyvisa-py raises plain Exception
            raise InputError(
                f"the analyzer at {self._host} cannot be reached ({str(error) or repr(error)}): "
                "check host and port (Rigol's is 5555), and that remote control is on"
            ) from None
