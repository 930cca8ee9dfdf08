"""The limiting curves of ITU-R SM.328-11, as straight lines on a logarithmic frequency axis.

The telegraphy curves state no measurement bandwidth. They limit the spectral lines of reversals
(alternating marks and spaces, recommends 1.5). Those lines lie B/2 or B apart, where B is the baud
rate, so the masks use a bandwidth of B/2, which holds one line.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from bandwarden.core.base.errors import InputError
from bandwarden.core.itu.sm328.telegraphy import fsk_index

from .mask import Mask, Points, Reference, Station

_TABLE_LEVELS_DB = (-20.0, -30.0, -40.0, -50.0, -60.0)
_LOWEST_DB = -60.0
# Rounded keying edges give a keyed signal less power than its steady carrier has.
_SHAPING_LOSS_DB = 1.0


def keyed_carrier(station: Station) -> Mask:
    """Returns the curve for A1A and A1B (Annex 1, §1.4).

    If B is not given, the curve starts at the edge of Bn (recommends 1.5, Note 1).
    """
    baud = station.parameters.get("B", station.necessary_hz / 5)
    mask = _line_mask(((2.5 * baud, -27.0), (5 * baud, -57.0)), "key_down", baud, _SHAPING_LOSS_DB)
    return mask if "B" in station.parameters else replace(mask, assumption="B = Bn/5")


def keyed_tone(station: Station) -> Mask:
    """Returns the curve for A2A and A2B (Annex 1, §4.2). If M is not given, §4.1 supplies it."""
    (baud,) = station.require("B")
    tone_hz = station.parameters.get("M", (station.necessary_hz - 5 * baud) / 2)
    if tone_hz <= 0:
        raise InputError(f"Bn leaves no room for a tone beside {baud:g} baud: check B, or give M")
    points = ((tone_hz + 2.5 * baud, -24.0), (tone_hz + 5 * baud, -36.0))
    return replace(
        _line_mask(points, "key_down", baud, _SHAPING_LOSS_DB), keying_reach_hz=tone_hz / 2
    )


def am_telephony(station: Station) -> Mask:
    """Returns the curve for A3E telephony (Annex 1, §5.3.3)."""
    return _with_knee(station, 0.7, -20)


def independent_sidebands(station: Station) -> Mask:
    """Returns the curve for B8E telephony (Annex 1, §5.4.3)."""
    return _with_knee(station, 0.7, -30)


def am_broadcasting(station: Station) -> Mask:
    """Returns the curve for A3E broadcasting (Annex 1, §6.3.3)."""
    return replace(_with_knee(station, 0.7, -35), bandwidth_hz=100.0)


def independent_sidebands_envelope(station: Station) -> Mask:
    """Returns the envelope of B8E spectra (Annex 2, §1.2)."""
    return _with_knee(station, 0.55, -30)


def single_sideband_envelope(station: Station) -> Mask:
    """Returns the envelope of J3E spectra (Annex 5, §1.2.5)."""
    return _with_knee(station, 0.6, -30)


def frequency_shift(station: Station) -> Mask:
    """Returns the curve for F1B (Annex 3, §1.8, Table 4 or 5).

    The printed Table 5 lacks its square root signs, which are restored here.
    """
    baud, deviation_hz = station.require("B", "D")
    index = round(fsk_index(baud, deviation_hz), 9)
    if not 0.5 <= index <= 20:
        raise InputError(f"it holds for an index 2D/B from 0.5 to 20, not {index:.3g}: check both")
    if index < 1.5:
        widths_hz = (factor * math.sqrt(index) * baud for factor in (3, 4.1, 5.8, 8.1, 11))
        return _line_mask(_points_from_widths(widths_hz), "total", baud)
    start_db = -15.0 if index < 6 else -18.0 if index < 8 else -20.0
    db_per_octave = 13 + 1.8 * index if index < 6 else 19 + 0.8 * index
    return _line_mask(
        _slope_points(station.necessary_hz / 2, start_db, db_per_octave), "total", baud
    )


def fm_broadcasting(station: Station) -> Mask:
    """Returns the curve for F3E mono broadcasting (Annex 3, §2.1.2, Table 6)."""
    deviation_hz, highest_hz, peak_factor = station.require("D", "M", "p")
    index = deviation_hz / (peak_factor * highest_hz)
    if index < 0.5:
        raise InputError(f"it holds for an index D/pM from 0.5, not {index:.3g}: check all three")
    terms = (
        ((6, 0), (6.7, 2), (7.8, 3), (8.4, 4.4), (9, 6))
        if index <= 1.3
        else ((6, 0), (7, 2), (7.8, 4), (8.4, 6), (8.8, 8))
    )
    return Mask(_points_from_widths((a * index + b) * highest_hz for a, b in terms), "peak_density")


def phase_shift(station: Station) -> Mask:
    """Returns the curve for G1B (Annex 4, §1.2, Table 7)."""
    (baud,) = station.require("B")
    return _line_mask(
        _points_from_widths(n * baud for n in (3, 7, 13, 23, 41)), "total", baud, _SHAPING_LOSS_DB
    )


def _line_mask(
    points: Points, reference: Reference, baud: float, uncertainty_db: float = 0
) -> Mask:
    return Mask(
        points, reference, baud / 2, limits_lines=True, reference_uncertainty_db=uncertainty_db
    )


def _with_knee(station: Station, knee_bandwidths: float, knee_db: float) -> Mask:
    """Returns a mask that falls from 0 dB at the edge of Bn to a knee, then by 12 dB per octave."""
    knee_hz = knee_bandwidths * station.necessary_hz
    return Mask(
        ((station.necessary_hz / 2, 0.0), *_slope_points(knee_hz, knee_db, 12)), "mean_density"
    )


def _slope_points(start_hz: float, start_db: float, db_per_octave: float) -> Points:
    end_hz = start_hz * 2 ** ((start_db - _LOWEST_DB) / db_per_octave)
    return (start_hz, start_db), (end_hz, _LOWEST_DB)


def _points_from_widths(widths_hz: Iterable[float]) -> Points:
    """Converts the full widths at the levels of `_TABLE_LEVELS_DB` to mask points."""
    return tuple((hz / 2, db) for hz, db in zip(widths_hz, _TABLE_LEVELS_DB, strict=True))
