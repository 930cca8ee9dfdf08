"""The `tinysa` driver: a tinySA or tinySA Ultra, through the shell on its USB serial port."""

import re
import time
from contextlib import suppress
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import Setup
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.child.supervisor import Attached

from .analyzer import (
    ATTENUATION_ROUNDING_DB,
    AnalyzerSource,
    Instrument,
    Tuning,
    changed_settings_error,
    require,
)
from .tinysa_shell import Shell

_USB_ID = (0x0483, 0x5740)
_MOST_ATTENUATION_DB = 31
# The tinySA does not report its sweep time. The first sweep is allowed a fixed time plus some RBW
# periods for each point. Later sweeps are allowed twice the time that the previous one took.
_POINT_S, _POINT_RBW_PERIODS = 0.005, 20


class _Model(NamedTuple):
    name: str
    points: int
    rbws_khz: tuple[float, ...]
    beyond_range_hz: int
    """A frequency above every range, which the firmware's integers can still hold."""


_BASIC = _Model("tinySA", 290, (3, 10, 30, 100, 300, 600), 4 * 10**9)
_ULTRA = _Model("tinySA Ultra", 450, (0.2, 1, 3, 10, 30, 100, 300, 600, 850), 20 * 10**9)


class TinySaSource(AnalyzerSource, frozen=True, kw_only=True):
    """The `[source]` table of a tinySA."""

    port: Annotated[str, Meta(min_length=1)] | None = None
    attenuation_db: Annotated[int, Meta(ge=0, le=_MOST_ATTENUATION_DB)] | None = None
    input: Literal["low", "high"] | None = None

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

    @property
    def usual_attenuation_db(self) -> float | None:
        return self.attenuation_db

    def connect(self) -> Instrument:
        self.library()
        port = self.port or next((str(found.source["port"]) for found in self.attached()), None)
        if port is None:
            raise InputError("no tinySA is attached: plug it in and switch it on, or give its port")
        return _TinySa(self, port)


