"""The masks of 47 CFR 90.210 (land mobile) and 73.317 (FM broadcasting)."""

import math
from dataclasses import replace

from bandwarden.core.base.errors import InputError

from .mask import Mask, Points, Station

_WIDEST_AUTHORIZED_HZ = 20e3
# Limits tighten with power, so assuming this low power cannot wrongly fail a stronger station.
ASSUMED_POWER_W = 0.1
# The rules state a measurement bandwidth only for masks D and E. These two are bandwarden's choice.
_LAND_MOBILE_BANDWIDTH_HZ = 300.0
_BROADCAST_BANDWIDTH_HZ = 1e3


def mask_b(station: Station) -> Mask:
    width_hz = station.parameters.get("ABW", _WIDEST_AUTHORIZED_HZ)
    points = _steps((width_hz / 2, 25), (width_hz, 35), (2.5 * width_hz, 43 + _dbw(station)))
    return _with_power_assumption(Mask(points, "carrier", _LAND_MOBILE_BANDWIDTH_HZ), station)


def mask_c(station: Station) -> Mask:
    def second_slope_db(offset_hz: float) -> float:
        return -29 * math.log10((offset_hz / 1e3) ** 2 / 11)

    far_hz = 2.5 * station.parameters.get("ABW", _WIDEST_AUTHORIZED_HZ)
    if far_hz <= 10e3:
        raise InputError("its ABW must be above 4 kHz: write it like 20k")
    knee_hz = min(1e3 * math.sqrt(11 * 10 ** (50 / 29)), far_hz)
    points = (
        (5e3, 0.0),
        (10e3, -83 * math.log10(2)),
        (10e3, second_slope_db(10e3)),
        *_steps((knee_hz, -second_slope_db(knee_hz)), (far_hz, 43 + _dbw(station))),
    )
    return _with_power_assumption(Mask(points, "carrier", _LAND_MOBILE_BANDWIDTH_HZ), station)


def mask_d(station: Station) -> Mask:
    slope = tuple((khz * 1e3, -7.27 * (khz - 2.88)) for khz in (5.625, 12.5))
    return _peak_mask_in_100_hz((*slope, (12.5e3, -min(50 + _dbw(station), 70))), station)


def mask_e(station: Station) -> Mask:
    far_db = min(55 + _dbw(station), 65)
    knee_khz = min(max(3 + (far_db - 30) / 16.67, 3), 4.6)
    slope = tuple((khz * 1e3, -min(30 + 16.67 * (khz - 3), far_db)) for khz in (3, knee_khz))
    return _peak_mask_in_100_hz((*slope, (4.6e3, -far_db)), station)


def fm_broadcasting(station: Station) -> Mask:
    points = _steps((120e3, 25), (240e3, 35), (600e3, min(43 + _dbw(station), 80)))
    return _with_power_assumption(Mask(points, "total", _BROADCAST_BANDWIDTH_HZ), station)


def _peak_mask_in_100_hz(points: Points, station: Station) -> Mask:
    return _with_power_assumption(
        Mask(points, "total", 100.0, "peak", is_logarithmic=False), station
    )


def _steps(*attenuations: tuple[float, float]) -> Points:
    """Returns a stepped mask in which each attenuation applies from its offset to the next."""
    points: list[tuple[float, float]] = []
    for offset_hz, attenuation_db in attenuations:
        points += [(offset_hz, level_db) for _, level_db in points[-1:]]
        points.append((offset_hz, -attenuation_db))
    return tuple(points)


def _dbw(station: Station) -> float:
    return 10 * math.log10(station.power_w or ASSUMED_POWER_W)


def _with_power_assumption(mask: Mask, station: Station) -> Mask:
    return mask if station.power_w else replace(mask, assumption=f"{ASSUMED_POWER_W:g} W")
