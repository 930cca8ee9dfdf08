"""Finds the comb of lines of a tone-modulated emission, so its gaps are not taken for edges."""

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.symmetry import AM_MISMATCH, TEETH_MISMATCH, levels_match
from bandwarden.core.bandwidth.thresholds import NEGLIGIBLE_SHARE
from bandwarden.core.channel.channel_spectrum import ChannelSpectrum
from bandwarden.core.spectrum._curves import sliding_max
from bandwarden.core.spectrum.trace import Power, padded

from .lines import LINE_REACH, Lines

_GRID_SLACK_BINS = 1.5  # two lines rounded to their bins are up to one bin off, plus a margin
# Spacings are in necessary bandwidths, and empirical. Lines further apart than the first could be
# neighbors' carriers, unless they mirror each other. Beyond the second, they must clearly be AM.
_PLAIN_SPACING, _MIRRORED_SPACING = 0.5, 0.95
_OFF_CENTER = 0.2  # necessary bandwidths; a nearer line may be the carrier (empirical)
_LINE_BINS = LINE_REACH + 1  # the first bin beyond a line
_FEWEST_TEETH = 3  # any two lines are evenly spaced
_TEETH_WITHOUT_CARRIER = 5  # two pairs, and the null of the carrier between them
_EMPTY = 0.02  # of a sideband's level; the trace beside a single tone stays lower (empirical)
_COLOR_SUBCARRIERS_HZ = (4.433619e6, 3.579545e6)  # PAL and NTSC
_AM_SIDEBAND = 0.27  # of the carrier's power; 100% modulation gives a quarter


def find_teeth(spectrum: ChannelSpectrum, lines: Lines) -> list[int]:
    """Return the bins of the lines of a comb through the licensed band, or an empty list."""
    if spectrum.channel.settings.emission_class[::2] == "CF":
        return _television_carriers(spectrum)
    if len(lines.bins) < 2:
        return []
    return _mirrored_teeth(spectrum, lines) or _close_teeth(spectrum, lines)


def _television_carriers(spectrum: ChannelSpectrum) -> list[int]:
    """Return the vision carrier and its color subcarrier, which would pass for another station."""
    band, average = spectrum.around(0.5), spectrum.average
    carrier = band.start + int(average[band].argmax())
    for hertz in _COLOR_SUBCARRIERS_HZ:
        distance = round(hertz / spectrum.channel_sweeps.bin_hz)
        first = max(carrier + distance - _LINE_BINS, 0)
        near = average[first : carrier + distance + _LINE_BINS + 1]
        if len(near) > 2 * _LINE_BINS:
            at = first + int(near.argmax())
            if abs(at - carrier - distance) <= _GRID_SLACK_BINS + 1:
                return [carrier, at]
    return []


def _close_teeth(spectrum: ChannelSpectrum, lines: Lines) -> list[int]:
    is_near = np.abs(lines.bins - spectrum.center) <= _MIRRORED_SPACING * spectrum.bn_bins
    near, powers = lines.bins[is_near], lines.powers[is_near]
    if len(near) < _FEWEST_TEETH:
        return []
    # Faint spurs and harmonics must not set the spacing.
    near = near[powers >= min(NEGLIGIBLE_SHARE * powers.max(), np.sort(powers)[-_FEWEST_TEETH])]
    spacing = float(np.sort(np.diff(near))[(len(near) - 2) // 2])
    middle = int(near[np.abs(near - spectrum.center).argmin()])
    teeth = _through(lines.bins, middle, spacing)
    return (
        teeth
        if len(teeth) >= _FEWEST_TEETH and spacing <= _PLAIN_SPACING * spectrum.bn_bins
        else []
    )


def _mirrored_teeth(spectrum: ChannelSpectrum, lines: Lines) -> list[int]:
    """Return a comb of lines as far apart as channels, if they mirror each other."""
    strong = lines.powers > NEGLIGIBLE_SHARE * lines.powers.max(initial=0)
    bins, powers = lines.bins[strong], lines.powers[strong]
    distances = (bins - spectrum.center) / spectrum.bn_bins
    below, above = np.flatnonzero(distances < -_OFF_CENTER), np.flatnonzero(distances > _OFF_CENTER)
    if not len(below) or not len(above) or len(bins) - len(below) - len(above) > 1:
        return []
    lower, upper = below[-1], above[0]
    middle, spacing = (bins[lower] + bins[upper]) / 2, (bins[upper] - bins[lower]) / 2
    pair = powers[lower], powers[upper]
    if not levels_match(*pair, TEETH_MISMATCH):
        return []
    teeth = _through(lines.bins, round(middle), spacing)
    has_carrier = abs(bins[lower + 1] - middle) <= _GRID_SLACK_BINS
    if spacing <= _MIRRORED_SPACING * spectrum.bn_bins:
        return teeth if has_carrier or len(teeth) >= _TEETH_WITHOUT_CARRIER else []
    is_am = spectrum.channel.settings.carrier == "always"
    is_am = is_am and levels_match(*pair, AM_MISMATCH)
    is_am = is_am and max(pair) < _AM_SIDEBAND * powers[lower + 1]
    # A single tone leaves nothing between the lines, whereas a station between two neighbors has
    # its own sidebands there.
    between = spectrum.average[bins[lower] + _LINE_BINS : bins[lower + 1] - _LINE_BINS]
    is_am = is_am and len(between) > 0 and between.max() < _EMPTY * spectrum.average[bins[lower]]
    return teeth if is_am else []


def _through(lines: NDArray[np.intp], middle: int, spacing: float) -> list[int]:
    return [*reversed(_follow(lines, middle, -spacing)), middle, *_follow(lines, middle, spacing)]


def bridge_comb(levels: Power, teeth: list[int]) -> Power:
    """Return `levels` with the gaps between the comb's lines filled in."""
    if not teeth:
        return levels
    # Any Bessel line, or two in a row, may be near its null.
    threes = sliding_max(padded(levels[teeth], 1), 1)
    heights = np.minimum(threes[:-2], threes[2:])
    between = np.arange(teeth[0], teeth[-1] + 1)
    envelope = levels.copy()
    bridge = np.exp(np.interp(between, teeth, np.log(heights.clip(min=1e-300))))
    envelope[between] = np.maximum(levels[between], bridge)
    return envelope


def _follow(lines: NDArray[np.intp], start: int, step: float) -> list[int]:
    """Return the lines that continue the grid from `start`. Single lines may be missing."""
    found: list[int] = []
    last, steps = start, 1
    while steps <= 2:
        misses = np.abs(lines - (last + steps * step))
        nearest = int(lines[misses.argmin()])
        if misses.min() <= steps * _GRID_SLACK_BINS and (nearest - last) * step > 0:
            last, steps = nearest, 1
            found.append(last)
        else:
            steps += 1
    return found
