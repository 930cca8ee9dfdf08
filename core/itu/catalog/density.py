"""`calc density`: the maximum power in 4 kHz or 1 MHz (ITU-R SF.675-4)."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu import sf675
from bandwarden.core.itu.sm328.noise_modulation import Preemphasis

from . import symbols as s
from .formula import Figures, Formula, Topic, agreed, decibels, same_length
from .parameters import HERTZ, RADIANS, WATTS, Parameter

_POWER = Parameter("Pt", "total power of the carrier", WATTS)
_POWERS = Parameter("Pt", "power of one carrier of each kind", WATTS, many=True)
_SWEEP = Parameter("dF", "peak-to-peak deviation of the dispersal", HERTZ)
_WIDTH = replace(s.NECESSARY, symbol="B")
_REFERENCES = (sf675.NARROW_REFERENCE_HZ, sf675.WIDE_REFERENCE_HZ)
_BAND = (
    Parameter("reference", "averaging band (4 kHz by default)", HERTZ, choices=_REFERENCES),
    Parameter("frequency", "of the carrier (over 15 GHz, the band is 1 MHz)", HERTZ),
)
_COEFFICIENTS = Parameter("C", "C0, C2 and C4 of another preemphasis", least=0, most=10, many=True)
_LOADING = Parameter("loading", "law for 12 to 59 channels", choices=("2.6+2log", "-1+4log"))


def _band_power(watts: float) -> Figures:
    return {"power_w": watts}


def _telephony(density: sf675.TelephonyDensity) -> Figures:
    return _band_power(density.worst_band_w) | {
        "residual_carrier_w": density.residual_carrier_w,
        "continuous_w_per_hz": density.continuous_w_per_hz,
    }


def _fm(
    reference_hz: float,
    power_w: float,
    lowest_hz: float,
    highest_hz: float,
    rms_hz: float | None,
    channels: int | None,
    tone_hz: float | None,
    loading: str | None,
    emphasized: str,
    coefficients: list[float] | None,
) -> Figures:
    rms_hz = s.multiplex_rms(rms_hz, channels, tone_hz, "fd", loading != "-1+4log")
    preemphasis = s.preemphasis(emphasized)
    if coefficients is not None:
        if len(coefficients) != 3 or coefficients[0] < 0.01 or emphasized == "no":
            raise InputError("C takes three numbers, the first from 0.01 up, and preemphasis=yes")
        preemphasis = Preemphasis(*coefficients)
    density = sf675.fm_telephony(power_w, rms_hz, lowest_hz, highest_hz, reference_hz, preemphasis)
    v_max = density.continuous_w_per_hz * highest_hz / power_w
    return _telephony(density) | {"v_max": v_max, "rms_deviation_hz": rms_hz}


def _few_channels(reference_hz: float, power_w: float, index_rad: float) -> Figures:
    if reference_hz != sf675.NARROW_REFERENCE_HZ:
        raise InputError("SF.675 eq. 6 holds for 4 kHz only; 1 MHz holds all of Pt")
    return _band_power(sf675.fm_few_channels_w(power_w, index_rad))


def _pm(
    reference_hz: float,
    power_w: float,
    highest_hz: float,
    rms_rad: float | None,
    channels: int | None,
    tone_rad: float | None,
) -> Figures:
    rms_rad = s.multiplex_rms(rms_rad, channels, tone_rad, "beta", few_channel_law=False)
    density = sf675.pm_telephony(power_w, rms_rad, highest_hz, reference_hz)
    return _telephony(density) | {"rms_phase_rad": rms_rad}


def _dispersed(reference_hz: float, power_w: float, sweep_hz: float) -> Figures:
    return _band_power(sf675.dispersed_w(power_w, sweep_hz, reference_hz))


def _digital(reference_hz: float, power_w: float, necessary_hz: float) -> Figures:
    figures = _band_power(sf675.digital_w(power_w, necessary_hz, reference_hz))
    if necessary_hz < reference_hz:
        figures["warning"] = (
            "the carrier is narrower than the band, which is taken to be full of such carriers; "
            "if you know how many share it, give N"
        )
    return figures


def _narrow(
    reference_hz: float, powers_w: list[float], counts: list[float], widths_hz: list[float] | None
) -> Figures:
    same_length(Pt=powers_w, N=counts)
    if widths_hz is not None and max(widths_hz) >= reference_hz:
        raise InputError("N counts carriers narrower than the band: for this B, leave N out")
    return _band_power(sf675.narrow_carriers_w(powers_w, counts))


def _lines(reference_hz: float, offsets_hz: list[float], powers_w: list[float]) -> Figures:
    same_length(f=offsets_hz, P=powers_w)
    return _band_power(sf675.worst_band_w(offsets_hz, powers_w, reference_hz))


def _carrier(
    names: str,
    about: str,
    clauses: str,
    text: str,
    parameters: tuple[Parameter, ...],
    in_band: Callable[..., Figures],
    valid: str = "",
    either: tuple[str, ...] = (),
) -> Formula:
    """Builds the formula for one kind of carrier, adding the parameters of the reference band.

    `names` holds the formula's name and then its other subjects. `in_band` takes the reference
    bandwidth and then the values of `parameters`.
    """
    name, *serves = names.split()

    def evaluate(*values: Any) -> Figures:
        *carrier_values, reference_hz, frequency_hz = values
        derived_hz = sf675.reference_band_hz(frequency_hz) if frequency_hz else None
        if reference_hz is None and derived_hz is None:
            reference_hz = sf675.NARROW_REFERENCE_HZ
        reference_hz = agreed("reference", reference_hz, derived_hz, "the frequency")
        figures = in_band(reference_hz, *carrier_values)
        watts = figures.pop("power_w")
        assert isinstance(watts, float)
        if reference_hz == sf675.WIDE_REFERENCE_HZ and "Annex 2" not in clauses:
            figures["warning"] = "SF.675 states this for 4 kHz; the same rule was applied to 1 MHz"
        return {
            "reference_band_hz": reference_hz,
            "power_in_band_w": watts,
            "power_in_band_dbw": decibels(watts),
            "density_w_per_hz": watts / reference_hz,
            "density_dbw_per_hz": decibels(watts / reference_hz),
            **figures,
        }

    all_parameters = (*parameters, *(parameter.optional() for parameter in _BAND))
    source = f"ITU-R SF.675-4, {clauses}"
    return Formula(
        name, about, source, text, all_parameters, evaluate, tuple(serves), valid, either
    )


# fmt: off
DENSITY = Topic("density", (
    _carrier("fm F8E", "FM by a telephone multiplex", "Annex 1, §1.1",
             "the worst band of the computed spectrum; the carrier keeps Pt exp(−Ψ0)",
             (_POWER, s.BASEBAND_BOTTOM, s.BASEBAND_TOP, s.MULTIPLEX_DEVIATION.optional(),
              replace(s.CHANNELS, least=12).optional(), s.TEST_TONE_DEVIATION.optional(),
              _LOADING.optional(), s.EMPHASIS, _COEFFICIENTS.optional()),
             _fm, s.MULTIPLEX_RANGE, ("rms", "Nc")),
    _carrier("fm-few fm F8E", "FM by 2 to 12 telephone channels", "Annex 1, eq. 6",
             "Pt cos²(mb/1.5)",
             (_POWER, Parameter("mb", "peak index of a test tone in the top channel", RADIANS, 0)),
             _few_channels, "mb under 1, and 4 kHz only"),
    _carrier("dispersal fm F8E", "FM telephony with triangular energy dispersal", "Annex 1, eq. 7",
             "Pt × reference/dF, at most Pt", (_POWER, _SWEEP), _dispersed),
    _carrier("tv F[38][FW]", "FM television, with or without dispersal", "Annex 1, §1.3",
             "Pt × reference/dF, at most Pt", (_POWER, replace(_SWEEP, least=0).optional(0.0)),
             _dispersed),
    _carrier("pm G8E", "Phase modulation by a telephone multiplex", "Annex 1, §2",
             "eq. 9 from 2 rad up; under it, the carrier plus the computed S(0)",
             (_POWER, s.BASEBAND_TOP, Parameter("rms", "phase deviation, βσa", RADIANS).optional(),
              s.CHANNELS.optional(),
              Parameter("beta", "rms phase of the test tone", RADIANS).optional()),
             _pm, "rms from 0.001 up; the baseband starts far under fh", ("rms", "Nc")),
    _carrier("digital [DFGW][17]?", "A digital carrier", "Annex 1, §3; Annex 2, §1 and §2",
             "Pt × reference/B", (_POWER, _WIDTH), _digital),
    _carrier("narrow digital [DFGW][17]?", "Digital carriers narrower than the band",
             "Annex 1, §4; Annex 2, §2", "the sum of Pt × N",
             (_POWERS, Parameter("N", "most carriers of each kind in a band", many=True),
              replace(_WIDTH, many=True).optional()), _narrow, "B under the reference band"),
    _carrier("ttc", "A lone tracking, telemetry and command carrier", "Annex 2, §3",
             "Pt, or Pt × reference/B if B is the wider", (_POWER, _WIDTH),
             lambda band_hz, power_w, bn_hz: _band_power(sf675.ttc_w(power_w, bn_hz, band_hz)),
             "B under 1.5 MHz for 1 MHz, and up to 4 kHz for 4 kHz"),
    _carrier("lines ttc", "A TT&C carrier by its spectral lines", "Annex 1, §5; Annex 2, §3",
             "the greatest sum of lines in one band",
             (replace(s.OFFSETS, meaning="offsets of the lines"),
              Parameter("P", "powers of the lines", WATTS, many=True)), _lines),
))
# fmt: on
