"""The `scpi` driver: SCPI analyzers on a network. `profiles.toml` holds each make's commands."""

import re
import time
from functools import cache
from importlib.resources import files
from string import ascii_lowercase
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from bandwarden.core.base.errors import InputError
from bandwarden.core.meters.swept.instrument import VBW_PER_RBW, Setup
from bandwarden.drivers.child.link import SetupError

from .analyzer import (
    ATTENUATION_ROUNDING_DB,
    AnalyzerSource,
    Instrument,
    Tuning,
    changed_settings_error,
    require,
)

_DEFAULT_PORT = 5025
_SWEEP_TIME_FACTOR = 1.5  # an instrument's stated sweep time leaves out retrace and processing
_MAX_ERRORS = 32
# Values are spelled as in SCPI manuals, where the capitals are the short form.
_REQUIRED = {":INIT:CONT": "OFF", ":UNIT:POW": "DBM"}
_DETECTORS = {"peak": "POSitive", "sample": "SAMPle"}
_ADVICE = "check the profile and the value, and that it is in spectrum analyzer mode"


class Profile(Struct, frozen=True, forbid_unknown_fields=True):
    """The commands and the default port of one make of analyzer."""

    identity: str
    port: int
    prepare: list[str]
    required: dict[str, str]
    detector: str
    attenuation: str
    reference_level: str
    trace: str
    rbw: str = ":BAND:RES"
    vbw: str = ":BAND:VID"
    has_error_queue: bool = True
    waits_for_sweep: bool = True
    """Whether the reply to *OPC? is known to wait until the sweep has finished."""


@cache
def profiles() -> dict[str, Profile]:
    text = files(__package__).joinpath("profiles.toml").read_bytes()
    return msgspec.toml.decode(text, type=dict[str, Profile])


class ScpiSource(AnalyzerSource, frozen=True, kw_only=True):
    """The `[source]` table of an SCPI analyzer."""

    host: Annotated[str, Meta(min_length=1)]
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    protocol: Literal["socket", "vxi11"] = "socket"
    profile: str | None = None
    attenuation_db: Annotated[float, Meta(ge=0, le=80)] | None = None
    reference_level_dbm: Annotated[float, Meta(ge=-130, le=30)] | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w.-]+", self.host):
            raise InputError("host must be only a name or an IPv4 address: give the port as port")
        if self.profile is not None and self.profile not in profiles():
            raise InputError(
                f"profile cannot be {self.profile!r}; choose from {', '.join(profiles())}"
            )

    @classmethod
    def library(cls) -> str:
        return f"{require('pyvisa', 'pyvisa')} with {require('pyvisa_py', 'pyvisa-py')}"

    @property
    def usual_attenuation_db(self) -> float | None:
        return self.attenuation_db

    def connect(self) -> Instrument:
        self.library()
        return _Scpi(self)

    def resource_name(self) -> str:
        """Return the instrument's VISA resource name."""
        if self.protocol == "vxi11":  # without a port, the instrument's port mapper is asked
            return f"TCPIP::{self.host}{f',{self.port}' if self.port else ''}::INSTR"
        port = self.port or (profiles()[self.profile].port if self.profile else _DEFAULT_PORT)
        return f"TCPIP::{self.host}::{port}::SOCKET"


