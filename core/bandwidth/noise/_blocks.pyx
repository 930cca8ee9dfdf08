"""Searches for the noise floor in a spectrum's block means, outward from the band's middle.

Distances are in blocks, and levels are power ratios. Side 0 lies below the middle.
"""

cimport cython
from libc.math cimport INFINITY, ceil, exp, fabs, log, sqrt

import numpy as np

from bandwarden.core.bandwidth import thresholds
from bandwarden.core.spectrum._curves import outward_means
from bandwarden.core.channel.layout import BESIDE
from bandwarden.core.spectrum.trace import quantile

# The values without another reason are empirical.
cdef enum:
    BLOCKS_PER_BANDWIDTH = 16  # fine enough to find the gap between two channels
    FIRST_BLOCK = 8  # the edge of the licensed band
    SHORTEST_REGION = 4  # two blocks in each of the halves that are compared
    POOLED_BLOCKS = 32  # two bandwidths, over which a floor is taken to be straight
    SLOPES_TRIED = 24  # in each direction
    GENTLE_SLOPES = 4  # the first of those

cdef double HIGHEST_PLATEAU = 10  # weak sidebands stand less than this above the floor
cdef double STEEPEST_TILT = log(4) / <double>BLOCKS_PER_BANDWIDTH  # 6 dB over a bandwidth
cdef double CHANCE_TILT = 0.1  # of a block's scatter; noise alone gives about half this slope
cdef double SLOPE_STEP = 0.04  # the change in log level from one side to the other
cdef double FLAT = 0.05  # 0.2 dB, by which a floor may vary beyond its scatter
cdef double SIDES_MISMATCH = 0.15  # 0.6 dB, by which it may differ between the two sides
cdef double SIGMAS = thresholds.SLACK_SIGMAS
cdef double DROP = 6  # a floor lies this many times below the emission
cdef double NEAR_QUIET = 2  # or within 3 dB of the captured band's lower quartile
cdef double NEGLIGIBLE = thresholds.NOISELESS_DEPTH
cdef double SPEECH_CREST = 1.25  # times the crest factor of noise
cdef double SPEECH_SWING = 1.5  # times the variation of noise from sweep to sweep


@cython.final
cdef class FlatRegion:
    cdef Py_ssize_t side, start, stop
    cdef readonly double level


cdef inline double position(Py_ssize_t side, double block) noexcept:
    return block + 0.5 if side else -block - 0.5


cdef inline double seen(double level) noexcept:
    return level if level < INFINITY else 0


