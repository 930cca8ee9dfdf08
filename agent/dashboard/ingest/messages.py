"""Validates the messages that the collector receives.

Only the fields that the dashboard computes with are checked. The rest is stored unchanged, so
sensors may run an older or a newer release than the dashboard.
"""

import hashlib
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType

from bandwarden.agent.dashboard.storage.cases.alerts import EmitterAlertFields

from .band_messages import MAX_REPORT_BYTES, ReportFields, WaterfallFields
from .digest_messages import DigestFields
from .plausibility import ImplausibleError, check_plausible

MAX_BYTES = 64 * 1024
MAX_CONFIG_BYTES = 4 * 1024 * 1024
_LARGER_BYTES = {"digest": MAX_CONFIG_BYTES, "config": MAX_CONFIG_BYTES, "band": MAX_REPORT_BYTES}
_LONGEST_NAME = 128
_LATEST_S = 32_503_680_000  # the year 3000

_Text = Annotated[str, Meta(max_length=_LONGEST_NAME, pattern=r"^[^\x00-\x1f]+\Z")]
_Hertz = Annotated[float, Meta(ge=-1e13, le=1e13)]
_Step = Annotated[float, Meta(ge=1e-3, le=1e10)]
_Level = Annotated[float, Meta(ge=-1e4, le=1e4)]
_Seq = Annotated[int, Meta(ge=0, le=2**53)]  # JavaScript's integers are exact up to here
Reason = Literal["malformed", "oversized", "impersonation", "implausible", "too_many_ids"]


class _Named(Struct, kw_only=True):
    """The sensor and license that a message names, which must match its topic."""

    sensor: str | None = None
    license: str | None = None


class _Numbered(_Named, kw_only=True):
    schema: Literal[1] = 1
    epoch: _Text
    seq: _Seq


class _Bandwidth(Struct):
    hz: _Hertz | None = None
    low_hz: _Hertz | None = None
    high_hz: _Hertz | None = None


class _Check(Struct):
    status: str | None = None
    enforced: bool | None = None
    detail: str | None = None


class _Width(Struct):
    x: _Level
    hz: _Hertz | None = None


class ResultFields(_Numbered, kw_only=True):
    """The fields of a result that the dashboard reads."""

    started: datetime
    verdict: _Text
    duration_s: Annotated[float, Meta(ge=0, le=1e7)] | None = None
    revision: _Seq | None = None
    frequency_hz: _Hertz | None = None
    emission: _Text | None = None
    necessary_bandwidth_hz: _Hertz | None = None
    limit_hz: _Hertz | None = None
    bandwidth: _Bandwidth | None = None
    on_air_pct: Annotated[float, Meta(ge=0, le=101)] | None = None
    flags: list[str] | None = None
    x_db: list[_Width] | None = None
    checks: dict[str, _Check | None] | None = None

    def __post_init__(self) -> None:
        self.started = self.started.replace(tzinfo=self.started.tzinfo or UTC)
        if not 0 <= self.started.timestamp() <= _LATEST_S:
            raise ValueError("started must lie between the years 1970 and 3000")


class _Edges(Struct):
    lower_hz: _Hertz
    upper_hz: _Hertz


class _Markers(Struct):
    bandwidth: _Edges | None = None
    x_db: list[_Edges] = []


class _Mask(Struct):
    first_hz: _Hertz
    step_hz: _Step
    levels_db: list[_Level | None]
    limits_db: list[_Level | None]
    not_seen: list[_Edges] = []


class _Spectrum(_Numbered, kw_only=True):
    first_hz: _Hertz
    step_hz: _Step
    levels: list[_Level | None]
    band_center_hz: _Hertz | None = None
    frequency_hz: _Hertz | None = None
    necessary_bandwidth_hz: _Hertz | None = None
    limit_hz: _Hertz | None = None
    markers: _Markers | None = None
    mask: _Mask | None = None
    started: Any = None

    @property
    def started_s(self) -> float:
        """The start of the spectrum's result in Unix seconds, or -1 if it names none."""
        try:
            started = msgspec.convert(self.started, datetime)
        except msgspec.ValidationError:
            return -1.0
        return started.replace(tzinfo=started.tzinfo or UTC).timestamp()


class _Status(_Named, kw_only=True):
    state: Literal["online", "offline"]


class _License(Struct):
    id: str


class _Config(Struct):
    licenses: list[_License] | UnsetType = UNSET
    classes: dict[str, dict[str, Any]] = {}


