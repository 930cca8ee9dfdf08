"""Measures uneven noise floors: passband ripple, plateaus, and noise cut off by a filter."""

import numpy as np

from bandwarden.core.bandwidth.thresholds import DETECTION_SIGMAS, STOP_BAND_DEPTH
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import runs_of, smoothed
from bandwarden.core.spectrum.trace import Power

# Distances are in necessary bandwidths, levels are power ratios. All of these are empirical.
HUMP = 8.0  # 9 dB; an emission stands this far above the noise that a filter passes
_HIGHEST_RIPPLE = 3.5  # 5 dB; a higher bump is a station
_NARROWEST_RIPPLE = 0.6  # a narrower bump is a station
_FILTER_DEPTH = 1e3  # 30 dB; a channel filter lowers the noise at least this much
_OFF_CENTER = 0.25  # a plateau whose middle is further from a frequency is not centered on it
_KNEE_SLOPE = 1.4  # 1.5 dB over a sixteenth of a bandwidth; a filter's flank is steeper
_FILTER_MISMATCH = 0.03  # of the filter's width, between its middle and the receiver's center


def ripple(spectrum: ChannelSpectrum, floor: Power) -> float:
    """Return the height, relative to the floor, of broad, low ripple on both sides of the band."""
    reach = max(1, round(spectrum.bn_bins / 8))
    levels = smoothed(spectrum.average / floor, reach)
    random_error = DETECTION_SIGMAS * spectrum.scatter(2 * reach + 1)
    highest = {-1: 0.0, 1: 0.0}
    for direction in highest:
        side = levels[spectrum.middle_bin :: direction][
            round(spectrum.bn_bins / 2) : round(4 * spectrum.bn_bins)
        ]
        lowest = np.minimum.accumulate(side).clip(min=1)
        for bump in runs_of(side > (1 + random_error) * lowest):
            is_broad = bump.stop - bump.start > _NARROWEST_RIPPLE * spectrum.bn_bins
            if is_broad and (top := float(side[bump].max())) < _HIGHEST_RIPPLE:
                highest[direction] = max(highest[direction], top - 1)
    # A rise on only one side may be a weak neighbor.
    return min(max(highest.values()), 2 * min(highest.values()))


def plateau_bins(spectrum: ChannelSpectrum, floor: Power) -> int:
    """Return the width of a plateau around the emission, or 0 if none or a filter explains it."""
    levels = smoothed(spectrum.average, max(1, round(spectrum.bn_bins / 8)))
    is_raised = levels > floor / 2
    is_raised[spectrum.around(0.5)] = True
    plateau = next(run for run in runs_of(is_raised) if run.start <= spectrum.middle_bin < run.stop)
    width, middle = plateau.stop - plateau.start, (plateau.start + plateau.stop) / 2
    if (
        plateau.start == 0
        or plateau.stop == len(spectrum)
        or 2 * width > spectrum.channel_sweeps.layout.fft_size
    ):
        return 0
    if abs(middle - spectrum.center) > _OFF_CENTER * spectrum.bn_bins:
        return 0
    beneath = max(levels[: plateau.start].min(), levels[plateau.stop :].min())
    is_filtered = (
        abs(middle - spectrum.dc_bin) < _OFF_CENTER * spectrum.bn_bins
        and beneath * _FILTER_DEPTH < floor[spectrum.middle_bin]
    )
    return 0 if is_filtered else width


def filter_edge_level(spectrum: ChannelSpectrum, floor: Power) -> float | None:
    """Return the level from which the trace falls steeply, equally far on each side of DC."""
    reach = max(1, round(spectrum.bn_bins / 16))
    levels = smoothed(spectrum.average, reach)
    least = (
        max(float(floor[spectrum.middle_bin]), levels.max() / STOP_BAND_DEPTH**2) * _FILTER_DEPTH
    )
    passband = next(
        (r for r in runs_of(levels > least) if r.start <= spectrum.dc_bin < r.stop), None
    )
    if passband is None:
        return None
    width, middle = passband.stop - passband.start, (passband.start + passband.stop - 1) / 2
    if abs(middle - spectrum.dc_bin) > _FILTER_MISMATCH * width + 1 or width < 4 * reach:
        return None
    knees = []
    for inward in (levels[passband], levels[passband][::-1]):
        has_leveled = inward[reach:] < _KNEE_SLOPE * inward[:-reach]
        knees.append(float(inward[reach + int(has_leveled.argmax())]))
    is_cliff = min(knees) > HUMP * least and max(knees) < HUMP * min(knees)
    return min(knees) if is_cliff else None
