"""Computes an emission's power in and beside its band, and its density (ITU-R SF.675-4).

The density is the power in the worst 4 kHz or 1 MHz.
"""

import math
from typing import NamedTuple

from bandwarden.core.bandwidth.cleaning.lines import find_lines
from bandwarden.core.licensing.terms import Terms

from .own_spectrum import SIGMAS, Bounded, OwnSpectrum, decibels
from .result import Adjacent, Density, PowerFigures, Share

_ADJACENT_ORDERS = (-2, -1, 1, 2)
# An adjacent-channel ratio is reported only if more than this share of the power there is the
# licensee's.
_LEAST_OWN_SHARE = 0.8
EDGE_SMEAR_RBW = 0.5


class Scale(NamedTuple):
    """The conversion from the source's unit to dBm."""

    offset_db: float
    uncertainty_db: float


def power_figures(
    own: OwnSpectrum, density: Bounded, terms: Terms, scale: Scale | None
) -> PowerFigures:
    offset_db = decibels(pause_factor(own)) + (scale.offset_db if scale else 0)
    channel = own.power(own.position(-own.bn_hz / 2), own.position(own.bn_hz / 2))
    spacing_hz = terms.channel_spacing_hz or own.bn_hz
    return PowerFigures(
        unit="dBm" if scale else own.spectrum.channel_sweeps.unit,
        calibration_db=round(scale.offset_db, 2) if scale else None,
        total=round(decibels(own.total) + offset_db, 2),
        channel=round(decibels(channel) + offset_db, 2),
        adjacent=[_adjacent(own, order * spacing_hz, spacing_hz) for order in _ADJACENT_ORDERS],
        below_band=outside_share(own, -1, own.bn_hz / 2),
        above_band=outside_share(own, 1, own.bn_hz / 2),
        density=Density(
            terms.density_bandwidth_hz,
            round(decibels(density.best) + offset_db, 2),
            round(decibels(density.best / own.total), 2),
        ),
    )


def outside_share(own: OwnSpectrum, direction: int, edge_hz: float) -> Share:
    """Return the share of the total power that lies beyond `edge_hz` on one side."""
    end = own.possible.start - 0.5 if direction < 0 else own.possible.stop - 0.5
    end_hz = max(direction * (end - own.center) * own.bin_hz, edge_hz)

    def beyond(start_hz: float) -> Bounded:
        return own.band(*sorted((direction * start_hz, direction * max(end_hz, start_hz))))

    side, whole = own.extent.sides[direction > 0], beyond(edge_hz)
    high = whole.high + side.level * side.own_decay * own.bin_hz / own.rbw_hz
    low = beyond(edge_hz + EDGE_SMEAR_RBW * own.rbw_hz).low / own.total_uncertainty
    is_bounded = own.estimate.high_hz is not None and high < math.inf
    best_pct, low_pct, high_pct = (
        float(f"{100 * power / own.total:.3g}") for power in (whole.best, low, high)
    )
    return Share(best_pct, low_pct, high_pct if is_bounded else None)


def greatest_density(own: OwnSpectrum, width_hz: float) -> Bounded:
    """Return the highest power in any window of that width."""
    ratio = width_hz / own.rbw_hz
    top = float(own.in_bandwidth(own.signal[own.sure], width_hz).max())
    widest = top
    if own.possible != own.sure:
        widest = float(own.in_bandwidth(own.signal[own.possible], width_hz).max())
    best = top * min(ratio, 1)
    if ratio < 1:  # a line keeps its level in any window
        lines = find_lines(own.spectrum)
        is_own = (own.sure.start <= lines.bins) & (lines.bins < own.sure.stop)
        is_line = is_own & (lines.prominences > 2)
        best = max(best, float(lines.powers[is_line].max(initial=0)) * own.bin_hz / own.rbw_hz)
    filled_hz = min(width_hz, own.bn_hz)
    rbws, scatter = max(filled_hz / own.rbw_hz, 1), own.scatter(filled_hz)
    middle = own.spectrum.middle_bin
    uncertainty = SIGMAS * scatter * (top + own.floor.power[middle] * rbws)
    uncertainty = float(uncertainty + own.noise_uncertainty[middle] * rbws)
    low = (top - uncertainty - own.neighbor_level * rbws) * min(ratio, 1) * own.can_prove_violation
    high = math.inf if own.is_overloaded else max(widest, best) + uncertainty / 2
    return Bounded(best, max(low, 0) / own.level_uncertainty, high * own.level_uncertainty)


def _adjacent(own: OwnSpectrum, offset_hz: float, spacing_hz: float) -> Adjacent:
    half_hz = min(own.bn_hz, spacing_hz) / 2
    channel = own.power(own.position(-half_hz), own.position(half_hz))
    best, low, high = own.band(offset_hz - half_hz, offset_hz + half_hz)
    if high == math.inf or channel <= 0:
        return Adjacent(offset_hz, None, None)
    everything = own.power(own.position(offset_hz - half_hz), own.position(offset_hz + half_hz))
    is_seen = low > best / 2 and best > _LEAST_OWN_SHARE * everything
    ratio_db = round(decibels(best / channel), 1) if is_seen else None
    return Adjacent(offset_hz, ratio_db, round(decibels(high / channel), 1))


def pause_factor(own: OwnSpectrum) -> float:
    """Return the factor by which pauses lowered the average power.

    An emission that is wider than its window is measured over all sweeps, including its pauses.
    """
    return max(own.spectrum.statistics.frames.total / own.reading.group.frames, 1)
