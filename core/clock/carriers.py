"""Finds the emissions in a tuning's average spectrum, wherever they lie."""

import math
from typing import NamedTuple

import numpy as np

from bandwarden.core.channel.channel_sweeps import ChannelSweeps
from bandwarden.core.channel.layout import TOO_CLOSE
from bandwarden.core.spectrum._curves import sliding_max, smoothed
from bandwarden.core.spectrum.trace import Power, quantile
from bandwarden.core.spectrum.window import CORRELATED_BINS

# Distances are in the bandwidth that is looked for, and levels are power ratios.
_SMOOTHING_REACH = 1 / 8  # This bridges the lines of a tone, but not a guard band.
_FARTHEST_EDGE = 4.0  # A wider hump is the floor's shape, or another kind of service.
_FARTHEST_SIDELOBE = 16.0  # Those of unshaped keying are 40 dB down there.
_LEAST_TOP = 3.0  # times the floor; a lower peak may be the receiver's passband ripple
_EDGE_DROP = 100.0  # Less than 1% of the power lies beyond a drop of 20 dB.
_VALLEY = 2.0  # A shallower dip is ripple on one emission.
_SIDELOBE_DROP = 10.0  # The highest sidelobes, those of unshaped keying, are 13 dB down.
_IMAGE_REJECTION = 50.0  # 17 dB, the poorest that a receiver has
_SIGMAS = 5
_LINE_REACH_BINS = 3  # the main lobe of the window
_LINE_SHARE = 0.95
_MULTIPATH_SHIFT = 0.02  # the share of its width by which the path may move a center of power


class Carrier(NamedTuple):
    """An emission, at the frequencies that the receiver's clock gives it."""

    center_hz: float
    lower_hz: float
    upper_hz: float
    uncertainty_hz: float
    """The uncertainty of the center."""
    is_line: bool = False
    """Whether it has no modulation, and so may be a spur."""

    @property
    def width_hz(self) -> float:
        return self.upper_hz - self.lower_hz


class _Hump(NamedTuple):
    first: int
    last: int
    top: float

    @property
    def middle(self) -> float:
        return (self.first + self.last) / 2


def find_carriers(sweeps: ChannelSweeps, first_hz: float, bandwidth_hz: float) -> list[Carrier]:
    """Return the emissions of about this bandwidth, lowest first. Bin 0 lies at `first_hz`.

    The DC spike, mirror images and sidelobes are left out.
    """
    tuning, is_iq = sweeps.tuning_spectrum, sweeps.analyzer is None
    if not tuning.sweeps:
        return []
    power = _without_dc(tuning.average) if is_iq else tuning.average
    bins = max(bandwidth_hz / sweeps.bin_hz, 1 / _SMOOTHING_REACH)
    reach = round(_SMOOTHING_REACH * bins)
    levels, floor = smoothed(power, reach), tuning.quiet_power
    scatter = 1 / math.sqrt(_averages(sweeps) * max(1, (2 * reach + 1) / CORRELATED_BINS))
    humps = _paired(_humps(levels, floor, 1 + _SIGMAS * scatter, bins), bins)
    middles = np.array([hump.middle for hump in humps])
    carriers = []
    for hump in humps:
        near = slice(*middles.searchsorted(hump.middle + _FARTHEST_SIDELOBE * bins * np.r_[-1, 1]))
        is_sidelobe = any(_is_sidelobe(hump, parent, levels) for parent in humps[near])
        if not (is_sidelobe or (is_iq and _is_image(hump, levels))):
            excess = (power[hump.first : hump.last + 1] - floor).clip(min=0)
            lowest_hz = first_hz + hump.first * sweeps.bin_hz
            carriers += (
                [_carrier(excess, lowest_hz, sweeps.bin_hz, scatter)] if excess.any() else []
            )
    return carriers


def _averages(sweeps: ChannelSweeps) -> float:
    tuning = sweeps.tuning_spectrum
    if analyzer := sweeps.analyzer:
        return analyzer.averages_per_sweep * max(1, analyzer.independent_share * tuning.sweeps)
    return max(1, tuning.frames * sweeps.framing.independent_share)


