"""Finds the power beside the band that is the licensee's, whatever lies on the other side.

There are two proofs. The IQ may show that the power is a distortion of the licensee's waveform. Or
the power comes and goes with the licensee's bursts, and falls away gradually. A neighbor that is
keyed at the same times has its own waveform, and either rises from a valley or has a flat top.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.detection.coloring import FURTHEST_END
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.bandwidth.symmetry import imbalance
from bandwarden.core.channel.layout import BESIDE
from bandwarden.core.channel.statistics import Tally
from bandwarden.core.spectrum._curves import sliding_max, smoothed, window_sums
from bandwarden.core.spectrum.trace import Power

from .own_spectrum import SIGMAS, OwnSpectrum
from .power import pause_factor

POOREST_IMAGE_REJECTION = 50.0  # 17 dB
_PATH_TILT = 2.0  # 3 dB, by which a path that was not noticed may favor one side
_PER_IMBALANCE = 100  # the factor that a path adds for each unit of imbalance (empirical)
# Distances are in necessary bandwidths.
_SMOOTHING_REACH = 1 / 32
_CENTER_ERROR = {True: 0.03, False: 0.15}  # for a symmetric class, and for a sideband
_BODY = 0.4
_SHOULDER = 0.75  # here splatter is well below the emission's top, and a close neighbor is not
_SHOULDER_DEPTH = 10.0
_LEFT_OUT = 0.005  # of the power, as at one edge of the occupied band
# A station's top is flat within the first factor, and its edge falls by the second in this width.
_FLAT, _EDGE_DEPTH, _EDGE_WIDTH = 2.0, 5.0, 0.3
_RISE = 1.25  # 1 dB; beyond the scatter, such a rise starts another lobe
# The predictable share of splatter that adjoins the band, and of splatter beyond a valley. A
# neighbor with the same symbol clock may reach the first.
_ADJOINING_SHARE, _DETACHED_SHARE = 0.25, 0.5
_MOST_OFF_AIR = 0.05  # of the level during the bursts
_WEAKEST_SWEEP = 0.2  # of the mean power of a noise-like shoulder
_MOST_VARIANCE = 0.5  # relative; a neighbor that is on for two thirds of the sweeps has this much


class OneSide:
    """Lower bounds on the licensee's power outside its band. They include the receiver's own."""

    def __init__(self, own: OwnSpectrum, measurement: Measurement) -> None:
        self._own, self._measurement = own, measurement
        self._bn_bins = own.spectrum.bn_bins
        self._reach = max(1, round(_SMOOTHING_REACH * self._bn_bins))
        self._splatter = measurement.channel_sweeps.impairments.splatter
        self._off_air = measurement.selection.off_air if measurement.selection else None
        self.has_proof = bool(self._splatter or self._off_air) and own.is_faithful
        """Whether `levels` can be anything but 0."""

    @cached_property
    def center(self) -> float:
        """The center of the emission's body. One-sided splatter may have moved `own.center`."""
        own, channel = self._own, self._own.spectrum.channel
        if channel.settings.symmetric:
            is_between_edges = channel.trace == "average" and channel.settings.carrier != "always"
            return own.extent.axis if is_between_edges else own.center
        # A sideband need not fill its band, which moves only as far as needed to hold its power.
        sums = window_sums(own.signal * own.within(own.sure), self._bn_bins)
        places = np.flatnonzero(sums >= sums.max() - _LEFT_OUT * abs(sums.max()))
        return float(places[np.abs(places - own.spectrum.center).argmin()])

    @cached_property
    def center_error_bins(self) -> float:
        return 1 + _CENTER_ERROR[self._own.spectrum.channel.settings.symmetric] * self._bn_bins

    @cached_property
    def receiver_power(self) -> float:
        """The most power that the receiver's own products may have beside the band."""
        own, carriers = self._own, self._own.total
        if self._off_air:  # the products of stations that are keyed alike come and go too
            rise = (own.reading.group.average - self._off_air_levels).sum() / pause_factor(own)
            carriers = max(carriers, rise * own.bin_hz / own.rbw_hz)
        return float(carriers * 10 ** (-own.spectrum.channel.dynamic_range_db / 10))

    @cached_property
    def levels(self) -> Power:
        """The average level in each bin that is proven to be the licensee's."""
        own, proven = self._own, np.zeros(len(self._own.spectrum))
        if not self.has_proof:
            return proven
        adjoining, keyed = np.zeros_like(proven), np.zeros_like(proven)
        for direction in (-1, 1):
            bins = self._beside(direction)
            adjoining[bins] = self._up_to_valley(bins)
            if self._may_be_keyed(direction, bins):
                levels = adjoining[bins] - self._flat_top(bins)
                keyed[bins] = levels * self._is_silent_off_air[bins]
        proven = np.maximum(keyed, self._predicted(adjoining > 0))
        # Smoothing spreads a line or a steep edge into bins that do not hold it.
        proven = np.minimum(proven, own.signal).clip(min=0)
        return np.asarray(proven * own.within(own.usable) / self._path_factor)

    def power(self, first: float, last: float) -> float:
        """Return the proven power between two positions."""
        bins = slice(max(math.ceil(first), 0), max(math.floor(last) + 1, 0))
        return float(self.levels[bins].sum()) * self._own.bin_hz / self._own.rbw_hz

    def likely_power(self, first: float, last: float) -> float:
        """Return `power` without its allowance for the path."""
        return self._path_factor * self.power(first, last) if self.has_proof else 0.0

    def falling_power(self, first: float, last: float) -> float:
        """Return the power between two positions that falls from the band without a valley."""
        own, bins = self._own, self._beside(1 if first > self.center else -1)
        falling = np.minimum.accumulate(smoothed(own.signal, self._reach)[bins]).clip(min=0)
        is_counted = (first <= bins) & (bins <= last) & (self._up_to_valley(bins) > 0)
        return float(falling[is_counted].sum()) * own.bin_hz / own.rbw_hz

    @cached_property
    def _path_factor(self) -> float:
        """The most by which the path may have favored one side over the band."""
        measurement = self._measurement
        if "multipath" not in measurement.flags:
            return _PATH_TILT
        if gain := measurement.path_gain:
            return _PATH_TILT * float(gain.values.max() / max(gain.values.min(), 1e-30))
        # The splatter itself raises that flag, so only the body's shape tells of a path.
        levels, reach = smoothed(self._own.signal, self._reach), round(_BODY * self._bn_bins)
        unlike = imbalance(levels, self.center, reach, self.center_error_bins)
        return _PATH_TILT * (1 + _PER_IMBALANCE * unlike)

    def _beside(self, direction: int) -> NDArray[np.intp]:
        """Return the bins outside the band on one side, the nearest first."""
        edge = round(self.center + direction * self._bn_bins / 2)
        bins = np.arange(len(self._own.spectrum))
        return bins[max(edge, 0) :] if direction > 0 else bins[: max(edge + 1, 0)][::-1]

    @cached_property
    def _bounds(self) -> tuple[Power, Power]:
        """The least and the most power above the floor in each bin, from any transmitter."""
        own = self._own
        levels = smoothed(own.signal, self._reach)
        scatter = SIGMAS * own.scatter((2 * self._reach + 1) * own.bin_hz)
        error = scatter * (levels.clip(min=0) + own.floor.power) + own.noise_uncertainty
        return levels - error - own.overload_level, levels + error

    @cached_property
    def _image(self) -> Power:
        """The most that a mirror image, which also comes and goes with the licensee, may add."""
        spectrum = self._own.reading.spectrum
        bins = np.arange(len(spectrum))
        reflected = np.interp(2 * spectrum.dc_bin - bins, bins, spectrum.average, left=0, right=0)
        return np.asarray(np.maximum(reflected, spectrum.mirrored) / POOREST_IMAGE_REJECTION)

    def _up_to_valley(self, bins: NDArray[np.intp]) -> Power:
        """Return the levels as far as they fall, less the skirt of whatever rises after that."""
        least, most = (bound[bins] for bound in self._bounds)
        lowest = np.minimum.accumulate(most)
        levels = np.minimum(least, lowest) - self._image[bins]
        if len(risen := np.flatnonzero(least > _RISE * lowest.clip(min=0))):
            levels[risen[0] :] = 0
            levels -= max(lowest[risen[0]], 0)
        return np.asarray(levels.clip(min=0))

    def _flat_top(self, bins: NDArray[np.intp]) -> float:
        """Return the level of a flat top that ends steeply, as an overlapping station's does."""
        least, most = (bound[bins] for bound in self._bounds)
        step = round(_EDGE_WIDTH * self._bn_bins)
        at = np.arange(round((FURTHEST_END - 0.5) * self._bn_bins) - step, len(bins) - step)
        is_flat = least[at - step] < _FLAT * most[at]
        ends = at[is_flat & (least[at] > _EDGE_DEPTH * most[at + step].clip(min=0))]
        return _FLAT * float(most[ends].max(initial=0))

    def _may_be_keyed(self, direction: int, bins: NDArray[np.intp]) -> bool:
        """Whether this side has a shoulder that lasts through all of the bursts."""
        if not self._off_air:
            return False
        statistics, (_, most) = self._own.reading.group.statistics, self._bounds
        side = statistics.power_above if direction > 0 else statistics.power_below
        near, far = (round((each - 0.5) * self._bn_bins) for each in (_SHOULDER, BESIDE[1]))
        shoulder, top = bins[near:far], most[self._own.spectrum.around(0.5)].max()
        if not len(shoulder) or _SHOULDER_DEPTH * most[shoulder[0]] > top:
            return False
        is_steady = _variance(side) < _MOST_VARIANCE + _variance(statistics.power)
        # The peaks of speech make a side unsteady, but its weakest sweep still holds the shoulder.
        noise = 2 * self._own.floor.power[bins[:far]].sum()
        mean = most[shoulder].sum() * pause_factor(self._own)
        return is_steady or bool(side.least - noise > _WEAKEST_SWEEP * mean)

    @cached_property
    def _off_air_levels(self) -> Power:
        """The average between the bursts, with all that cleaning removed from it."""
        assert self._off_air
        return sum(self._off_air.removed.values(), self._off_air.spectrum.average)

    @cached_property
    def _is_silent_off_air(self) -> NDArray[np.bool_]:
        own, off_air = self._own, self._off_air
        assert off_air
        # The emission may have been measured over the whole tuning, and the pauses never are.
        start = off_air.spectrum.first_bin - own.spectrum.first_bin
        window, left = slice(start, start + len(off_air.spectrum)), np.zeros(len(own.spectrum))
        left[window] = self._off_air_levels - own.floor.power[window]
        noise = SIGMAS * off_air.spectrum.scatter(2 * self._reach + 1) * own.floor.power
        least, _ = self._bounds
        is_gone = smoothed(left, self._reach) < _MOST_OFF_AIR * least + noise
        return np.asarray(is_gone & (least > 2 * noise) & own.within(window))

    def _predicted(self, adjoins: NDArray[np.bool_]) -> Power:
        """Return the levels that the licensee's waveform explains."""
        own, (least, _) = self._own, self._bounds
        if not self._splatter:
            return np.zeros_like(least)
        share, density = (own.spectrum.sampled(curve, beyond=0) for curve in self._splatter)
        # The IQ is of a few moments, and the average may hold a neighbor that they missed.
        levels = np.minimum(share * least, density * own.total * own.rbw_hz)
        return np.asarray(levels * (share > np.where(adjoins, _ADJOINING_SHARE, _DETACHED_SHARE)))

    def eased(self, limits: Power) -> Power:
        """Return limits that are centered on `own.center`, raised for the error of that center."""
        shift = self.center - self._own.center
        lower, upper = (
            sliding_max(limits, math.ceil(max(direction * shift, 0) + self.center_error_bins))
            for direction in (-1, 1)
        )
        return np.where(np.arange(len(limits)) < self.center, lower, upper)


def _variance(tally: Tally) -> float:
    return (tally.deviation / tally.mean) ** 2 if tally.mean else math.inf
