"""Bandwidths and unwanted emissions of digital fixed links (ITU-R F.1191-3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from bandwarden.core.base.errors import InputError

from .roots import width_leaving

Domain = Literal["necessary_band", "out_of_band", "spurious"]

HALF_BETA_PCT = 0.5  # recommends 2.1 and 2.9
MAX_BN_PER_SPACING = 1.2  # recommends 2.3
_NOTE_4_ABOVE_HZ = 1e9
_NOTE_4_SPACINGS_HZ = (2e6, 14e6)
_NOTE_4_POWER_W = 20.0
_NOTE_4_REFERENCE_HZ = 100e3


def raised_cosine_share_outside(width_in_symbol_rates: float, rolloff: float) -> float:
    """Returns the share of the power beyond both edges of a band (Annex 1, eq. 1 and 3)."""
    edge_to_spectrum_end = (1 + rolloff - width_in_symbol_rates) / 2
    if edge_to_spectrum_end <= 0:
        return 0.0
    if edge_to_spectrum_end >= rolloff:
        return 1 - width_in_symbol_rates
    return edge_to_spectrum_end - rolloff / math.pi * math.sin(
        math.pi * edge_to_spectrum_end / rolloff
    )


def k_factor(rolloff: float, beta_pct: float = 2 * HALF_BETA_PCT) -> float:
    """Returns K(α), half the occupied bandwidth divided by the symbol rate (Annex 1, eq. 4)."""
    if not 0 <= rolloff <= 1:
        raise InputError(f"a rolloff is from 0 to 1, not {rolloff:g}")
    return width_leaving(beta_pct, lambda width: raised_cosine_share_outside(width, rolloff), 2) / 2


def occupied_hz(symbol_rate_hz: float, rolloff: float) -> float:
    """Returns the occupied bandwidth, which is also the necessary bandwidth (recommends 2.2)."""
    return 2 * k_factor(rolloff) * symbol_rate_hz


@dataclass(frozen=True)
class Subcarrier:
    """One subcarrier of a multicarrier emission."""

    center_hz: float
    occupied_hz: float
    power_w: float


@dataclass(frozen=True)
class MultiCarrierBand:
    """The occupied band of several subcarriers, and the share of power beyond each edge."""

    occupied_hz: float
    center_hz: float
    lower_half_beta_pct: float
    upper_half_beta_pct: float
    """Both shares are percentages of the total power of all subcarriers."""


def equal_carriers(each_occupied_hz: float, count: int, spacing_hz: float) -> MultiCarrierBand:
    """Returns the band of equal, evenly spaced subcarriers, centered on 0 Hz (Annex 1, §3.1)."""
    share_pct = HALF_BETA_PCT / count
    return MultiCarrierBand(each_occupied_hz + (count - 1) * spacing_hz, 0.0, share_pct, share_pct)


def unequal_carriers(subcarriers: Sequence[Subcarrier]) -> MultiCarrierBand:
    """Returns the band between the outer edges of the outermost subcarriers (Annex 1, §3.2)."""
    lowest = min(subcarriers, key=lambda s: s.center_hz - s.occupied_hz / 2)
    highest = max(subcarriers, key=lambda s: s.center_hz + s.occupied_hz / 2)
    low_hz = lowest.center_hz - lowest.occupied_hz / 2
    high_hz = highest.center_hz + highest.occupied_hz / 2
    total_w = math.fsum(s.power_w for s in subcarriers)
    return MultiCarrierBand(
        high_hz - low_hz,
        (low_hz + high_hz) / 2,
        HALF_BETA_PCT * lowest.power_w / total_w,
        HALF_BETA_PCT * highest.power_w / total_w,
    )


def channel_spacing_hz(xs_hz: float, alternated: bool) -> float:
    """Returns the channel spacing for the separation XS of ITU-R F.746 (Note 2).

    Co-channel and interleaved channel plans do not count as alternated.
    """
    return xs_hz / 2 if alternated else xs_hz


def spacing_margin_hz(necessary_hz: float, spacing_hz: float) -> float:
    """Returns how much wider Bn could be, which is negative if it is too wide for the spacing."""
    return round(MAX_BN_PER_SPACING * spacing_hz - necessary_hz, 3)


@dataclass(frozen=True)
class Borders:
    """Where the out-of-band and spurious domains begin, as offsets from the channel's center."""

    out_of_band_from_hz: float | None
    spurious_from_hz: float
    reference_bandwidth_hz: float | None = None
    reference_until_hz: float | None = None
    """Note 4 sets the reference bandwidth up to this offset. Elsewhere, ITU-R SM.329 sets it."""

    def domain(self, offset_hz: float) -> Domain:
        if abs(offset_hz) >= self.spurious_from_hz:
            return "spurious"
        if self.out_of_band_from_hz is None:
            raise InputError(
                "short of the spurious domain, an offset's domain depends on the necessary "
                "bandwidth: give that too"
            )
        return "out_of_band" if abs(offset_hz) > self.out_of_band_from_hz else "necessary_band"


def borders(
    frequency_hz: float,
    spacing_hz: float | None,
    necessary_hz: float | None,
    power_w: float | None = None,
) -> Borders:
    """Returns the domain borders of recommends 2.7 and 2.8 and of Note 4.

    If there is no channel plan, Bn is used in place of the channel spacing.
    """
    unit_hz = spacing_hz or necessary_hz
    if unit_hz is None:
        raise InputError("the borders need the channel spacing or the necessary bandwidth")
    edge_hz = None if necessary_hz is None else necessary_hz / 2
    narrow_hz, wide_hz = _NOTE_4_SPACINGS_HZ
    if frequency_hz > _NOTE_4_ABOVE_HZ:
        if unit_hz < narrow_hz:
            return Borders(edge_hz, 5 * unit_hz, _NOTE_4_REFERENCE_HZ, 20e6)
        if unit_hz <= wide_hz and power_w is not None and power_w >= _NOTE_4_POWER_W:
            return Borders(edge_hz, 2.5 * unit_hz, _NOTE_4_REFERENCE_HZ, 70e6)
    return Borders(edge_hz, 2.5 * unit_hz)


def guard_margin_hz(
    guard_hz: float, occupied_hz: float, tolerance_hz: float, outward_shift_hz: float = 0
) -> float:
    """Returns how much of the guard band ZS an outermost channel leaves (recommends 2.13).

    The margin is negative if the channel crosses the band's edge. `outward_shift_hz` allows for
    unequal subcarriers, which can shift the occupied band away from the channel's center.
    """
    return round(guard_hz - (occupied_hz / 2 + outward_shift_hz + abs(tolerance_hz)), 3)
