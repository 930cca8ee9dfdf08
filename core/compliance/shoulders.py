"""Measures the shoulder attenuation of DAB and DVB-T (ITU-R SM.328-11, Annex 6, §5.6).

It is the ratio of the mean density in the band to that in a window beside it.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from bandwarden.core.bandwidth.selection.impulses import repair_error_share
from bandwarden.core.itu.sm328.ofdm_broadcast import BroadcastSystem, broadcast_systems
from bandwarden.core.spectrum._curves import smoothed
from bandwarden.core.spectrum.trace import Power

from .context import CheckContext
from .outcome import WORST_FIRST, compare
from .own_spectrum import SIGMAS, OwnSpectrum, decibels
from .result import Cause, Shoulder, ShoulderFigures, Status

_HIGHEST_HZ = 1.5e9  # above the broadcast bands, an emission of that width is a fixed link
_WIDTH_ERROR = 0.025  # of the width, between the points at half the level
# A receiver's filter lowers the ends of the captured band, which would flatter a shoulder in the
# first share's rim, and make noise in the second's fall away as a shoulder does.
_WINDOW_SHARE, _FLAT_SHARE = 0.9, 0.8
_THIRD_ORDER_REACH = 1.4  # widths from the middle; third-order products end at 1.5
# This many widths further out, third-order products have fallen to 0.7 of their level.
_SLOPE_REACH, _FLAT = 0.15, 0.88
_CREST_ERROR = 0.04  # a shoulder comes from rare crests, and so scatters more than noise
_RISE = 1.5  # a shoulder only falls with distance, so a rise by this factor is another signal
_LEAST_OWN_SHARE = 1 / 4  # of the window's power, for a figure rather than only bounds


class _Band(NamedTuple):
    center: float
    level: float
    unevenness: float
    """The factor by which the path or the receiver moves parts of the band from that level."""


def shoulder_figures(context: CheckContext) -> ShoulderFigures | None:
    """Return the figures, or None unless the license and the emission fit one of the systems."""
    channel = context.measurement.channel
    systems = broadcast_systems(channel.settings.emission_class, channel.necessary_bandwidth_hz)
    if not systems or context.band_center_hz > _HIGHEST_HZ or context.no_levels_reason:
        return None
    if context.own.fidelity.no_mean or context.ambiguity:
        return None
    # A strong station at the edge can pull the measured center away from the licensed one.
    for system, center in product(systems, (context.own.center, context.own.spectrum.center)):
        if band := _band(context.own, system, center):
            lower, upper = (_shoulder(context, system, band, direction) for direction in (-1, 1))
            statuses = (_status(side, system.wanted_db) for side in (lower, upper))
            status = min(statuses, key=WORST_FIRST.index)
            offset_hz = round(system.width_hz / 2 + sum(system.shoulder_hz) / 2, -3)
            return ShoulderFigures(system.name, offset_hz, system.wanted_db, status, lower, upper)
    return None


def _status(side: Shoulder, wanted_db: float) -> Status:
    low = -math.inf if side.high_db is None else -side.high_db
    return compare(low, None if side.low_db is None else -side.low_db, -wanted_db)


def _band(own: OwnSpectrum, system: BroadcastSystem, near: float) -> _Band | None:
    """Find the flat top around that position, if it is as wide as the system's."""
    levels, half = own.spectrum.average, system.width_hz / 2 / own.bin_hz
    rbw = own.rbw_hz / own.bin_hz
    if near - half - rbw < 0 or near + half + rbw > len(levels) - 1:
        return None
    edges = []
    for direction in (-1, 1):
        # Echoes color the band, so each edge is compared with the level just inside it.
        start = round(near + direction * ((1 - 2 * _WIDTH_ERROR) * half - rbw))
        outward = levels[start::direction]
        steps = int((outward < outward[0] / 2).argmax())
        if not steps:
            return None
        before, after = outward[steps - 1], outward[steps]
        edges.append(start + direction * (steps - (outward[0] / 2 - after) / (before - after)))
    if abs((edges[1] - edges[0]) / 2 / half - 1) > _WIDTH_ERROR:
        return None
    center = (edges[0] + edges[1]) / 2
    top = levels[math.ceil(center - half + rbw) : math.floor(center + half - rbw) + 1]
    parts = np.array([part.mean() for part in np.array_split(top, 8)]) / top.mean()
    by_chance = 1 + SIGMAS * own.scatter(system.width_hz / 8)
    unevenness = max(parts.max(), 1 / max(parts.min(), 1e-30)) / by_chance
    return _Band(center, float(top.mean()), max(float(unevenness), 1))


