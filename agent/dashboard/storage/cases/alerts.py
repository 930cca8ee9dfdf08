"""Reads what a case needs from the alert of a license or of an unlicensed emitter."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from .severity import UNLICENSED, number_at, severity_of

_LONGEST_REASON = 500
_LATEST_S = 32_503_680_000  # the year 3000
_Hertz = Annotated[float, Meta(ge=0, le=1e13)]


class AlertFields(Struct, kw_only=True):
    """The fields that both kinds of alert have."""

    sensor: str | None = None
    license: str | None = None
    state: Literal["raised", "cleared"]
    time: datetime
    since: datetime | None = None
    reason: str = ""
    evidence: str | None = None
    result: Any = None

    def __post_init__(self) -> None:
        if not all(0 <= _unix_s(each) <= _LATEST_S for each in (self.time, self.since) if each):
            raise ValueError("time and since must lie between the years 1970 and 3000")


class _Emitter(Struct):
    frequency_hz: _Hertz
    bandwidth_hz: _Hertz | None = None


class EmitterAlertFields(AlertFields, kw_only=True):
    """The fields of an `emitter/<band>` message that the dashboard reads."""

    id: str
    emitter: _Emitter


@dataclass(frozen=True, kw_only=True)
class CaseAlert:
    """The message that raises or clears an alert of either kind."""

    id: str
    """The same in the raising and the clearing message, and in no other alert of any sensor."""
    sensor: str
    license: str | None
    band: str | None
    is_raising: bool
    time_s: float
    since_s: float
    reason: str
    evidence: str | None
    frequency_hz: float | None
    bandwidth_hz: float | None
    severity: float
    body: str


def license_alert(sensor: str, license_id: str, body: str) -> CaseAlert | None:
    """Returns None for a message that does not say what became of an alert, and when."""
    try:
        fields = msgspec.json.decode(body, type=AlertFields)
    except msgspec.ValidationError:
        return None
    return CaseAlert(
        **_common(sensor, fields, body),
        id=_alert_id(sensor, "license", license_id, _unix_s(fields.since or fields.time)),
        license=license_id,
        band=None,
        frequency_hz=number_at(fields.result, "frequency_hz"),
        bandwidth_hz=number_at(fields.result, "bandwidth", "hz"),
        severity=severity_of(fields.result),
    )


def emitter_alert(sensor: str, band: str, body: str) -> CaseAlert:
    fields = msgspec.json.decode(body, type=EmitterAlertFields)
    width_hz = fields.emitter.bandwidth_hz
    return CaseAlert(
        **_common(sensor, fields, body),
        id=_alert_id(sensor, "emitter", band, fields.id),
        license=None,
        band=band,
        frequency_hz=round(fields.emitter.frequency_hz, 3),
        bandwidth_hz=width_hz and round(width_hz, 3),
        severity=UNLICENSED,
    )


def printable(text: str, length: int) -> str:
    """Shortens a sensor's text and blanks its control characters, which PostgreSQL may refuse."""
    return "".join(each if each.isprintable() else " " for each in text[:length])


def _common(sensor: str, fields: AlertFields, body: str) -> dict[str, Any]:
    return {
        "sensor": sensor,
        "is_raising": fields.state == "raised",
        "time_s": _unix_s(fields.time),
        "since_s": _unix_s(fields.since or fields.time),
        "reason": printable(fields.reason, _LONGEST_REASON),
        "evidence": fields.evidence and printable(fields.evidence, 100),
        "body": body,
    }


def _alert_id(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:24]


def _unix_s(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
