"""The result message. docs/reference/messages.md describes each field."""

from typing import Literal

from msgspec import Struct, field
from msgspec.structs import astuple

from bandwarden.core.bandwidth.estimation.estimate import Method
from bandwarden.core.base.flags import Flag
from bandwarden.core.channel.statistics import Spread
from bandwarden.core.itu.emission_classes import Reference, TraceKind
from bandwarden.core.itu.f1191 import Domain
from bandwarden.core.itu.families import Family
from bandwarden.core.masks import mask

Verdict = Literal["compliant", "violation", "inconclusive", "no_signal"]
Status = Literal["pass", "fail", "inconclusive", "not_assessed"]
Cause = Literal[
    "out_of_view", "noise", "mirror_image", "dc_spike", "spur", "overload", "neighbor", "resolution"
]


class Bandwidth(Struct, frozen=True):
    """The noise-corrected occupied bandwidth and its confidence interval."""

    hz: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    method: Method | None = None


class XDbBandwidth(Struct, frozen=True):
    """The bandwidth at x dB below the reference level."""

    x: float
    hz: float | None
    spread: Spread | None
    reference: Reference
    half_spectrum: bool


class Unseen(Struct, frozen=True):
    """A range of offsets in which the mask could not be judged, and the cause."""

    lower_hz: float
    upper_hz: float
    cause: Cause


class MaskFigures(Struct, frozen=True):
    """The figures of the mask check."""

    name: str
    reference: mask.Reference
    bandwidth_hz: float
    detector: mask.Detector
    center_hz: float
    """The frequency from which the offsets are counted."""
    margin_db: float | None
    offset_hz: float | None
    domain: Domain | None
    seen_pct: float
    not_seen: list[Unseen]


class Adjacent(Struct, frozen=True):
    """The licensee's power in one adjacent channel, relative to that in its own channel."""

    offset_hz: float
    ratio_db: float | None
    at_most_db: float | None


class AdjacentPower(Struct, frozen=True):
    """The power in a channel that the license limits, relative to the emission's power."""

    offset_hz: float
    bandwidth_hz: float
    dbc: float | None
    """The licensee's part, or None if noise or a neighbor hides it."""
    at_most_dbc: float | None
    """With noise and neighbors."""
    limit_dbc: float
    status: Status


class Share(Struct, frozen=True):
    """A percentage of the total power, with its bounds."""

    pct: float
    low_pct: float
    high_pct: float | None


class Density(Struct, frozen=True):
    """The highest power in any window of the reference bandwidth."""

    bandwidth_hz: float
    level: float
    dbc: float


class PowerFigures(Struct, frozen=True):
    """The emission's power in and beside its band."""

    unit: str
    calibration_db: float | None
    total: float
    channel: float
    adjacent: list[Adjacent]
    below_band: Share
    above_band: Share
    density: Density


class Excursion(Struct, frozen=True):
    """A range of offsets in which a fixed link emits more power than it may."""

    domain: Domain
    lower_hz: float
    upper_hz: float
    pct: float


class LinkFigures(Struct, frozen=True):
    """The figures of the fixed link check (ITU-R F.1191-3)."""

    occupied_hz: float
    half_beta_pct: tuple[float, float]
    guard_margin_hz: float | None
    spurious_from_hz: float
    rules: dict[str, Status]
    excursions: list[Excursion]
    outside_pct: tuple[float, float] | None = None
    """The share of the power below the licensed band as it lies, and the share above it."""


class LongHoldFigures(Struct, frozen=True):
    """The β% bandwidth of the max hold over many intervals (ITU-R SM.443-4, Annex 1)."""

    hz: float | None
    """Counts only the peaks that two separate observations have shown."""
    unconfirmed_hz: float | None
    duration_s: float
    intervals: int
    skipped_intervals: int
    truncated: bool


class Shoulder(Struct, frozen=True):
    """How far one shoulder lies under the level in the band, with its bounds."""

    db: float | None
    low_db: float | None
    high_db: float | None
    hidden_by: Cause | None


class ShoulderFigures(Struct, frozen=True):
    """The shoulder attenuation of DAB or DVB-T (ITU-R SM.328-11, Annex 6). It is advisory."""

    system: str
    offset_hz: float
    wanted_db: float
    status: Status
    lower: Shoulder
    upper: Shoulder


class DeviationFigures(Struct, frozen=True):
    """The frequency deviation of analog FM or PM (ITU-R SM.1268)."""

    peak_hz: float
    low_hz: float
    high_hz: float
    limit_hz: float | None
    tolerated_hz: float | None
    """The limit with its margin."""
    over_limit_pct: float | None
    mpx_power_dbr: float | None
    mpx_s: float | None
    """The time that the MPX power covers."""
    cn_db: float
    disturbance_hz: float
    measured_s: float
    modulated_s: float | None
    bin_hz: float
    peak_counts: list[int]
    """How many 50 ms peak values fell in each bin, from 0 Hz up."""


class Check(Struct, frozen=True):
    """The outcome of one check."""

    status: Status
    enforced: bool
    detail: str


class ClassCheck(Check, frozen=True):
    """The outcome of the class check, with the modulation that was observed."""

    observed: Family | None = None
    features: dict[str, float] = {}
    age_s: float | None = None


class Checks(Struct, frozen=True):
    """The outcome of every check."""

    # This is the registry of checks: each field is filled by the module of its name in `checks/`.
    # Give a new field a default, so that the results of older sensors still decode.
    bandwidth: Check
    frequency: Check
    mask: Check
    density: Check
    link: Check
    class_: ClassCheck = field(name="class")
    adjacent: Check = Check("not_assessed", False, "")
    deviation: Check = Check("not_assessed", False, "")

    def violated(self) -> dict[str, Check]:
        """The enforced checks that fail, by name."""
        named = zip(self.__struct_encode_fields__, astuple(self), strict=True)
        return {name: check for name, check in named if check.enforced and check.status == "fail"}


class Result(Struct, frozen=True, kw_only=True):
    """The measurement and verdict for one license in one interval."""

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
    assumed: bool = False
    """Whether the license's emission is a guess, so that every check is advisory."""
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
    power: PowerFigures | None = None
    mask: MaskFigures | None = None
    link: LinkFigures | None = None
    adjacent: list[AdjacentPower] = []
    long_hold: LongHoldFigures | None = None
    shoulders: ShoulderFigures | None = None
    deviation: DeviationFigures | None = None
    checks: Checks