def _shoulder(
    context: CheckContext, system: BroadcastSystem, band: _Band, direction: int
) -> Shoulder:
    own = context.own
    near_hz, far_hz = (system.width_hz / 2 + hz for hz in system.shoulder_hz)

    def levels(first_hz: float, last_hz: float, of: Power = own.spectrum.average) -> Power:
        offsets_hz = np.linspace(first_hz, last_hz, 2 + round((last_hz - first_hz) / own.bin_hz))
        positions = band.center + direction * offsets_hz / own.bin_hz
        return np.asarray(np.interp(positions, np.arange(len(of)), of))

    if far_hz > _view_hz(context, band, direction, _WINDOW_SHARE):
        return Shoulder(None, None, None, "out_of_view")
    # Whatever cleaning removed may have been the shoulder, so the lower bound leaves it in.
    level = float(levels(near_hz, far_hz).mean())
    removed = float(levels(near_hz, far_hz, own.spectrum.uncertainty).mean())
    swept = float(levels(near_hz, far_hz, own.reading.spectrum.average).mean())
    chance = SIGMAS * math.hypot(own.scatter(far_hz - near_hz), own.scatter(system.width_hz))
    chance += _CREST_ERROR
    error = (1 + chance) * band.unevenness
    noise = float(levels(near_hz, far_hz, own.floor.power).mean())
    in_band = max(band.level - noise, 1e-300)
    low_db = round(decibels(in_band / (max(swept, level, 1e-300) * error)), 1)

    # Noise and a neighbor's flat top go on where the shoulder has died away.
    end_hz = min(
        _THIRD_ORDER_REACH * system.width_hz, _view_hz(context, band, direction, _FLAT_SHARE)
    )
    if end_hz < far_hz:
        return Shoulder(None, low_db, None, "out_of_view")
    outward = smoothed(levels(near_hz, end_hz), 1)
    rise = _RISE + SIGMAS * own.scatter(3 * own.bin_hz)
    if (outward > rise * np.minimum.accumulate(outward)).any():
        return Shoulder(None, low_db, None, "neighbor")
    ends_hz = min(far_hz + _SLOPE_REACH * system.width_hz, end_hz), end_hz
    further, beyond = (float(levels(hz - (far_hz - near_hz), hz).mean()) for hz in ends_hz)
    if further > _FLAT * level:  # noise is flat up to the edge of a channel filter
        beyond = max(beyond, further)
    beyond = max(beyond * (1 + chance), own.floor.pedestal(own.spectrum) or 0)
    blanked = in_band * repair_error_share(own.spectrum.channel, own.spectrum.channel_sweeps)
    leakage = in_band * _leakage(system.shoulder_hz[0], own.rbw_hz)
    rest = level / (1 + chance) - beyond - blanked - leakage - removed
    # The receiver distorts the same waveform, so its products add to the shoulder in amplitude.
    products = in_band * 10 ** (-own.spectrum.channel.dynamic_range_db / 10) + own.overload_level
    sure = max(math.sqrt(max(rest, 0)) - math.sqrt(products), 0) ** 2
    if own.is_overloaded or "intermodulation" in context.measurement.flags:
        return Shoulder(None, low_db, None, "overload")
    high_db = round(decibels(in_band * band.unevenness / sure), 1) if sure else None
    if sure >= _LEAST_OWN_SHARE * level:
        db = round(decibels(in_band / (level - min(noise, beyond) - leakage)), 1)
        return Shoulder(db, low_db, high_db, None)
    is_cut_short = end_hz < _THIRD_ORDER_REACH * system.width_hz
    of_beyond: Cause = "out_of_view" if is_cut_short else "neighbor"
    causes: dict[Cause, float] = {
        of_beyond if beyond > 2 * noise else "noise": beyond + blanked,
        "overload": max(rest, 0) - sure,
        "resolution": leakage,
        "mirror_image": removed,
    }
    return Shoulder(None, low_db, high_db, max(causes, key=causes.__getitem__))


def _view_hz(context: CheckContext, band: _Band, direction: int, share: float) -> float:
    """Return how far from the band's center the trace stays in that share of the captured band."""
    own = context.own
    sweeps, usable = own.spectrum.channel_sweeps, own.usable
    first, last = usable.start, usable.stop - 1
    if not sweeps.analyzer and "stitched" not in context.measurement.flags:
        reach = round(share * sweeps.layout.fft_size / 2)
        first, last = (
            max(first, own.spectrum.dc_bin - reach),
            min(last, own.spectrum.dc_bin + reach),
        )
    return (last - band.center if direction > 0 else band.center - first) * own.bin_hz


def _leakage(distance_hz: float, rbw_hz: float) -> float:
    """Return the share of a flat band's level that a Gaussian RBW filter shows beside its edge."""
    return math.erfc(math.sqrt(math.pi) * distance_hz / rbw_hz) / 2
