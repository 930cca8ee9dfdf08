"""Estimates how much of an on-air trace is the licensee's power, with lower and upper bounds."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bandwarden.core.bandwidth.detection.side import Ending
from bandwarden.core.bandwidth.estimation.estimate import Estimate
from bandwarden.core.bandwidth.noise.plateau import find_plateau
from bandwarden.core.bandwidth.pipeline.measurement import Measurement
from bandwarden.core.bandwidth.pipeline.shoulders import with_shoulders
from bandwarden.core.spectrum._curves import window_sums
from bandwarden.core.spectrum.trace import Power
from bandwarden.core.spectrum.window import CORRELATED_BINS

SIGMAS = 4  # generous, because a mask or a sliding window makes hundreds of comparisons
# A lower bound under this share of the estimate means that two stations may have merged.
_SURE_WIDTH = 0.8
# Each clipped value adds this share of full-scale power, three times a Gaussian signal's error.
_CLIPPING_ERROR = 0.1


class Bounded(NamedTuple):
    """A best estimate with its lower and upper bounds."""

    best: float
    low: float
    high: float
    """Infinite if there is no upper bound."""


class OwnSpectrum:
    """The licensee's part of a measured spectrum.

    Positions are bins of the spectrum. Offsets are in hertz from the emission's own center.
    """

    def __init__(self, measurement: Measurement, usable_share: float) -> None:
        assert measurement.estimate
        assert measurement.reading
        reading = measurement.reading
        self.reading, self.estimate, detection = reading, measurement.estimate, reading.detection
        self.spectrum = spectrum = detection.spectrum
        self.bin_hz, self.rbw_hz = spectrum.channel_sweeps.bin_hz, spectrum.channel_sweeps.rbw_hz
        self.fidelity = spectrum.channel_sweeps.fidelity
        self.level_uncertainty = 10 ** (self.fidelity.uncertainty_db / 10)
        self.bn_hz = spectrum.channel.necessary_bandwidth_hz
        self.shift_hz = float(_shift_hz(measurement, self.estimate))
        self.center = spectrum.center + self.shift_hz / self.bin_hz
        plateau = find_plateau(spectrum, detection.floor, self.center)
        if plateau and plateau.is_own:
            detection = with_shoulders(detection, plateau)
        self.floor_may_be_own = plateau is not None and not plateau.is_own
        emission = detection.emission
        assert emission
        self.extent = emission.extent
        self.sure, self.possible = (
            emission.attribution.sure_bins,
            emission.attribution.possible_bins,
        )
        self.floor, self.signal = detection.floor, detection.average.power
        size = spectrum.channel_sweeps.layout.fft_size
        rim = math.ceil(size * (1 - usable_share) / 2)
        self.usable_of_tuning = usable = spectrum.channel_sweeps.layout.view or slice(
            rim, size - rim
        )
        self.usable = slice(
            max(usable.start - spectrum.first_bin, 0),
            max(min(usable.stop - spectrum.first_bin, len(spectrum)), 0),
        )
        is_whole = self.estimate.hz <= self.bn_hz or (
            self.estimate.low_hz > _SURE_WIDTH * self.estimate.hz
        )
        self.is_overloaded = measurement.is_overloaded
        self.is_faithful = (
            emission.attribution.is_own
            and not self.is_overloaded
            and "intermodulation" not in measurement.flags
        )
        """Whether the emission is the licensee's, and the receiver has not reshaped it."""
        self.can_prove_violation = (
            self.is_faithful and is_whole and "multipath" not in measurement.flags
        )
        self._bin_scatter = spectrum.scatter() / math.sqrt(
            spectrum.statistics.effective_sweep_share
        )
        # Power up to this much above the floor may still be noise.
        uncertainty_share = self.floor.highest - 1 + SIGMAS * self.floor.deviation
        self.noise_uncertainty = uncertainty_share * self.floor.power + spectrum.uncertainty
        self._sums = _running_sums(self.signal * (self.bin_hz / self.rbw_hz))
        self._uncertainty_sums = _running_sums(self.noise_uncertainty)

    @cached_property
    def total(self) -> float:
        """The emission's total power."""
        return max(self.power(self.sure.start - 0.5, self.sure.stop - 0.5), 1e-300)

    @cached_property
    def total_uncertainty(self) -> float:
        """The factor by which the total is higher if the removed DC line was the emission's own."""
        at = self.spectrum.dc_bin
        if not self.sure.start <= at < self.sure.stop:
            return 1.0
        return (
            1
            + max(float(self.reading.spectrum.average[at] - self.spectrum.average[at]), 0)
            / self.total
        )

    @cached_property
    def neighbor_level(self) -> float:
        """An upper bound on a neighbor's skirt within the emission.

        The skirt may be all of the power in a valley, and is no higher further from the neighbor.
        """
        ends = zip(self.extent.sides, (self.sure.start, self.sure.stop - 1), strict=True)
        is_cut = self.sure != self.extent.bins
        levels = (self.signal[at] for side, at in ends if is_cut or side.ending is Ending.VALLEY)
        return max(0.0, float(max(levels, default=0)))

    @cached_property
    def overload_level(self) -> float:
        """The level that clipped values in the kept sweeps may have spread over the band."""
        channel_sweeps = self.spectrum.channel_sweeps
        values = 2 * channel_sweeps.layout.fft_size * self.reading.group.frames
        share = channel_sweeps.tuning_spectrum.clipped_values / values
        return _CLIPPING_ERROR * share * min(self.rbw_hz / self.bn_hz, 1)

    def scatter(self, width_hz: float) -> float:
        """Return the relative standard deviation of a noise-like signal's power in that width."""
        return self._bin_scatter / math.sqrt(max(1, width_hz / self.bin_hz / CORRELATED_BINS))

    def position(self, offset_hz: float) -> float:
        return self.center + offset_hz / self.bin_hz

    def power(self, first: float, last: float) -> float:
        """Return the power above the floor between two positions, from any transmitter."""
        return self._below(last) - self._below(first) if last > first else 0.0

    def band(self, lower_hz: float, upper_hz: float) -> Bounded:
        """Return the licensee's power between two offsets. The upper bound includes neighbors."""
        first, last = self.position(lower_hz), self.position(upper_hz)
        inner = max(first, self.sure.start - 0.5), min(last, self.sure.stop - 0.5)
        best, uncertainty = max(self.power(*inner), 0), self.uncertainty(*inner)
        foreign = (self.neighbor_level + self.overload_level) * self.rbws(*inner)
        low = max(best - uncertainty - foreign, 0) * self.can_prove_violation
        if first < self.usable.start - 0.5 or last > self.usable.stop - 0.5:
            return Bounded(best, low, math.inf)
        if inner == (first, last):
            return Bounded(best, low, best + uncertainty)
        return Bounded(
            best, low, max(best, self.power(first, last)) + self.uncertainty(first, last)
        )

    def uncertainty(self, first: float, last: float) -> float:
        """Return the uncertainty of the power between two positions, from noise and floor error."""
        start, stop = max(round(first), 0), min(round(last) + 1, len(self.signal))
        if last <= first or stop <= start:
            return 0.0
        levels = self.spectrum.average[start:stop]
        scatter = self.scatter((last - first) * self.bin_hz)
        random_error = SIGMAS * scatter * math.sqrt(levels.dot(levels) / (stop - start))
        of_floor = (self._uncertainty_sums.item(stop) - self._uncertainty_sums.item(start)) / (
            stop - start
        )
        return (random_error + of_floor) * self.rbws(first, last)

    def offset_leaving(self, power: float, direction: int, bins: slice) -> float:
        """Return the offset beyond which that much of the power in `bins` lies."""
        sums = self._sums[bins.start : bins.stop + 1]
        tail = np.maximum.accumulate(sums - sums[0] if direction < 0 else sums[-1] - sums[::-1])
        inward = float(np.interp(power, tail, np.arange(len(tail))))
        position = bins.start - 0.5 + inward if direction < 0 else bins.stop - 0.5 - inward
        return float(position - self.center) * self.bin_hz

    def in_bandwidth(self, levels: Power, width_hz: float) -> Power:
        """Return the power in a sliding window, or the trace itself if the RBW is as wide."""
        if width_hz <= self.rbw_hz:
            return levels
        sums = window_sums(levels, width_hz / self.bin_hz)
        # A window barely wider than the RBW would cut off the flanks of a line.
        return np.asarray(np.maximum(sums * (self.bin_hz / self.rbw_hz), levels))

    def within(self, bins: slice) -> NDArray[np.bool_]:
        inside = np.zeros(len(self.spectrum), bool)
        inside[bins] = True
        return inside

    def rbws(self, first: float, last: float) -> float:
        """Return the distance between two positions in resolution bandwidths."""
        return max(last - first, 0) * self.bin_hz / self.rbw_hz

    def _below(self, position: float) -> float:
        place, sums = position + 0.5, self._sums
        if not 0 < place < len(sums) - 1:
            return sums.item(-1) if place > 0 else 0.0
        whole = int(place)
        before, after = sums.item(whole), sums.item(whole + 1)
        return before + (after - before) * (place - whole)


def decibels(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-30))


def _running_sums(levels: Power) -> Power:
    sums = np.zeros(len(levels) + 1)
    levels.cumsum(out=sums[1:])
    return sums


def _shift_hz(measurement: Measurement, estimate: Estimate) -> float:
    """Return the offset by which the limits move to follow the emission.

    A frequency error is judged by the frequency check, and it may be the sensor's own.
    """
    if measurement.channel.settings.symmetric and measurement.center:
        return measurement.center.offset_hz
    # A sideband need not fill its band, so the band moves only as far as needed to contain it.
    middle_hz = (estimate.lower_edge_hz + estimate.upper_edge_hz) / 2
    room_hz = max(measurement.channel.necessary_bandwidth_hz - estimate.hz, 0) / 2
    return middle_hz - min(max(middle_hz, -room_hz), room_hz)
