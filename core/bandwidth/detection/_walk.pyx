"""Searches outward from the middle of the band for the point where the emission ends.

The arrays start at the middle, so their indexes are distances in bins. The constants give distances
in necessary bandwidths and levels as power ratios.
"""

cimport cython
from libc.math cimport INFINITY, log

import numpy as np

from bandwarden.core.bandwidth import thresholds
from bandwarden.core.bandwidth.cleaning.lines import LINE_REACH
from bandwarden.core.spectrum._curves import smoothed
from .side import DROP, FADED, RISE, PEAK_REACH, Ending, Lobe, Side
from .splatter import splatter_reach

# The values without another reason are empirical.
cdef double FAINT_SIGMAS = 1  # a skirt is followed until it is no higher than its own scatter
cdef double CLEAR_SIGMAS = 2  # noise explains a smaller difference at one given bin
cdef double VALLEY_START = 0.35  # a nearer dip is the emission's own
cdef double FADING_REGION = 0.15  # the width over which a faint skirt or neighbor is averaged
cdef double LONGEST_GAP = 0.75  # wider than the nulls between the sidelobes of a lawful emission
cdef double AHEAD = 2  # times the faintest level, for a weak neighbor's mean
cdef double NEGLIGIBLE = thresholds.NOISELESS_DEPTH
cdef double SIDELOBE_LEVEL = 0.12  # -9 dB, 4 dB above the first sidelobe of unshaped keying
cdef double SLOW_SKIRT = 0.25  # a fourth-power skirt falls to 1/e over this share of its distance
cdef double CLIFF = 8  # 9 dB, of the smoothed level over the true one
cdef double SIDELOBE_WIDTH = 0.65  # of the main lobe's width, both measured at half their level
cdef double CARRIER_SPREAD = 1.0 / 32  # by the outline's smoothing
cdef double SIDELOBE_REACH = 0.58  # of the main lobe's distance to its first null


cdef Py_ssize_t place_of_extreme(const double[:] values, Py_ssize_t start, Py_ssize_t stop,
                                 double sign) noexcept:
    cdef Py_ssize_t i, best = start
    for i in range(start, stop):
        best = i if sign * values[i] > sign * values[best] else best
    return best


cdef double mean(const double[:] values) noexcept:
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(values.shape[0]):
        total += values[i]
    return total / values.shape[0]


cdef double decay(const double[:] levels, double level):
    """Return the number of bins over which `levels`, rising from `level`, grow by a factor of e."""
    cdef Py_ssize_t bins = 0
    cdef double risen = DROP * level
    if not level:
        return 1
    while bins < levels.shape[0] and not levels[bins] >= risen:
        bins += 1
    if bins == levels.shape[0]:
        bins = place_of_extreme(levels, 0, bins, 1)
    return max(bins, 1) / log(max(levels[bins] / level, <double>RISE))


