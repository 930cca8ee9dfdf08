"""Compares each sweep with the threshold, in tiles of several widths.

For each tile it keeps the time on the air, and the spectrum around the tile summed over that time.
That sum is the running total at the end of each burst less the total at its start, so it costs
nothing while the tile stays on or off.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from core.spectrum._rows cimport bw_add_doubles, bw_add_floats, bw_mark_over, bw_mean_of_pairs
from core.spectrum._stage cimport Stage, Sweep, capsule_of

from weakref import WeakMethod

import numpy as np

cdef enum:
    MOST_PROBES = 32

cdef float LEAST_SURGE = 1.3  # Noise alone seldom lifts the probes further.

ctypedef struct Tally:
    double on_s, edge_s, energy, edge_energy, floor_energy, first_s, last_s
    float latest, best
    int32_t run, longest_run, sweeps, excerpt

TALLY = np.dtype(
    [(name, "f8") for name in "on_s edge_s energy edge_energy floor_energy first_s last_s".split()]
    + [(name, "f4") for name in ("latest", "best")]
    + [(name, "i4") for name in ("run", "longest_run", "sweeps", "excerpt")]
)


cdef class Scale:
    cdef readonly Py_ssize_t level, cell_level, count, reach
    cdef readonly float threshold, release
    cdef readonly object tallies, sums
    cdef Tally[::1] tally_view
    cdef double[:, ::1] sum_view
    cdef uint8_t[::1] is_on, marks
    cdef Scale wider

    def __init__(self, Py_ssize_t bins, Py_ssize_t level, Py_ssize_t cell_level, Py_ssize_t reach,
                 float threshold, float release):
        if not (0 <= cell_level <= level and bins >> level and reach >= 0):
            raise ValueError("these tiles do not fit the sweeps")
        self.level, self.cell_level, self.count = level, cell_level, bins >> level
        self.reach, self.threshold, self.release = reach, threshold, release
        self.is_on, self.marks = np.zeros((2, self.count + 8), np.uint8)
        self.clear()

    def clear(self):
        cells = (1 << (self.level - self.cell_level)) + 2 * self.reach
        self.tally_view = self.tallies = np.zeros(self.count, TALLY)
        self.sum_view = self.sums = np.zeros((self.count, cells))


cdef bint passes(void *owner, const Sweep *sweep) noexcept nogil:
    (<Tiles>owner).add_sweep(sweep)
    return True


cdef class Tiles:
    cdef Stage step
    cdef Scale finest
    cdef tuple scales
    cdef object on_unready, on_due, error
    cdef Py_ssize_t levels, probe_level, excerpt_level
    cdef Py_ssize_t starts[64]
    cdef float[::1] power, floor, limit
    cdef double[::1] total, pending
    cdef Py_ssize_t[::1] probes
    cdef Py_ssize_t[:, ::1] blanks
    cdef double[:, ::1] blanked
    cdef double latest_s
    cdef float probe_quartile
    cdef int64_t pending_frames
    cdef bint is_ready, has_limit
    cdef readonly double listened_s
    cdef readonly int64_t sweeps
    cdef public double frame_s, due_s, clock_s
    cdef public int64_t least_frames
    cdef public float image_ratio, image_left
    cdef public int32_t excerpt
    cdef public bint wants_excerpt

    def __init__(self, Py_ssize_t bins, scales, blanks, on_unready, on_due):
        self.step, self.scales = Stage(<void *>self, bins, passes), tuple(scales)
        # Strong references would form a cycle, and keep a suspended tuning's buffers alive.
        self.on_unready, self.on_due, self.excerpt = WeakMethod(on_unready), WeakMethod(on_due), 1
        for scale in reversed(self.scales):
            if scale.count != bins >> scale.level:
                raise ValueError("these tiles do not fit the sweeps")
            (<Scale?>scale).wider, self.finest = self.finest, scale
        self.levels = max(scale.level for scale in self.scales) + 1
        self.excerpt_level = self.scales[min(1, len(self.scales) - 1)].level
        for level in range(self.levels):
            self.starts[level + 1] = self.starts[level] + (bins >> level)
        self.power, self.floor = np.zeros((2, self.starts[self.levels]), np.float32)
        self.total, self.pending = np.zeros(self.starts[self.levels]), np.zeros(bins)
        self.limit, self.image_left = np.zeros(bins, np.float32), 1
        table = np.array(blanks, np.intp).reshape(-1, 2)
        if not ((0 < table[:, 0]) & (table[:, 0] < table[:, 1]) & (table[:, 1] < bins)).all():
            raise ValueError("a blanked range needs a bin on each side")
        self.blanks, self.blanked = table, np.zeros((len(table), 2))

    @property
    def stage(self):
        return capsule_of(&self.step)

    def total_at(self, Py_ssize_t level):
        if not 0 <= level < self.levels:
            raise IndexError("there is no such level")
        return np.asarray(self.total[self.starts[level]:self.starts[level + 1]])

    def blanked_moments(self):
        return np.asarray(self.blanked)

    def set_floor(self, const float[::1] floor, probes, Py_ssize_t level, float quartile):
        table = np.array(probes[:MOST_PROBES], np.intp)
        if floor.shape[0] != self.step.bins or not 0 <= level < self.levels:
            raise ValueError("the floor does not fit the sweeps")
        if not ((0 <= table) & (table < self.step.bins >> level)).all():
            raise ValueError("a probe is outside the sweep")
        self.floor[:self.step.bins] = floor
        self.halve(&self.floor[0])
        self.probes, self.probe_quartile = table + self.starts[level], quartile
        self.is_ready = True

    def add(self, const float[::1] power, double time_s, double duration_s):
        if power.shape[0] != self.step.bins:
            raise ValueError("the sweep does not fit these tiles")
        self.power[:self.step.bins] = power
        with nogil:
            self.compare(time_s, duration_s)
        self.raise_pending()

    def limit_next(self, const float[::1] power):
        if power.shape[0] != self.step.bins:
            raise ValueError("the sweep does not fit these tiles")
        self.limit[:] = power
        self.has_limit = True

    def raise_pending(self):
        error, self.error = self.error, None
        if error is not None:
            raise error

    def end_bursts(self):
        cdef Scale scale
        for scale in self.scales:
            for index in np.flatnonzero(scale.is_on):
                self.end_burst(scale, index, False)

    def clear(self):
        self.end_bursts()
        for scale in self.scales:
            scale.clear()
        self.total[:] = 0
        self.blanked[:, :] = 0
        self.pending[:] = 0  # The next interval may be corrected otherwise.
        self.pending_frames = 0
        self.listened_s = self.clock_s = self.sweeps = 0

    cdef void add_sweep(self, const Sweep *sweep) noexcept nogil:
        """Joins sweeps until they have `least_frames`, and compares the result."""
        cdef Py_ssize_t i, bins = self.step.bins
        cdef int64_t frames = self.pending_frames + sweep.frames
        cdef const float *mean = sweep.mean
        cdef float *limit = &self.limit[0]
        if self.has_limit:
            for i in range(bins):
                limit[i] = limit[i] if limit[i] < mean[i] else mean[i]
            mean, self.has_limit = limit, False
        if sweep.frames == frames >= self.least_frames:
            memcpy(&self.power[0], mean, bins * sizeof(float))
        else:
            bw_add_floats(mean, sweep.frames, &self.pending[0], bins)
            self.pending_frames = frames
            if frames < self.least_frames:
                return
            for i in range(bins):
                self.power[i], self.pending[i] = self.pending[i] / frames, 0
            self.pending_frames = 0
        self.clock_s += frames * self.frame_s
        self.compare(self.clock_s - frames * self.frame_s, frames * self.frame_s)

    cdef void compare(self, double time_s, double duration_s) noexcept nogil:
        if not self.is_ready:
            with gil:
                self.call(self.on_unready, (self.power[:self.step.bins], time_s, duration_s))
            return
        self.blank(duration_s)
        self.halve(&self.power[0])
        self.compare_scale(self.finest, self.surge(), time_s, duration_s)
        bw_add_floats(&self.power[0], duration_s, &self.total[0], self.total.shape[0])
        self.listened_s += duration_s
        self.latest_s, self.sweeps = duration_s, self.sweeps + 1
        if self.listened_s >= self.due_s:
            with gil:
                self.call(self.on_due, (time_s + duration_s,))

    cdef void call(self, method, tuple arguments) noexcept:
        try:
            method()(*arguments)
        except BaseException as error:  # A stage cannot raise, and Ctrl-C must not be lost.
            self.error = error

    cdef void blank(self, double duration_s) noexcept nogil:
        """Replaces each blanked range by the mean of its two neighbors, and counts what it held."""
        cdef Py_ssize_t row, i
        cdef double level, removed
        for row in range(self.blanks.shape[0]):
            level = (self.power[self.blanks[row, 0] - 1] + self.power[self.blanks[row, 1]]) / 2
            removed = 0
            for i in range(self.blanks[row, 0], self.blanks[row, 1]):
                removed, self.power[i] = removed + self.power[i] - level, level
            self.blanked[row, 0] += duration_s * removed
            self.blanked[row, 1] += duration_s * removed * removed

    cdef void halve(self, float *levels) noexcept nogil:
        cdef Py_ssize_t level
        for level in range(1, self.levels):
            bw_mean_of_pairs(levels + self.starts[level - 1], levels + self.starts[level],
                             self.step.bins >> level)

    cdef float surge(self) noexcept nogil:
        """Returns the factor by which an impulse or a step of the gain has lifted the floor."""
        cdef float ranked[MOST_PROBES]
        cdef float ratio
        cdef Py_ssize_t i, j, count = self.probes.shape[0]
        for i in range(count):
            j, ratio = i, self.power[self.probes[i]] / self.floor[self.probes[i]]
            while j and ranked[j - 1] > ratio:
                ranked[j] = ranked[j - 1]
                j -= 1
            ranked[j] = ratio
        ratio = ranked[count // 4] / self.probe_quartile if count else 1
        return ratio if ratio > LEAST_SURGE else 1

    cdef void compare_scale(self, Scale scale, float surge, double time_s,
                            double duration_s) noexcept nogil:
        cdef const float *power = &self.power[self.starts[scale.level]]
        cdef const float *floor = &self.floor[self.starts[scale.level]]
        cdef Py_ssize_t i, first
        cdef uint64_t eight
        cdef float level, image, limit, image_ratio = self.image_ratio * self.image_left
        bw_mark_over(power, floor, surge * scale.threshold, &scale.is_on[0], &scale.marks[0],
                     scale.count)
        for first in range(0, scale.count, 8):
            memcpy(&eight, &scale.marks[first], 8)
            for i in range(first, first + 8 if eight else first):
                if not scale.marks[i]:
                    continue
                level, image = surge * floor[i], 0
                if image_ratio and i:  # A tile's mirror lies one bin into the next.
                    image = image_ratio * max(power[scale.count - 1 - i],
                                              power[scale.count - i] / 4)
                limit = scale.release if scale.is_on[i] else scale.threshold
                if power[i] > limit * (level + image):
                    self.count_on(scale, i, power[i] - level, level, time_s, duration_s)
                elif scale.is_on[i]:
                    self.end_burst(scale, i, True)
        if scale.wider is not None:
            self.compare_scale(scale.wider, surge, time_s, duration_s)

    cdef inline void count_on(self, Scale scale, Py_ssize_t index, float excess, float floor,
                              double time_s, double duration_s) noexcept nogil:
        cdef Tally *tally = &scale.tally_view[index]
        if not scale.is_on[index]:
            scale.is_on[index] = True
            self.add_total(scale, index, -1)
            tally.first_s = tally.first_s if tally.sweeps else time_s
            if self.sweeps:  # The burst began somewhere within this sweep.
                tally.edge_s += duration_s
                tally.edge_energy += duration_s * excess
        tally.on_s += duration_s
        tally.energy += duration_s * excess
        tally.floor_energy += duration_s * floor
        tally.last_s, tally.latest = time_s + duration_s, excess
        tally.run, tally.sweeps = tally.run + 1, tally.sweeps + 1
        if scale.level == self.excerpt_level:
            # An excerpt is asked for when a tile is far stronger than in its own. It then also
            # serves every tile that is not much weaker.
            self.wants_excerpt |= excess > 3 * tally.best
            if self.wants_excerpt and 2 * excess > tally.best:
                tally.best, tally.excerpt = max(excess, tally.best), self.excerpt

    cdef void end_burst(self, Scale scale, Py_ssize_t index, bint is_edge) noexcept nogil:
        cdef Tally *tally = &scale.tally_view[index]
        self.add_total(scale, index, 1)
        if is_edge and tally.run > 1:
            tally.edge_s += self.latest_s
            tally.edge_energy += self.latest_s * tally.latest
        tally.longest_run, tally.run = max(tally.longest_run, tally.run), 0
        scale.is_on[index] = False

    cdef void add_total(self, Scale scale, Py_ssize_t index, double sign) noexcept nogil:
        cdef Py_ssize_t first = (index << (scale.level - scale.cell_level)) - scale.reach
        cdef Py_ssize_t start = max(first, 0)
        cdef Py_ssize_t cells = self.step.bins >> scale.cell_level
        bw_add_doubles(&self.total[self.starts[scale.cell_level] + start], sign,
                       &scale.sum_view[index, start - first],
                       min(first + scale.sum_view.shape[1], cells) - start)
