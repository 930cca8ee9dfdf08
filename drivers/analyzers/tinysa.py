"""The `tinysa` driver: a tinySA or tinySA Ultra, through the shell on its USB serial port."""

import re
import time
from contextlib import suppress
from typing import Annotated, NamedTuple

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import Attached

from .analyzer import AnalyzerSource, Instrument, Tuning, require

_USB_ID = (0x0483, 0x5740)
_PROMPT = b"ch> "
_POLL_S = 0.05
_MAX_STALE_REPLIES = 5
# The tinySA does not report its sweep time. The first sweep is allowed a fixed time plus some RBW
# periods for each point. Later sweeps are allowed twice the time that the previous one took.
_POINT_S, _POINT_RBW_PERIODS = 0.005, 20


class _Model(NamedTuple):
    name: str
    points: int
    rbws_khz: tuple[float, ...]


_BASIC = _Model("tinySA", 290, (3, 10, 30, 100, 300, 600))
_ULTRA = _Model("tinySA Ultra", 450, (0.2, 1, 3, 10, 30, 100, 300, 600, 850))


class TinySaSource(AnalyzerSource, frozen=True, kw_only=True):
    """The `[source]` table of a tinySA."""

    port: Annotated[str, Meta(min_length=1)] | None = None
    attenuation_db: Annotated[int, Meta(ge=0, le=31)] | None = None

    @classmethod
    def library(cls) -> str:
        return require("serial", "pyserial")

    @classmethod
    def attached(cls) -> list[Attached]:
        from serial.tools.list_ports import comports

        # Every STM32 serial port has the same USB ID, so the product name is checked too.
        return [
            Attached(port.product or "tinySA", {"port": port.device})
            for port in comports()
            if (port.vid, port.pid) == _USB_ID and "tinysa" in (port.product or "tinysa").lower()
        ]

    def connect(self) -> Instrument:
        self.library()
        port = self.port or next((str(found.source["port"]) for found in self.attached()), None)
        if port is None:
            raise InputError("no tinySA is attached: plug it in and switch it on, or give its port")
        return _TinySa(self, port)


class _TinySa(Instrument):
    def __init__(self, source: TinySaSource, port: str) -> None:
        from serial import Serial

        self._timeout_s, self.name = source.timeout_s, f"the tinySA at {port}"
        try:
            self._serial = Serial(port, 115200, timeout=_POLL_S, exclusive=True)
            self._serial.write(b"\r")  # ends any partly typed command
        except OSError as error:
            raise InputError(
                f"{self.name} cannot be opened ({error.strerror or error}): check the cable and "
                "the port, close other programs that use it, and join the dialout group"
            ) from None
        self._unread = b""
        version = " ".join(self._query("version"))
        if "tinysa" not in version.lower():
            raise SetupError(f"{port} is not a tinySA but {version[:40]!r}: give the right port")
        self._model = _ULTRA if re.search("tinysa4|ultra", version, re.IGNORECASE) else _BASIC
        self.name = f"the {self._model.name} at {port}"
        self._query(
            f"attenuate {'auto' if source.attenuation_db is None else source.attenuation_db}"
        )
        self._query("calc off")

    def tune(self, tuning: Tuning) -> None:
        rbws_khz, points = self._model.rbws_khz, self._model.points
        fitting = (khz for khz in rbws_khz if 1e3 * khz <= tuning.widest_rbw_hz)
        khz = min(fitting, key=lambda khz: abs(1e3 * khz - tuning.rbw_hz), default=rbws_khz[0])
        if refusal := self._query(f"rbw {khz:g}"):
            raise SetupError(f"{self.name} refused rbw {khz:g} ({refusal[0]}): update its firmware")
        self._rbw_hz = 1e3 * khz
        first_hz = max(0, round(tuning.center_hz - tuning.span_hz / 2))
        self._scan = f"scan {first_hz} {round(tuning.center_hz + tuning.span_hz / 2)}"
        # The tinySA reports frequencies only with a sweep. A two-point sweep gives both ends.
        ends = self._query(f"{self._scan} 2 3", 1 + 2 * _POINT_RBW_PERIODS / self._rbw_hz)
        is_out_of_range = len(ends) == 1 and "range" in ends[0]
        self._ends_hz = [0.0, 0.0] if is_out_of_range else self._column(ends, 0, 2)
        self.sweep_s = points * (_POINT_S + _POINT_RBW_PERIODS / self._rbw_hz)

    def sweep(self) -> list[float]:
        started_s, points = time.monotonic(), self._model.points
        if not any(self._ends_hz):
            return [0.0] * points
        lines = self._query(f"{self._scan} {points} 3", self.sweep_s)
        self.sweep_s = 2 * (time.monotonic() - started_s)
        return self._column(lines, 1, points)

    def setup(self) -> Setup:
        # Newer firmware prints the current RBW after the command's usage text.
        reported = re.search(r"^([\d.]+) ?(k?)Hz", "\n".join(self._query("rbw")), re.MULTILINE)
        rbw_hz = float(reported[1]) * (1e3 if reported[2] else 1) if reported else self._rbw_hz
        first_hz, last_hz = self._ends_hz
        return Setup(first_hz, last_hz, points=0, rbw_hz=rbw_hz, trace_mode="clear_write")

    def close(self) -> None:
        self._query("resume")
        self._serial.close()

    def _column(self, lines: list[str], index: int, points: int) -> list[float]:
        with suppress(ValueError, IndexError):
            if len(lines) == points:
                # The firmware's printf rounds 9.9999999 up to ":", the character after "9".
                return [float(line.split()[index].replace(":.", "10.")) for line in lines]
        raise InputError(f"{self.name} sent an incomplete sweep: do not touch its screen or switch")

    def _query(self, command: str, wait_s: float = 0) -> list[str]:
        """Send a command and return the lines of its reply.

        The echoed command distinguishes this reply from any that an earlier client left unread.
        """
        due_s = time.monotonic() + wait_s + self._timeout_s
        try:
            self._serial.write(f"{command}\r".encode())
            for _ in range(_MAX_STALE_REPLIES):
                while _PROMPT not in self._unread and time.monotonic() < due_s:
                    self._unread += self._serial.read(self._serial.in_waiting or 1)
                reply, prompt, self._unread = self._unread.partition(_PROMPT)
                lines = [line.strip() for line in reply.decode("latin-1").splitlines()]
                if prompt and command in lines:
                    return [*filter(None, lines[lines.index(command) + 1 :])]
        except OSError:
            raise InputError(f"{self.name} was disconnected: check its cable") from None
        raise InputError(
            f"{self.name} did not answer {command.split()[0]}: check its cable, or raise timeout_s"
        )