@cython.final
cdef class Walk:
    cdef object spectrum, outline, first_lobe
    cdef const double[:] levels, deviations, power, least_level, noise, ahead
    cdef double[::1] highest, faint
    cdef Py_ssize_t direction, count, peak_bin
    cdef double ripple
    cdef bint has_floor
    cdef readonly Py_ssize_t main_reach

    def __init__(self, spectrum, floor, signal, outline, Py_ssize_t direction):
        cdef Py_ssize_t i
        self.spectrum, self.outline, self.direction = spectrum, outline, direction
        self.ripple, self.has_floor = floor.ripple, floor.is_seen
        outward = slice(spectrum.middle_bin, None, direction)
        self.levels, self.deviations = outline.levels[outward], outline.deviations[outward]
        self.power, self.noise = signal.power[outward], signal.noise[outward]
        self.least_level, self.count = outline.least_level[outward], self.levels.shape[0]
        self.highest, self.faint = np.empty(self.count), np.empty(self.count)
        cdef const double[:] uncertainty = signal.uncertainty[outward]
        cdef double high = outline.top, faint = floor.deviation + self.ripple
        faint += FAINT_SIGMAS * spectrum.scatter(FADING_REGION * spectrum.bn_bins)
        for i in range(self.count):
            high = self.highest[i] = max(high, self.levels[i])
            self.faint[i] = faint * self.noise[i] + uncertainty[i] + high / NEGLIGIBLE
        # A weak neighbor shows only in the mean of the bins ahead.
        reach = round(FADING_REGION * spectrum.bn_bins)
        self.ahead = smoothed(outline.levels[outward], reach)[reach:]
        # A neighbor's skirt has faint peaks in the band, which must not move the start outward.
        for peak_bin in outline.peak_bins:
            if outline.levels[peak_bin] * FADED > outline.top:
                self.peak_bin = max(self.peak_bin, (peak_bin - spectrum.middle_bin) * direction)
        self.peak_bin = max(self.peak_bin, splatter_reach(spectrum, direction))
        i = min(max(self.peak_bin, round(VALLEY_START * spectrum.bn_bins)), self.count - 1)
        self.first_lobe = self.next_lobe(i)
        self.main_reach = self.first_lobe.valley if self.first_lobe else self.count - 1
        while i < self.main_reach and not self.levels[i] < self.deviations[i]:
            i += 1
        self.main_reach = min(i, self.main_reach)

    def to_end(self, double axis):
        cdef Py_ssize_t start = self.peak_bin, null = self.main_reach
        cdef double last_level = INFINITY
        lobe = self.first_lobe
        while lobe and lobe.level < last_level and self.is_sidelobe(lobe, null, axis):
            start, null = lobe.top, lobe.top + lobe.width
            last_level = lobe.level + CLEAR_SIGMAS * self.deviations[start]
            lobe = self.next_lobe(start)
        cdef Py_ssize_t limit = lobe.valley if lobe else self.count - 1
        cdef Py_ssize_t end = min(self.last_gain(start, limit) + 1, limit)
        cdef double level = max(self.levels[end], 0)
        cdef bint has_sidelobes = last_level < INFINITY
        ending = Ending.FLOOR
        cdef double least = CLEAR_SIGMAS * self.deviations[limit] + self.faint[limit]
        if lobe and self.levels[limit] > least:
            ending, end, level = Ending.VALLEY, limit, self.levels[limit]
        elif not lobe and self.runs_on(end):
            ending = Ending.OPEN
        elif self.spectrum.channel.trace == "average":  # smoothing spreads a steep edge outward
            level = min(level, DROP * max(self.power[max(end - 1, 0)], self.power[end]))
        if ending is Ending.FLOOR and self.is_past_cliff(end, level):
            level = 0
        level = max(level, self.faint[end] - self.ripple * self.noise[end])
        own_decay = decay(self.levels[end::-1], level)
        start, limit = round(0.8 * end), lobe.top + 1 if lobe else self.count
        cdef double last = mean(self.levels[start:end + 1])
        if has_sidelobes or (ending is Ending.FLOOR and FADED * last < self.highest[end]):
            # Sidelobes continue beyond the point at which the search stopped.
            own_decay = max(own_decay, SLOW_SKIRT * end)
            level = max(level, last / 2) if has_sidelobes else level
        other_decay = decay(self.levels[end:limit], level)
        return Side(ending, end, level, own_decay, other_decay, lobe, has_sidelobes)

    cdef bint is_past_cliff(self, Py_ssize_t end, double level):
        """Whether `level` is no skirt, but the emission's top, smoothed over a sheer edge."""
        cdef double seen = max(self.power[end], self.least_level[end])
        return level > CLIFF * seen and FADED * level > self.highest[end]

    cdef Py_ssize_t last_gain(self, Py_ssize_t start, Py_ssize_t limit):
        """Return the end that includes the most power beyond what the floor's error could add."""
        cdef Py_ssize_t i, best = start, raised = start
        cdef double gain = 0, most = -INFINITY, longest_gap
        longest_gap = LONGEST_GAP * max(self.spectrum.bn_bins, 2 * self.main_reach)
        for i in range(start, limit + 1):
            gain += self.power[i] - self.faint[i]
            if gain > most:
                best, most, raised = i, gain, i
            elif self.levels[i] > self.least_level[i]:
                raised = i
            elif i - raised > longest_gap:  # whatever lies further out is a faint neighbor
                break
        return best

    cdef next_lobe(self, Py_ssize_t start):
        cdef Py_ssize_t i, width = 0, foot = self.next_climb(start), stop = foot
        cdef double high = -INFINITY
        if foot == self.count:
            return None
        while stop < self.count and not self.levels[stop] < max(high, self.levels[stop]) / 2:
            high, stop = max(high, self.levels[stop]), stop + 1
        cdef Py_ssize_t valley = place_of_extreme(self.levels, start, foot, -1)
        cdef Py_ssize_t top = place_of_extreme(self.levels, foot, stop, 1)
        for i in range(valley, stop):
            width += self.levels[i] >= self.levels[top] / 2
        return Lobe(valley, top, self.levels[top], width)

    cdef Py_ssize_t next_climb(self, Py_ssize_t start):
        """Return where the levels rise significantly from a valley, or `count` if they never do."""
        cdef Py_ssize_t i
        cdef double lowest = INFINITY, rise = self.outline.least_rise, drop = DROP, least, ahead
        for i in range(start, self.count):
            lowest = max(min(lowest, self.levels[i]), 0)
            if not drop * lowest < self.highest[start]:
                continue
            least = self.least_level[i] + self.highest[i] / NEGLIGIBLE + self.ripple * self.noise[i]
            if self.levels[i] > rise * lowest + least:
                return i
            ahead = min(self.levels[i], self.ahead[i] if i < self.ahead.shape[0] else 0)
            if ahead > rise * lowest + self.deviations[i] + AHEAD * self.faint[i]:
                return i
        return self.count

    cdef bint is_sidelobe(self, lobe, Py_ssize_t null, double axis):
        """Whether a lobe is a sidelobe of the emission.

        A sidelobe is faint, is narrower and closer than a neighbor, and has a counterpart on the
        other side.
        """
        spectrum, outline, settings = self.spectrum, self.outline, self.spectrum.channel.settings
        shift = self.direction * (axis - spectrum.middle_bin)
        reach = SIDELOBE_REACH * (self.main_reach - shift)
        if not settings.symmetric or max(lobe.width, lobe.top - null) > reach:
            return False
        if settings.carrier != "always" or spectrum.channel.is_keyed:
            if lobe.width > SIDELOBE_WIDTH * self.main_width(shift):
                return False
        opposite = round(2 * axis - spectrum.middle_bin - self.direction * lobe.top)
        near = slice(max(0, opposite - 2), max(0, opposite + 3))
        deviation = outline.deviations[near].max(initial=self.deviations[<Py_ssize_t>lobe.top])
        counterpart = outline.levels[near].max(initial=0)
        counterpart += CLEAR_SIGMAS * min(deviation, lobe.level)
        highest = self.highest[<Py_ssize_t>lobe.valley]
        return lobe.level < min(SIDELOBE_LEVEL * highest, RISE * counterpart)

    cdef double main_width(self, double shift):
        """Return the main lobe's width at half its level, leaving out a carrier's line."""
        main, top = np.asarray(self.levels[:self.main_reach + 1]), self.outline.top
        if self.spectrum.channel.is_keyed:
            beside = round(shift + LINE_REACH + CARRIER_SPREAD * self.spectrum.bn_bins)
            top = main[max(0, beside):].max(initial=0)
        return 2 * (np.flatnonzero(main >= top / 2).max(initial=0) + 1 - shift)

    cdef bint runs_on(self, Py_ssize_t end):
        """Whether the trace ends before the emission has reached the floor or faded."""
        cdef Py_ssize_t last = self.count - 1
        cdef Py_ssize_t bins = max(1, min(round(PEAK_REACH * self.spectrum.bn_bins),
                                          self.count // 8))
        if self.has_floor:
            least = max(self.highest[last] / FADED, CLEAR_SIGMAS * self.deviations[last])
            return end >= last - bins and mean(self.levels[self.count - bins:]) > least
        outward = self.spectrum.average[self.spectrum.middle_bin::self.direction]
        return mean(outward[self.count - bins:]) * FADED > outward.max()
