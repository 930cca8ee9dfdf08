"""The result message. docs/results.md describes each field."""

from typing import Literal

from msgspec import Struct, field

from ..bandwidth.estimate import Method
from ..bandwidth.statistics import Spread
from ..bandwidth.sweeping import Flag
from ..itu.emission_classes import Reference, TraceKind

Verdict = Literal["compliant", "violation", "inconclusive", "no_signal"]
Status = Literal["pass", "fail", "inconclusive", "not_assessed"]


class Bandwidth(Struct, frozen=True):
    hz: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    method: Method | None = None


class XDbBandwidth(Struct, frozen=True):
    x: float
    hz: float | None
    spread: Spread | None
    reference: Reference
    half_spectrum: bool


class Check(Struct, frozen=True):
    status: Status
    enforced: bool
    detail: str


class Checks(Struct, frozen=True):
    bandwidth: Check
    frequency: Check
    mask: Check
    class_: Check = field(name="class")


class Result(Struct, frozen=True, kw_only=True):
    schema: int = 1
    sensor: str
    epoch: str
    seq: int
    revision: int = 0
    license: str
    started: str
    duration_s: float
    frequency_hz: float
    band_center_hz: float
    emission: str
    necessary_bandwidth_hz: float
    limit_hz: float
    verdict: Verdict
    flags: list[Flag]
    bandwidth: Bandwidth = Bandwidth()
    beta_pct: float
    obw_hz: float | None = None
    obw_spread: Spread | None = None
    x_db: list[XDbBandwidth] = []
    x_db_obw_hz: float | None = None
    on_air_pct: float | None = None
    gathered_s: float | None = None
    center_offset_hz: float | None = None
    snr_db: float | None = None
    trace: TraceKind
    sweeps: int = 0
    fft_size: int | None = None
    frames: int = 0
    rbw_hz: float | None = None
    span_hz: float | None = None
    checks: Checks