class _ConfigState(_Named, kw_only=True):
    revision: _Seq
    config: _Config


_OF_A_LICENSE = {
    "result": ResultFields,
    "spectrum": _Spectrum,
    "alert": _Named,
}
_OF_A_BAND = {"band": ReportFields, "waterfall": WaterfallFields, "emitter": EmitterAlertFields}
_SUBJECTS = dict.fromkeys(_OF_A_LICENSE, "license") | dict.fromkeys(_OF_A_BAND, "band")
_OF_A_SENSOR = {
    "status": _Status,
    "health": _Named,
    "digest": DigestFields,
    "config/state": _ConfigState,
    "config/set": _Named,
}
_DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    kind: msgspec.json.Decoder(shape)
    for kind, shape in (_OF_A_LICENSE | _OF_A_BAND | _OF_A_SENSOR).items()
}


@dataclass(frozen=True, slots=True)
class Message:
    """A valid message, with its JSON text and its decoded fields."""

    kind: str
    sensor: str
    license: str
    """Or the band. Empty for a message about the sensor itself."""
    body: str
    """Empty if the topic was cleared."""
    fields: Any
    is_live: bool
    """False for a retained copy, whose age is unknown."""

    @property
    def topic(self) -> str:
        return "/".join(filter(None, (self.sensor, self.kind, self.license)))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.body.encode()).hexdigest()[:32]


@dataclass(frozen=True, slots=True)
class Skipped:
    """A faulty message, which is counted and quarantined, and the reason."""

    sensor: str
    reason: Reason
    detail: str
    topic: str = ""
    payload: bytes = b""


def read_message(topic: str, payload: bytes, is_live: bool) -> Message | Skipped | None:
    """Validates a message, whose `topic` starts at the sensor's id.

    Returns None for a topic that the dashboard does not use.
    """
    read = _read(topic, payload, is_live)
    return replace(read, topic=topic, payload=payload) if isinstance(read, Skipped) else read


def _read(topic: str, payload: bytes, is_live: bool) -> Message | Skipped | None:
    sensor, _, kind = topic.partition("/")
    license = ""
    if kind not in _OF_A_SENSOR:
        kind, _, license = kind.partition("/")
        if kind not in _SUBJECTS:
            return None
    if not is_name(sensor):
        return Skipped("", "malformed", "the topic names no usable sensor")
    if kind in _SUBJECTS and not is_name(license):
        return Skipped(sensor, "malformed", f"{kind}: the topic names no usable {_SUBJECTS[kind]}")
    if len(payload) > _LARGER_BYTES.get(kind.partition("/")[0], MAX_BYTES):
        return Skipped(sensor, "oversized", f"{kind}: {len(payload):,} bytes")
    cleared = Message(kind, sensor, license, "", None, is_live)
    return _decoded(cleared, payload) if payload else cleared


def _decoded(blank: Message, payload: bytes) -> Message | Skipped:
    kind, sensor, license = blank.kind, blank.sensor, blank.license
    try:
        body, fields = payload.decode(), _DECODERS[kind].decode(payload)
        check_plausible(kind, msgspec.json.decode(payload))
    except ImplausibleError as error:
        fault = ascii(str(error))[1:-1]
        fault = fault[1:] if fault.startswith(".") else f"the message{fault}"
        return Skipped(sensor, "implausible", f"{kind}: {fault:.200}")
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        return Skipped(sensor, "malformed", f"{kind}: {ascii(str(error))[1:-1]:.200}")
    if fields.sensor not in (None, sensor):
        return Skipped(sensor, "impersonation", f"{kind}: claims sensor {fields.sensor!a:.80}")
    if license and (named := getattr(fields, _SUBJECTS[kind], None)) not in (None, license):
        return Skipped(sensor, "impersonation", f"{kind}: claims {_SUBJECTS[kind]} {named!a:.80}")
    if kind == "result" and None in (fields.sensor, fields.license):
        return Skipped(sensor, "malformed", "result: it names no sensor or no license")
    return Message(kind, sensor, license, body, fields, blank.is_live)


def licenses_in(config_state: str) -> set[str] | None:
    """Returns the license ids in a `config/state` message, or None if it omits them."""
    listed = _DECODERS["config/state"].decode(config_state).config.licenses
    return None if listed is UNSET else {license.id for license in listed}


def is_name(text: str) -> bool:
    """Whether `text` can be one level of a topic."""
    return 0 < len(text) <= _LONGEST_NAME and text.isprintable() and not set(text) & set("/+#")