def _without_dc(average: Power) -> Power:
    power, below, above = average.copy(), *(len(average) // 2 + n for n in (-4, 4))
    if below >= 0 and above < len(power):
        spike = power[below + 1 : above]
        np.minimum(spike, max(power[below], power[above]), out=spike)
    return power


def _humps(levels: Power, floor: float, noise_ratio: float, bins: float) -> list[_Hump]:
    """Return the peaks that fall away on both sides, in rising order of frequency."""
    is_peak = levels >= sliding_max(levels, max(1, round(bins / 4)))
    peaks = np.flatnonzero(is_peak & (levels > _LEAST_TOP * noise_ratio * floor))
    is_taken, humps = np.zeros(len(levels), bool), []
    for peak in peaks[np.argsort(-levels[peaks])].tolist():
        if is_taken[peak]:
            continue
        below, above = (
            _edge(levels[peak::step][: round(_FARTHEST_EDGE * bins)], floor, _VALLEY * noise_ratio)
            for step in (-1, 1)
        )
        if below and above:
            is_taken[peak - below : peak + above + 1] = True
            humps.append(_Hump(peak - below, peak + above, float(levels[peak])))
    return sorted(humps, key=lambda hump: hump.middle)


def _edge(outward: Power, floor: float, valley: float) -> int | None:
    """Return the distance from a peak to its foot, or None if it has none on this side."""
    top, lowest = outward[0], np.minimum.accumulate(outward)
    foot = max(top / _EDGE_DROP, min(_VALLEY * floor, math.sqrt(top * floor)))
    is_end = (outward < foot) | (outward > np.minimum(valley * lowest, top))
    end = int(is_end.argmax())
    if not is_end[end] or (outward[end] >= foot and lowest[end] * valley > top):
        return None
    return int(outward[: end + 1].argmin())


def _paired(humps: list[_Hump], bins: float) -> list[_Hump]:
    """Join equal humps that are too close to be two stations, such as the tones of FSK."""
    joined: list[_Hump] = []
    for hump in humps:
        last = joined[-1] if joined else None
        if last and hump.middle - last.middle < TOO_CLOSE * bins and _match(hump.top, last.top):
            joined[-1] = _Hump(min(last.first, hump.first), max(last.last, hump.last), last.top)
        else:
            joined.append(hump)
    return joined


def _is_sidelobe(hump: _Hump, parent: _Hump, levels: Power) -> bool:
    """Whether a much stronger emission reaches out to the hump, and as far on its other side."""
    if parent.top < _SIDELOBE_DROP * hump.top:
        return False
    first, last = (round(2 * parent.middle - end) for end in (hump.last, hump.first))
    opposite = levels[max(first, 0) : max(last + 1, 0)].max(initial=0)
    if not _match(hump.top, opposite):
        return False
    between = levels[slice(*sorted((round(parent.middle), round(hump.middle))))]
    return not len(between) or _VALLEY * quantile(between, 0.5) > hump.top


def _is_image(hump: _Hump, levels: Power) -> bool:
    own = levels[hump.first : hump.last + 1]
    opposite = levels.take(-np.arange(hump.first, hump.last + 1), mode="wrap")
    return bool(opposite[own.argmax()] > _IMAGE_REJECTION * hump.top)


def _match(one: float, other: float) -> bool:
    return bool(max(one, other) < _VALLEY * min(one, other))


def _carrier(excess: Power, lowest_hz: float, bin_hz: float, scatter: float) -> Carrier:
    shares = excess / excess.sum()
    center, top = float(shares @ np.arange(len(shares))), int(shares.argmax())
    first, last = shares.cumsum().searchsorted([0.005, 0.995]).tolist()
    in_line = shares[max(0, top - _LINE_REACH_BINS) : top + _LINE_REACH_BINS + 1].sum()
    return Carrier(
        lowest_hz + center * bin_hz,
        lowest_hz + first * bin_hz,
        lowest_hz + last * bin_hz,
        ((_MULTIPATH_SHIFT + scatter / 4) * (last - first) + 0.25) * bin_hz,
        bool(in_line > _LINE_SHARE),
    )