class _Scpi(Instrument):
    def __init__(self, source: ScpiSource) -> None:
        from .scpi_link import ScpiLink

        self._source = source
        self._link = link = ScpiLink(source.resource_name(), source.host, source.timeout_s)
        identity = link.identify()
        self.name = " ".join(part.strip("> ") for part in identity.split(",")[:2])
        self._profile = profile = self._choose_profile(identity)
        for command in ("*CLS", *profile.prepare):
            link.write(command)
        self._drain_errors()  # older models reject some of these commands but still sweep correctly
        self._required: dict[str, str] = {}
        for header, value in (_REQUIRED | profile.required).items():
            self._require(header, value)
        if source.attenuation_db is not None:
            self._write_checked(command := f"{profile.attenuation} {source.attenuation_db:g}")
            actual_db = link.number(f"{profile.attenuation}?")
            if abs(actual_db - source.attenuation_db) > ATTENUATION_ROUNDING_DB:
                raise self._not_taken_error(command, f"{actual_db:g} dB")
        if source.reference_level_dbm is not None:
            self._write_checked(f"{profile.reference_level} {source.reference_level_dbm:g}")

    def tune(self, tuning: Tuning) -> None:
        link, self._detector = self._link, tuning.detector
        self._drain_errors()  # discard errors left by a tuning that was out of range
        self._require(self._profile.detector, _DETECTORS[tuning.detector])
        # Near the end of its range, an instrument reduces the span to fit the center or moves the
        # center to fit the span. The span is therefore set before and after the center.
        span = f":FREQ:SPAN {tuning.span_hz:.0f}"
        for command in (span, f":FREQ:CENT {tuning.center_hz:.0f}", span):
            link.write(command)
        for rbw_hz in (tuning.rbw_hz, tuning.rbw_hz / 3):  # some models round the RBW up
            link.write(f"{self._profile.rbw} {max(rbw_hz, 1):.0f}")
            if (chosen_hz := link.number(f"{self._profile.rbw}?")) <= tuning.widest_rbw_hz:
                break
        for vbw_hz in (VBW_PER_RBW * chosen_hz, 10 * chosen_hz):  # some round the VBW down
            link.write(f"{self._profile.vbw} {vbw_hz:.0f}")
            if link.number(f"{self._profile.vbw}?") >= VBW_PER_RBW * chosen_hz:
                break
        self._wait_s = _SWEEP_TIME_FACTOR * max(0, link.number(":SWE:TIME?"))
        self._is_stale = not self._profile.waits_for_sweep
        self._pause_s = 0 if self._profile.waits_for_sweep else self._wait_s
        self.sweep_s = (self._wait_s + self._pause_s) * (1 + self._is_stale)

    def sweep(self) -> list[float]:
        for _ in range(1 + self._is_stale):  # the first sweep may show part of the previous tuning
            if self._link.number(":INIT:IMM;*OPC?", self._wait_s) != 1:
                raise InputError(
                    f"{self.name} sent an unexpected reply: stop other programs that use it"
                )
            # The pause starts after the reply, which proves that the trigger has arrived.
            time.sleep(self._pause_s)
        self._is_stale, self.sweep_s = False, self._wait_s + self._pause_s
        return self._link.numbers(self._profile.trace)

    def setup(self) -> Setup:
        link, profile = self._link, self._profile
        if not all(_means(link.text(f"{key}?"), value) for key, value in self._required.items()):
            raise changed_settings_error(self.name)
        first_hz, last_hz, rbw_hz, vbw_hz = map(
            link.number, (":FREQ:STAR?", ":FREQ:STOP?", f"{profile.rbw}?", f"{profile.vbw}?")
        )
        has_reference = self._source.reference_level_dbm is not None
        return Setup(
            first_hz,
            last_hz,
            points=0,
            rbw_hz=rbw_hz,
            vbw_hz=vbw_hz,
            detector=self._detector,
            trace_mode="clear_write",
            highest_level=link.number(f"{profile.reference_level}?") if has_reference else None,
        )

    def attenuate(self, wanted_db: float) -> float:
        self._link.write(f"{self._profile.attenuation} {wanted_db:g}")
        self._drain_errors()  # It may have no such step.
        return self._link.number(f"{self._profile.attenuation}?")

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

    def _require(self, header: str, value: str) -> None:
        """Make a setting, and read it back now and with every later `setup`."""
        self._write_checked(command := f"{header} {_short_form(value)}")
        if not _means(reply := self._link.text(f"{header}?"), value):
            raise self._not_taken_error(command, reply)
        self._required[header] = value

    def _not_taken_error(self, command: str, reply: str) -> SetupError:
        return SetupError(
            f"{self.name} did not take {command}, and reports {reply[:40]}: {_ADVICE}"
        )

    def _write_checked(self, command: str) -> None:
        """Send a command, and raise `SetupError` if the instrument reports an error."""
        self._link.write(command)
        if errors := self._drain_errors():
            raise SetupError(f"{self.name} refused {command} ({errors[0]}): {_ADVICE}")

    def _drain_errors(self) -> list[str]:
        """Empty the instrument's error queue and return its entries."""
        errors: list[str] = []
        if not self._profile.has_error_queue:
            return errors
        while len(errors) < _MAX_ERRORS and re.match(
            r"[-+]?[1-9]", reply := self._link.text(":SYST:ERR?")
        ):
            errors.append(reply)
        return errors


def _short_form(value: str) -> str:
    return value.rstrip(ascii_lowercase)


def _means(reply: str, value: str) -> bool:
    """Whether a reply is the value in its long form, its short form or, for OFF, as a digit."""
    spellings = {value.upper(), _short_form(value), *(["0", "+0"] if value == "OFF" else [])}
    return reply.strip('"').upper() in spellings
