"""`calc link`: digital fixed links (ITU-R F.1191-3)."""

import math
from dataclasses import asdict, replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu import f1191

from . import symbols as s
from .formula import Figures, Formula, Topic, agreed, same_length
from .parameters import COUNT, HERTZ, WATTS, Parameter

_F1191 = "ITU-R F.1191-3, "
_SUBCARRIER_WIDTH = Parameter("b0", "occupied bandwidth of a subcarrier", HERTZ)
_SPACING = (
    Parameter("spacing", "channel spacing", HERTZ).optional(),
    Parameter("XS", "separation in the channel plan, as in ITU-R F.746", HERTZ).optional(),
    Parameter("plan", "for XS", choices=("alternated", "co-channel", "interleaved")).optional(),
)


def _rolloff(rolloff: float, baud: float | None) -> Figures:
    figures: Figures = {"k_factor": f1191.k_factor(rolloff)}
    if baud is not None:
        figures["occupied_bandwidth_hz"] = f1191.occupied_hz(baud, rolloff)
    return figures


def _band(band: f1191.MultiCarrierBand) -> Figures:
    figures: Figures = asdict(band)
    return {"occupied_bandwidth_hz": figures.pop("occupied_hz"), **figures}


def _unequal(centers_hz: list[float], widths_hz: list[float], powers_w: list[float]) -> Figures:
    same_length(f=centers_hz, b0=widths_hz, P=powers_w)
    return _band(f1191.unequal_carriers([*map(f1191.Subcarrier, centers_hz, widths_hz, powers_w)]))


def _spacing_hz(spacing_hz: float | None, xs_hz: float | None, plan: str | None) -> float | None:
    if (xs_hz is None) != (plan is None):
        raise InputError("XS and plan go together: give both, or spacing alone")
    if xs_hz is None:
        return spacing_hz
    return agreed(
        "spacing", spacing_hz, f1191.channel_spacing_hz(xs_hz, plan == "alternated"), "XS"
    )


def _spacing_margin(
    necessary_hz: float, spacing_hz: float | None, xs_hz: float | None, plan: str | None
) -> Figures:
    spacing_hz = _spacing_hz(spacing_hz, xs_hz, plan)
    assert spacing_hz is not None
    margin_hz = f1191.spacing_margin_hz(necessary_hz, spacing_hz)
    return {"fits": margin_hz >= 0, "margin_hz": margin_hz, "channel_spacing_hz": spacing_hz}


def _domains(
    frequency_hz: float,
    necessary_hz: float | None,
    spacing_hz: float | None,
    xs_hz: float | None,
    plan: str | None,
    power_w: float | None,
    offset_hz: float | None,
) -> Figures:
    channel = (frequency_hz, _spacing_hz(spacing_hz, xs_hz, plan), necessary_hz)
    borders = f1191.borders(*channel, power_w)
    figures: Figures = asdict(borders)
    if offset_hz is not None:
        figures["domain"] = borders.domain(offset_hz)
    if power_w is not None:
        figures["unwanted_limit_each_side_w"] = power_w * f1191.HALF_BETA_PCT / 100
    elif borders != f1191.borders(*channel, math.inf):
        figures["warning"] = "from 20 W up, Note 4 sets a reference bandwidth here: give P"
    if necessary_hz and channel[1] and f1191.spacing_margin_hz(necessary_hz, channel[1]) < 0:
        figures["warning"] = "Bn exceeds the spacing by more than the 20% that F.1191 allows"
    return figures


def _guard(*values: float) -> Figures:
    margin_hz = f1191.guard_margin_hz(*values)
    return {"fits": margin_hz >= 0, "margin_hz": margin_hz}


# fmt: off
LINK = Topic("link", (
    Formula("rolloff", "K(α) and the occupied bandwidth", f"{_F1191}Annex 1, §2.1", "B0 = 2 K(α) B",
            (s.ROLLOFF, replace(s.BAUD_RATE, meaning="symbol rate").optional()), _rolloff),
    Formula("equal", "Equal subcarriers, evenly spaced", f"{_F1191}Annex 1, §3.1",
            "B0 = b0 + (m − 1) dF, β/2 = 0.5%/m",
            (_SUBCARRIER_WIDTH, Parameter("m", "subcarriers", COUNT, least=1),
             Parameter("dF", "spacing of their centers", HERTZ)),
            lambda *values: _band(f1191.equal_carriers(*values)), ("carriers",), "not for OFDM"),
    Formula("unequal", "Any subcarriers", f"{_F1191}Annex 1, §3.2",
            "β/2 = 0.5% × the outermost subcarrier's share of the power",
            (replace(s.OFFSETS, meaning="centers of the subcarriers"),
             replace(_SUBCARRIER_WIDTH, many=True),
             Parameter("P", "powers of the subcarriers", WATTS, many=True)),
            _unequal, ("carriers",)),
    Formula("spacing", "Whether an emission suits its channel plan",
            f"{_F1191}recommends 2.3 and Note 2", "Bn ≤ 1.2 × spacing", (s.NECESSARY, *_SPACING),
            _spacing_margin, either=("spacing", "XS")),
    Formula("domains", "Where the out-of-band and spurious domains begin",
            f"{_F1191}recommends 2.7 to 2.9 and Note 4",
            "250% of the spacing, or of Bn without one; 500% under 2 MHz above 1 GHz",
            (Parameter("frequency", "center of the channel", HERTZ), s.NECESSARY.optional(),
             *_SPACING,
             Parameter("P", "transmitter power", WATTS).optional(),
             Parameter("f", "an offset to place", HERTZ, least=-math.inf).optional()),
            _domains, either=("spacing", "XS", "Bn")),
    Formula("guard", "Whether the outermost channel stays inside the band",
            f"{_F1191}recommends 2.13", "B0/2 + shift + tolerance ≤ ZS",
            (Parameter("ZS", "from the channel's center to the band's edge", HERTZ),
             Parameter("B0", "occupied bandwidth", HERTZ), s.TOLERANCE,
             Parameter("shift", "of the occupied band toward the edge", HERTZ, least=-math.inf)
             .optional(0.0)), _guard),
))
# fmt: on