class _TinySa(Instrument):
    def __init__(self, source: TinySaSource, port: str) -> None:
        self._shell = shell = Shell(port, source.timeout_s)
        version = " ".join(shell.query("version"))
        if "tinysa" not in version.lower():
            raise SetupError(f"{port} is not a tinySA but {version[:40]!r}: give the right port")
        self._model = _ULTRA if re.search("tinysa4|ultra", version, re.IGNORECASE) else _BASIC
        self.name = shell.name = f"the {self._model.name} at {port}"
        self._select_input(source.input)  # first, because a change of mode resets all settings
        self._attenuate(source.attenuation_db)
        for command in ("trace dBm", "calc off", "trace 1 freeze off"):
            shell.query(command)
        if command_not_taken := self._command_not_in_force():
            raise self._not_taken_error(command_not_taken, "preset it, or update its firmware")

    def tune(self, tuning: Tuning) -> None:
        fitting = (khz for khz in self._model.rbws_khz if 1e3 * khz <= tuning.widest_rbw_hz)
        khz = min(
            fitting, key=lambda khz: abs(1e3 * khz - tuning.rbw_hz), default=self._model.rbws_khz[0]
        )
        if refusal := self._shell.query(f"rbw {khz:g}"):
            raise SetupError(f"{self.name} refused rbw {khz:g} ({refusal[0]}): update its firmware")
        self._rbw_hz = 1e3 * khz
        self.sweep_s = self._points * (_POINT_S + _POINT_RBW_PERIODS / self._rbw_hz)
        # `scan` takes any frequency, and returns noise or images beyond the range.
        self._ends_hz = [0.0, 0.0]
        if self._lowest_hz < tuning.center_hz < self._highest_hz:
            first_hz = max(self._lowest_hz, round(tuning.center_hz - tuning.span_hz / 2))
            last_hz = min(self._highest_hz, round(tuning.center_hz + tuning.span_hz / 2))
            self._scan = f"scan {first_hz} {last_hz}"
            # The tinySA reports frequencies only with a sweep. A two-point sweep gives both ends.
            ends = self._shell.query(f"{self._scan} 2 3", 1 + 2 * _POINT_RBW_PERIODS / self._rbw_hz)
            self._ends_hz = self._column(ends, 0, 2)

    def sweep(self) -> list[float]:
        if not any(self._ends_hz):
            return [0.0] * self._points
        started_s = time.monotonic()
        lines = self._shell.query(f"{self._scan} {self._points} 3", self.sweep_s)
        self.sweep_s = 2 * (time.monotonic() - started_s)
        return self._column(lines, 1, self._points)

    def setup(self) -> Setup:
        if self._command_not_in_force() or self._sweep_settings() != self._whole_range:
            raise changed_settings_error(self.name)
        reported = self._reported("rbw", r"([\d.]+) ?(k?)Hz")
        rbw_hz = float(reported[1]) * (1e3 if reported[2] else 1) if reported else self._rbw_hz
        first_hz, last_hz = self._ends_hz
        return Setup(first_hz, last_hz, points=0, rbw_hz=rbw_hz, trace_mode="clear_write")

    def attenuate(self, wanted_db: float) -> float | None:
        self._shell.query(f"attenuate {min(round(wanted_db), _MOST_ATTENUATION_DB)}")
        reported = self._reported("attenuate", r"[\d.]+")
        return float(reported[0]) if reported else None

    def close(self) -> None:
        self._shell.query("resume")
        self._shell.close()

    def _select_input(self, wanted: str | None) -> None:
        """Listen on the wanted connector, or else on the one in use, and learn its range."""
        self._shell.query("output off")  # As a generator, it would transmit wherever it sweeps.
        connector = wanted or self._probe_range()
        command = f"mode {connector} input"
        if self._shell.query(command) or self._probe_range() != connector:
            raise self._not_taken_error(command, "remove input, or update its firmware")

    def _probe_range(self) -> str:
        """Learn the range, to which the firmware limits `sweep`, and return the connector in use.

        No command reports the connector, but only the low one reaches down to 0 Hz.
        """
        self._shell.query(f"sweep 0 {self._model.beyond_range_hz} {self._model.points}")
        self._whole_range = self._sweep_settings()
        self._lowest_hz, self._highest_hz, self._points = self._whole_range
        return "high" if self._lowest_hz else "low"

    def _attenuate(self, wanted_db: int | None) -> None:
        self._shell.query(command := f"attenuate {'auto' if wanted_db is None else wanted_db}")
        # More than was asked is accepted, because the high input has only one step, of 29 dB.
        reported = self._reported("attenuate", r"[\d.]+")
        if wanted_db and reported and float(reported[0]) < wanted_db - ATTENUATION_ROUNDING_DB:
            raise self._not_taken_error(command, "switch its LNA off, or remove attenuation_db")

    def _sweep_settings(self) -> tuple[int, ...]:
        if not (reported := self._reported("sweep", r"(\d+) (\d+) (\d+)")):
            raise SetupError(f"{self.name} does not report its range: update its firmware")
        return tuple(map(int, reported.groups()))

    def _command_not_in_force(self) -> str | None:
        if not self._reported("trace", r"\d:? dBm\b"):
            return "trace dBm"
        calculation = self._reported("calc", r"\w+$")
        return "calc off" if calculation and calculation[0].lower() != "off" else None

    def _reported(self, command: str, pattern: str) -> re.Match[str] | None:
        """Find the setting in the reply to a bare command. Early firmware omits some of them."""
        return next(filter(None, map(re.compile(pattern).match, self._shell.query(command))), None)

    def _not_taken_error(self, command: str, cure: str) -> SetupError:
        return SetupError(f"{self.name} did not take {command}: {cure}")

    def _column(self, lines: list[str], index: int, points: int) -> list[float]:
        with suppress(ValueError, IndexError):
            if len(lines) == points:
                # The firmware's printf rounds 9.9999999 up to ":", the character after "9".
                return [float(line.split()[index].replace(":.", "10.")) for line in lines]
        raise InputError(f"{self.name} sent an incomplete sweep: do not touch its screen or switch")
