"""Analyzers that speak SCPI over a network. What differs between makes is in profiles.toml."""

import re
import time
from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import VBW_PER_RBW, Setup
from bandwarden.drivers.child.link import SetupError

from .analyzer import AnalyzerSource, Instrument, Tuning, require

_USUAL_PORT = 5025
_SWEEP_SLACK = 1.5  # retrace and processing are not in the sweep time that an instrument states
_MOST_ERRORS = 32


class Profile(Struct, frozen=True, forbid_unknown_fields=True):
    identity: str
    port: int
    prepare: list[str]
    peak: str
    sample: str
    attenuation: str
    reference_level: str
    trace: str
    waits_for_sweep: bool = True
    """Whether *OPC? is known to."""


@cache
def profiles() -> dict[str, Profile]:
    text = files(__package__).joinpath("profiles.toml").read_bytes()
    return msgspec.toml.decode(text, type=dict[str, Profile])


class ScpiSource(AnalyzerSource, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)]
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    protocol: Literal["socket", "vxi11"] = "socket"
    profile: str | None = None
    attenuation_db: Annotated[float, Meta(ge=0, le=80)] | None = None
    reference_level_dbm: Annotated[float, Meta(ge=-130, le=30)] | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]+", self.host):
            raise InputError("host is a name or an IPv4 address alone: give the port as port")
        if self.profile is not None and self.profile not in profiles():
            raise InputError(
                f"profile cannot be {self.profile!r}; choose from {', '.join(profiles())}"
            )

    @classmethod
    def library(cls) -> str:
        return f"{require('pyvisa', 'pyvisa')} with {require('pyvisa_py', 'pyvisa-py')}"

    def connect(self) -> Instrument:
        self.library()
        return _Scpi(self)

    def resource_name(self) -> str:
        if self.protocol == "vxi11":  # without a port, the instrument's port mapper is asked
            return f"TCPIP::{self.host}{f',{self.port}' if self.port else ''}::INSTR"
        port = self.port or (profiles()[self.profile].port if self.profile else _USUAL_PORT)
        return f"TCPIP::{self.host}::{port}::SOCKET"


class _Scpi(Instrument):
    def __init__(self, source: ScpiSource) -> None:
        from .scpi_link import ScpiLink

        self._source = source
        self._link = link = ScpiLink(source.resource_name(), source.host, source.timeout_s)
        identity = link.identify()
        self.name = " ".join(part.strip("> ") for part in identity.split(",")[:2])
        self._profile = profile = self._choose_profile(identity)
        for command in ("*CLS", ":INIT:CONT OFF", ":UNIT:POW DBM", *profile.prepare):
            link.write(command)
        self._errors()  # older models refuse some of these, and sweep well all the same
        if source.attenuation_db is not None:
            self._insist(f"{profile.attenuation} {source.attenuation_db:g}")
        if source.reference_level_dbm is not None:
            self._insist(f"{profile.reference_level} {source.reference_level_dbm:g}")

    def tune(self, tuning: Tuning) -> None:
        link, self._detector = self._link, tuning.detector
        self._errors()  # of a tuning that was out of range
        self._insist(getattr(self._profile, tuning.detector))
        # Near the end of its range an instrument cuts the span to fit the center, or the reverse.
        span = f":FREQ:SPAN {tuning.span_hz:.0f}"
        for command in (span, f":FREQ:CENT {tuning.center_hz:.0f}", span):
            link.write(command)
        for rbw_hz in (tuning.rbw_hz, tuning.rbw_hz / 3):  # some round up
            link.write(f":BAND:RES {max(rbw_hz, 1):.0f}")
            if (chosen_hz := link.number(":BAND:RES?")) <= tuning.widest_rbw_hz:
                break
        for vbw_hz in (VBW_PER_RBW * chosen_hz, 10 * chosen_hz):  # and some down
            link.write(f":BAND:VID {vbw_hz:.0f}")
            if link.number(":BAND:VID?") >= VBW_PER_RBW * chosen_hz:
                break
        self._wait_s = _SWEEP_SLACK * max(0, link.number(":SWE:TIME?"))
        self._is_stale = not self._profile.waits_for_sweep
        self._pause_s = 0 if self._profile.waits_for_sweep else self._wait_s
        self.sweep_s = (self._wait_s + self._pause_s) * (1 + self._is_stale)

    def sweep(self) -> list[float]:
        for _ in range(1 + self._is_stale):  # the first may show some of the last tuning
            if self._link.number(":INIT:IMM;*OPC?", self._wait_s) != 1:
                raise InputError(f"{self.name} answers out of turn: keep other programs off it")
            time.sleep(self._pause_s)  # only the reply shows that the trigger has arrived
        self._is_stale, self.sweep_s = False, self._wait_s + self._pause_s
        return self._link.numbers(self._profile.trace)

    def setup(self) -> Setup:
        first_hz, last_hz, rbw_hz, vbw_hz = map(
            self._link.number, (":FREQ:STAR?", ":FREQ:STOP?", ":BAND:RES?", ":BAND:VID?")
        )
        return Setup(
            first_hz,
            last_hz,
            points=0,
            rbw_hz=rbw_hz,
            vbw_hz=vbw_hz,
            detector=self._detector,
            trace_mode="clear_write",
            highest_level=self._source.reference_level_dbm,
        )

    def close(self) -> None:
        self._link.write(":INIT:CONT ON")
        self._link.close()

    def _choose_profile(self, identity: str) -> Profile:
        if self._source.profile:
            return profiles()[self._source.profile]
        for profile in profiles().values():
            if re.search(profile.identity, identity, re.IGNORECASE):
                return profile
        raise SetupError(
            f"no profile is known for {self.name}: set profile to the make whose commands it "
            f"takes, from {', '.join(profiles())}"
        )

    def _insist(self, command: str) -> None:
        self._link.write(command)
        if errors := self._errors():
            raise SetupError(
                f"{self.name} refused {command} ({errors[0]}): check the profile and the value, "
                "and that it is in spectrum analyzer mode"
            )

    def _errors(self) -> list[str]:
        errors: list[str] = []
        while len(errors) < _MOST_ERRORS and re.match(
            r"[-+]?[1-9]", reply := self._link.text(":SYST:ERR?")
        ):
            errors.append(reply)
        return errors