@cython.final
cdef class Blocks:
    cdef object spectrum
    cdef double[:, ::1] levels  # with the tilt removed
    cdef object splatter  # each block's share, if the emission has any
    cdef Py_ssize_t count, first, shortest, middle_bin, dc_bin
    cdef double scatter, tilt
    cdef readonly Py_ssize_t bins
    cdef readonly double lowest

    def __init__(self, spectrum):
        cdef Py_ssize_t side, block
        self.spectrum, self.middle_bin, self.dc_bin = spectrum, spectrum.middle_bin, spectrum.dc_bin
        block_bins = spectrum.bn_bins / <double>BLOCKS_PER_BANDWIDTH
        self.bins = max(1, round(block_bins))
        self.first = max(1, round(<double>FIRST_BLOCK * block_bins / self.bins))
        self.scatter = spectrum.scatter(self.bins)
        # With few sweeps, a region must be longer to reveal a slope.
        cdef double wanted = 2 * ceil((self.scatter / FLAT) ** 2)
        self.shortest = <int>min(max(<double>SHORTEST_REGION, wanted), 2.0 * SHORTEST_REGION)
        cdef double[:, ::1] levels = outward_means(spectrum.average, self.middle_bin, self.bins)
        cdef double[:, ::1] errors = outward_means(spectrum.uncertainty, self.middle_bin, self.bins)
        if spectrum.splatter_share is not None:
            self.splatter = outward_means(spectrum.splatter_share, self.middle_bin, self.bins)
        self.levels, self.count, self.lowest = levels, levels.shape[1], INFINITY
        for side in range(2):
            for block in range(self.count):
                # Ignore a block that is outside the trace, or that was mostly another signal's
                # power.
                if not errors[side, block] <= FLAT * levels[side, block]:
                    levels[side, block] = INFINITY
                levels[side, block] = max(levels[side, block], 1e-300)
                self.lowest = min(self.lowest, levels[side, block])
        self.tilt = self.common_slope()
        for side in range(2 if self.tilt else 0):
            for block in range(self.count):
                levels[side, block] *= exp(-self.tilt * position(side, block))

    cdef double common_slope(self):
        """Return the slope that both sides share.

        Only that is tilt, because an emission's skirts slope in opposite directions.
        """
        cdef double below = -self.median_slope(0), above = self.median_slope(1)
        cdef double slope = below if fabs(below) <= fabs(above) else above
        cdef bint is_plausible = CHANCE_TILT * self.scatter < fabs(slope) < STEEPEST_TILT
        return slope if below * above > 0 and is_plausible else 0

    cdef double median_slope(self, Py_ssize_t side):
        cdef Py_ssize_t block, stop = min(self.count, self.first + 2 * POOLED_BLOCKS)
        cdef double[::1] row = self.levels[side]
        rises = sorted([
            row[block + SHORTEST_REGION] / row[block]
            for block in range(self.first, stop - SHORTEST_REGION)
            if row[block + SHORTEST_REGION] + row[block] < INFINITY
        ])
        return log(rises[len(rises) // 2]) / <double>SHORTEST_REGION if rises else 0

    cdef double unnotched(self, Py_ssize_t side, Py_ssize_t block) noexcept:
        """Return a block's level, or infinity at DC, where some recorders notch out the noise."""
        cdef Py_ssize_t start = self.middle_bin + (block if side else -block - 1) * self.bins
        cdef bint has_notch = start - 1 <= self.dc_bin <= start + self.bins
        return INFINITY if has_notch else self.levels[side, block]

    cdef FlatRegion region_from(self, Py_ssize_t side, Py_ssize_t start):
        # Regions grow with distance, so that a slowly falling skirt still shows its slope.
        cdef FlatRegion region = FlatRegion.__new__(FlatRegion)
        region.side, region.start = side, start
        region.stop = start + max(self.shortest, start // 6 * 2)
        region.level = self.mean(side, start, region.stop)
        return region

    cdef double mean(self, Py_ssize_t side, Py_ssize_t start, Py_ssize_t stop) noexcept:
        cdef Py_ssize_t block
        cdef double total = 0
        if stop > self.count:
            return INFINITY
        for block in range(start, stop):
            total += self.levels[side, block]
        return total / (stop - start)

    def nearest_floor(self):
        cdef Py_ssize_t block, side, start = self.first
        cdef double[::1] highest = np.empty(self.count), lowest = np.empty(self.count)
        cdef double high = 0, low = INFINITY, sideband_level = 0, quiet = self.quiet_level()
        cdef double slack = 1 + SIDES_MISMATCH + SIGMAS * self.scatter
        cdef FlatRegion region, second_best = None, faintest = None
        for block in range(self.count):
            high = max(high, seen(self.levels[0, block]), seen(self.levels[1, block]))
            low = min(low, self.unnotched(0, block), self.unnotched(1, block))
            highest[block], lowest[block] = high, low
        while start < self.count - 1:
            for side in (0, 1) if self.levels[0, start] < self.levels[1, start] else (1, 0):
                region = self.region_from(side, start)
                if region.level * NEGLIGIBLE < highest[start]:  # a skirt in noise-free input
                    if faintest is None or region.level < faintest.level:
                        faintest = region
                if not region.level <= max(highest[start] / DROP, NEAR_QUIET * quiet):
                    continue
                if not self.is_flat(region) or self.has_gap_under(region, slack):
                    continue
                if self.has_splatter(region):
                    continue
                # The rest of a sideband is no floor either, unless it is as low as the whole band.
                if (sideband_level < slack * region.level < slack * slack * sideband_level
                        and region.level > (1 + FLAT + SIGMAS * self.scatter) * quiet):
                    continue
                if self.is_sideband(region):
                    sideband_level = region.level
                    continue
                # If the other side is lower, this region is a one-sided plateau, unless a filter
                # lowered that side. It is kept as a fallback.
                if region.level <= slack * lowest[region.stop - 1]:
                    return region
                if second_best is None or region.level * slack < second_best.level:
                    second_best = region
            start += 2 if start < 2 * POOLED_BLOCKS else start // 8  # distant regions are long
        return second_best or faintest

    def nearest_gap(self):
        near = np.asarray(self.levels)[:, :round(BESIDE[1] * BLOCKS_PER_BANDWIDTH)]
        top = near[:, :self.first].max(initial=0, where=near[:, :self.first] < INFINITY)
        return float(near.min()) if DROP * near.min() < top else 0

    cdef double quiet_level(self):
        """Return the level that a quarter of the captured band lies below."""
        if self.tilt and len(self.spectrum) == self.spectrum.channel_sweeps.layout.fft_size:
            levels = np.asarray(self.levels)
            return quantile(levels[levels < INFINITY], 0.25)
        return self.spectrum.channel_sweeps.tuning_spectrum.quiet_power

    cdef bint has_gap_under(self, FlatRegion region, double slack) noexcept:
        """Whether the trace dips below the region and rises again, which rules out a floor."""
        cdef Py_ssize_t side, block
        cdef double level, further
        for side in range(2):
            further = 0
            for block in reversed(range(min(self.count, region.stop + POOLED_BLOCKS))):
                level = self.unnotched(side, block)
                further = max(further, seen(level))
                if level * slack * slack < region.level < further:
                    return True
        return False

    cdef bint is_flat(self, FlatRegion region):
        cdef Py_ssize_t block, half = (region.stop - region.start) // 2
        if region.stop > self.count:
            return False
        cdef double near = self.mean(region.side, region.start, region.start + half)
        cdef double far = self.mean(region.side, region.start + half, region.stop)
        cdef double slack = 1 + FLAT + SIGMAS * self.spectrum.scatter(half * self.bins)
        cdef double roughness = 1 + 2 * (FLAT + SIGMAS * self.scatter), low = INFINITY, high = 0
        for block in range(region.start, region.stop):
            low = min(low, self.levels[region.side, block])
            high = max(high, self.levels[region.side, block])
        return max(near, far) <= slack * min(near, far) and high <= roughness * low

    cdef bint has_splatter(self, FlatRegion region):
        if self.splatter is None:
            return False
        return self.splatter[region.side, region.start:region.stop].any()

    cdef bint is_sideband(self, FlatRegion region):
        """Whether the region varies like speech, or in step on both sides, and so is not noise."""
        spectrum, blocks = self.spectrum, (region.side, slice(region.start, region.stop))
        if spectrum.channel.trace != "max_hold":
            return False
        lowest = NEAR_QUIET * spectrum.channel_sweeps.tuning_spectrum.quiet_power
        for later in self.beyond(region):
            lowest = min(lowest, later.level)
        if region.level < (1 + FLAT + SIGMAS * self.scatter) * lowest:
            return False
        held = outward_means(spectrum.held, self.middle_bin, self.bins)[blocks]
        average = outward_means(spectrum.average, self.middle_bin, self.bins)[blocks]
        if (held / np.maximum(average, 1e-300)).mean() > SPEECH_CREST * spectrum.noise_crest:
            return True
        if region.start > BESIDE[1] * BLOCKS_PER_BANDWIDTH:
            return False
        statistics = spectrum.statistics
        if spectrum.channel.settings.symmetric:
            return statistics.sides_move_together
        beside = statistics.power_above if region.side else statistics.power_below
        noise_swing = spectrum.scatter((BESIDE[1] - BESIDE[0]) * spectrum.bn_bins)
        noise_swing *= sqrt(statistics.frames.sweeps)
        return beside.deviation > SPEECH_SWING * noise_swing * beside.mean

    cdef list beyond(self, FlatRegion region):
        cdef FlatRegion later = region
        regions = []
        while later.stop < min(self.count, 4 * region.stop + POOLED_BLOCKS):
            later = self.region_from(region.side, later.stop)
            if later.level < INFINITY:
                regions.append(later)
        return regions

    def settled(self, FlatRegion nearest not None):
        cdef FlatRegion before, later, after, region = nearest
        beyond = self.beyond(nearest)
        for later, after in zip(beyond, beyond[1:]):
            fall = region.level / later.level
            if not self.is_lower(later, region) or later.level / after.level > fall:
                break
            region = later
        if self.spectrum.channel.trace == "average":
            return region
        # Weak sidebands form a low plateau that ends in a step.
        for before, later in zip([nearest, nearest, *beyond], beyond):
            fall = before.level / later.level
            is_step = fall * sqrt(fall) > region.level / later.level
            is_low = nearest.level < HIGHEST_PLATEAU * later.level
            if is_step and is_low and self.is_lower(later, region) and self.is_flat(later):
                region = later
        return region

    cdef bint is_lower(self, FlatRegion later, FlatRegion region):
        scatter = self.spectrum.scatter(self.bins * (region.stop - region.start))
        return region.level > (1 + SIGMAS * scatter) * later.level

    def positions(self, FlatRegion region not None):
        step = self.bins if region.side else -self.bins
        ends = [self.middle_bin - 0.5 + step * block for block in (region.start, region.stop)]
        return min(ends), max(ends)

    def fit(self, FlatRegion region not None):
        """Return the floor, its deviation, and the factor by which it is higher at the region."""
        # The slope is not extrapolated beyond this.
        cdef Py_ssize_t i, reach = region.stop + 2 * POOLED_BLOCKS
        cdef Line near = Line(self, region, region.start)
        cdef Line line = self.beyond_skirts(region, near)
        power = np.empty(len(self.spectrum))
        cdef double[::1] levels = power
        cdef double place, slope = line.slope + self.tilt
        for i in range(levels.shape[0]):
            place = min(max((i - self.middle_bin + 0.5) / self.bins, <double>-reach), <double>reach)
            levels[i] = region.level * exp(line.level + slope * place)
        cdef double random_variance = self.scatter * self.scatter
        cdef double excess = max(0, line.variance() - random_variance)
        deviation = sqrt(random_variance / line.chosen_count + excess / 2)
        return power, deviation, exp(near.level - line.level)

    cdef Line beyond_skirts(self, FlatRegion region, Line near):
        """Return the line from twice as far out, if a faint skirt or sidelobe has raised `near`."""
        if 2 * region.start >= self.count:
            return near
        cdef Line far = Line(self, region, 2 * region.start)
        if far.chosen_count < BLOCKS_PER_BANDWIDTH:
            return near
        return far if near.level - far.level > self.scatter / sqrt(far.chosen_count) else near


@cython.final
cdef class Line:
    """A line fitted to the log levels of the blocks from `start` on that agree with a region."""

    cdef double[:, ::1] logs  # of the blocks from `start` on
    cdef unsigned char[:, ::1] is_chosen
    cdef Py_ssize_t start, chosen_count
    cdef double level, slope, slack

    def __init__(self, Blocks blocks, FlatRegion region, Py_ssize_t start):
        cdef Py_ssize_t side, block, step, below, above, most = -1
        cdef Py_ssize_t count = region.stop - region.start + POOLED_BLOCKS
        count = min(count, blocks.count - start)
        self.start, self.slack = start, FLAT / 4 + SIGMAS * blocks.scatter
        self.logs, self.is_chosen = np.empty((2, count)), np.zeros((2, count), np.uint8)
        for side in range(2):
            for block in range(count):
                level = blocks.levels[side, self.start + block]
                self.logs[side, block] = log(level / region.level)
        if start == region.start:
            self.is_chosen[region.side, :region.stop - start] = True
        # The tilt is only approximate, so find the residual slope that most blocks agree with.
        cdef double slope, anchor = position(region.side, (region.start + region.stop - 1) / 2.0)
        for step in range(2 * SLOPES_TRIED + 1):  # the gentlest slope first
            slope = (step + 1) // 2 * (-SLOPE_STEP if step % 2 else SLOPE_STEP) / fabs(2 * anchor)
            below, above = self.agreeing(-slope * anchor, slope, False)
            # A skirt has a steep slope on one side, but only a tilt continues it on the other.
            count = below + above if step <= 2 * GENTLE_SLOPES else 2 * min(below, above)
            if count > most:
                most, self.level, self.slope = count, -slope * anchor, slope
        for _ in range(2):
            below, above = self.agreeing(self.level, self.slope, False)
            if below + above:
                self.agreeing(self.level, self.slope, True)
            elif start != region.start:
                return
            self.refit()

    cdef (Py_ssize_t, Py_ssize_t) agreeing(self, double level, double slope, bint chooses) noexcept:
        """Count the blocks on each side that lie on this line."""
        cdef Py_ssize_t side, block, count = 0, above = 0
        cdef bint agrees
        for side in range(2):
            for block in range(self.logs.shape[1]):
                agrees = fabs(self.residual(side, block, slope) - level) <= self.slack
                count, above = count + agrees, above + side * agrees
                if chooses:
                    self.is_chosen[side, block] = agrees
        return count - above, above

    cdef double residual(self, Py_ssize_t side, Py_ssize_t block, double slope) noexcept:
        return self.logs[side, block] - slope * position(side, self.start + block)

    cdef void refit(self) noexcept:
        cdef Py_ssize_t side, block, above = 0, count = 0
        cdef double x, sum_x = 0, sum_xx = 0, sum_y = 0, sum_xy = 0, total = 0
        for side in range(2):
            for block in range(self.logs.shape[1]):
                if self.is_chosen[side, block]:
                    x, count, above = position(side, self.start + block), count + 1, above + side
                    sum_x, sum_xx = sum_x + x, sum_xx + x * x
                    sum_y += self.logs[side, block]
                    sum_xy += x * self.logs[side, block]
        self.slope = 0
        if min(above, count - above) >= SHORTEST_REGION:
            self.slope = (count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x)
        for side in range(2):
            for block in range(self.logs.shape[1]):
                if self.is_chosen[side, block]:
                    total += exp(self.residual(side, block, self.slope))
        self.level, self.chosen_count = log(total / count), count

    cdef double variance(self) noexcept:
        cdef Py_ssize_t side, block
        cdef double residual, total = 0, squares = 0
        for side in range(2):
            for block in range(self.logs.shape[1]):
                if self.is_chosen[side, block]:
                    residual = self.residual(side, block, self.slope)
                    total, squares = total + residual, squares + residual * residual
        return (squares - total * total / self.chosen_count) / self.chosen_count
