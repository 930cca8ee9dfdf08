"""Sorts each channel's sweeps into piles, by what was on the air in and beside it.

Three levels are watched: the power in the licensed band, and the power on either side relative to
it. Each is low while it stays near the lowest that it has settled at. When it drops well under
that, all that went before was high after all, and the piles are merged to say so. No threshold has
to be known in advance, and no sweep is kept.

The band's high sweeps are sorted once more in the same way, since its lowest level may be a
dropout or a receiver starting up, with the noise above it and the bursts above that.
"""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from core.spectrum._sums cimport fold, total_of
from core.bandwidth._edges cimport Edges, find_beta, find_level, peak_of

import mmap

import numpy as np

cdef enum:
    BAND, BELOW, ABOVE, HIGH_BAND, LEVELS  # a pile's number has a bit for each

cdef enum:
    RAISED = 1 << BAND
    RAISED_FURTHER = 1 << HIGH_BAND
    PILES = 1 << LEVELS
    SETTLING_SWEEPS = 64
    REACH = 3  # sweeps each way in which a burst's full level is sought
    QUEUE = 2 * REACH + 1

cdef enum:
    COUNT, SUM, SQUARES, LEAST, MOST, TALLY_FIELDS

cdef enum:  # a pile's tallies, in the order of SweepStatistics; the x dB widths come last
    FRAMES, POWER, PEAK_POWER, ONSETS, SOLID, POWER_BELOW, POWER_ABOVE, POWER_BESIDE,
    POWER_AROUND, BETA_WIDTH, X_DB_WIDTHS

cdef double NEGLIGIBLE_NEIGHBOR = 0.003  # of the power in the band
cdef double MIRROR_SOURCE = 8  # times the power in the band; a weaker one's image is too faint

ctypedef struct Bins:
    Py_ssize_t first, count

ctypedef struct Powers:
    double band, below, above

ctypedef struct Level:
    double low, sweeps, rise, drop


cdef void count_in(double *tally, double value) noexcept nogil:
    cdef bint first = tally[<int>COUNT] == 0
    tally[<int>COUNT] += 1
    tally[<int>SUM] += value
    tally[<int>SQUARES] += value * value
    tally[<int>LEAST] = value if first else min(value, tally[<int>LEAST])
    tally[<int>MOST] = value if first else max(value, tally[<int>MOST])


cdef void move_tally(double *source, double *tally) noexcept nogil:
    cdef int field
    if source[<int>COUNT] == 0:
        return
    if tally[<int>COUNT] == 0:
        tally[<int>LEAST], tally[<int>MOST] = INFINITY, -INFINITY
    tally[<int>LEAST] = min(tally[<int>LEAST], source[<int>LEAST])
    tally[<int>MOST] = max(tally[<int>MOST], source[<int>MOST])
    for field in range(<int>LEAST):
        tally[field] += source[field]
        source[field] = 0


cdef double width_of(Edges edges) noexcept nogil:
    return edges.high - edges.low if edges.found else -1


cdef double sum_in(const float *sweep, Bins bins) noexcept nogil:
    return total_of(sweep + bins.first, bins.count)


cdef untouched_zeros(Py_ssize_t bins, dtype):
    """A row for each pile. Most piles stay empty, and so take up no memory."""
    zeros = mmap.mmap(-1, PILES * bins * np.dtype(dtype).itemsize, mmap.MAP_PRIVATE)
    return np.frombuffer(zeros, dtype).reshape(PILES, bins)


cdef Bins checked(bins, Py_ssize_t size) except *:
    if not 0 <= bins.start <= bins.stop <= size:
        raise ValueError(f"bins {bins.start} to {bins.stop} are outside the sweep")
    return Bins(bins.start, bins.stop - bins.start)


cdef class Gate:
    cdef Bins window, span, band, below, above, mirror
    cdef Level levels[LEVELS]
    cdef double[::1] ratios  # β/2, then each x as a level under the peak
    cdef double[:, ::1] total, mirrored
    cdef bint has_mirror_source
    cdef float[:, ::1] highest
    cdef double[:, :, ::1] tallies
    # The latest sweeps wait here until it is known whether they caught only a burst's edge.
    cdef int queued_piles[QUEUE]
    cdef Powers queued_powers[QUEUE]
    cdef double[:, ::1] queued_widths
    cdef int64_t sweeps, high_run, dip_run
    cdef readonly Py_ssize_t size

    def __init__(self, layout):
        self.size = layout.fft_size
        self.window, self.span = checked(layout.window, self.size), checked(layout.span, self.size)
        self.band, self.mirror = checked(layout.band, self.size), checked(layout.mirror, self.size)
        self.below, self.above = checked(layout.below, self.size), checked(layout.above, self.size)
        if not (self.window.count and self.span.count):
            raise ValueError("the window and the span need a bin each")
        for index in range(LEVELS):
            steps = layout.side_steps if index in (BELOW, ABOVE) else layout.band_steps
            self.levels[index].rise, self.levels[index].drop = steps
        self.ratios = np.array([layout.beta / 2, *(10 ** (-x_db / 10) for x_db in layout.x_db)])
        self.total = untouched_zeros(self.window.count, np.float64)
        self.mirrored = untouched_zeros(self.window.count, np.float64)
        self.highest = untouched_zeros(self.window.count, np.float32)
        self.tallies = np.zeros((PILES, BETA_WIDTH + len(self.ratios), TALLY_FIELDS))
        self.queued_widths = np.zeros((QUEUE, len(self.ratios)))

    cdef void add(self, const float *mean, const float *peak, double frames) noexcept nogil:
        cdef double power = sum_in(mean, self.band), divisor = max(power, 1e-300)
        cdef double below = sum_in(mean, self.below), above = sum_in(mean, self.above)
        cdef int pile = (
            self.rank(power)
            | self.bit_if_high(BELOW, below / divisor + NEGLIGIBLE_NEIGHBOR)
            | self.bit_if_high(ABOVE, above / divisor + NEGLIGIBLE_NEIGHBOR)
        )
        cdef int before = self.queued_piles[(self.sweeps + QUEUE - 1) % QUEUE]
        fold(mean + self.window.first, peak + self.window.first, frames, &self.total[pile, 0],
             &self.highest[pile, 0], self.window.count)
        count_in(&self.tallies[pile, <int>FRAMES, 0], frames)
        count_in(&self.tallies[pile, <int>POWER, 0], power)
        count_in(&self.tallies[pile, <int>PEAK_POWER, 0], sum_in(peak, self.band))
        self.has_mirror_source |= sum_in(mean, self.mirror) > MIRROR_SOURCE * power
        if self.has_mirror_source:
            self.add_mirrored(mean, frames, &self.mirrored[pile, 0])
        if pile & ~before & (RAISED | RAISED_FURTHER):
            count_in(&self.tallies[pile, <int>ONSETS, 0], not before & RAISED)
        self.queue_widths(mean + self.span.first, peak + self.span.first)
        self.queued_piles[self.sweeps % QUEUE] = pile
        self.queued_powers[self.sweeps % QUEUE] = Powers(power, below, above)
        self.sweeps += 1
        self.settle(self.sweeps - 1 - REACH)

    cdef void add_mirrored(self, const float *mean, double frames, double *total) noexcept nogil:
        cdef Py_ssize_t i, opposite = self.size - self.window.first
        for i in range(self.window.first == 0, self.window.count):  # the lowest bin has none
            total[i] += frames * mean[opposite - i]

    cdef void queue_widths(self, const float *mean, const float *peak) noexcept nogil:
        cdef Py_ssize_t i, bins = self.span.count
        cdef double total = total_of(mean, bins), highest = peak_of(peak, bins)
        cdef double *widths = &self.queued_widths[self.sweeps % QUEUE, 0]
        widths[0] = width_of(find_beta(mean, bins, total * self.ratios[0]))
        for i in range(1, self.ratios.shape[0]):
            widths[i] = width_of(find_level(peak, bins, highest * self.ratios[i]))

    cdef int rank(self, double power) noexcept nogil:
        cdef Level *high = &self.levels[<int>HIGH_BAND]
        if not self.bit_if_high(BAND, power):
            self.high_run = self.dip_run = 0
            return 0
        # The edges of bursts pass through every level, so only what lasts may set this one.
        self.high_run += 1
        self.dip_run = self.dip_run + 1 if power < high.drop * high.low else 0
        if high.sweeps and power > high.rise * high.low:
            return RAISED | RAISED_FURTHER
        if self.high_run <= REACH or 0 < self.dip_run <= REACH:
            return RAISED
        return RAISED | self.bit_if_high(HIGH_BAND, power)

    cdef int bit_if_high(self, int index, double value) noexcept nogil:
        cdef Level *level = &self.levels[index]
        if level.sweeps and value > level.rise * level.low:
            return 1 << index
        if level.sweeps and value < level.drop * level.low:
            if index == BAND and level.sweeps > REACH:  # the old low is the new lowest high
                self.promote(RAISED_FURTHER, RAISED)
                self.levels[<int>HIGH_BAND] = level[0]
            self.promote(1 << index, RAISED if index == HIGH_BAND else 0)
            level.sweeps = 0
        level.sweeps = min(level.sweeps + 1, <double>SETTLING_SWEEPS)
        level.low = value if level.sweeps == 1 else level.low + (value - level.low) / level.sweeps
        return 0

    cdef void promote(self, int bit, int among) noexcept nogil:
        """Set a bit for all sweeps so far that have the bits `among`."""
        cdef int pile, i
        for i in range(QUEUE):
            if self.queued_piles[i] & among == among:
                self.queued_piles[i] |= bit
        for pile in range(PILES):
            if pile & (bit | among) != among or not self.tallies[pile, <int>FRAMES, <int>COUNT]:
                continue
            for i in range(self.tallies.shape[1]):
                move_tally(&self.tallies[pile, i, 0], &self.tallies[pile | bit, i, 0])
            for i in range(self.window.count):
                self.total[pile | bit, i] += self.total[pile, i]
                self.highest[pile | bit, i] = max(self.highest[pile | bit, i],
                                                  self.highest[pile, i])
                self.total[pile, i] = self.highest[pile, i] = 0
            for i in range(self.window.count if self.has_mirror_source else 0):
                self.mirrored[pile | bit, i] += self.mirrored[pile, i]
                self.mirrored[pile, i] = 0

    cdef void settle(self, int64_t sweep) noexcept nogil:
        """A sweep is solid unless it has under half the power of a burst that it borders on."""
        if sweep < 0:
            return
        cdef int i, place = sweep % QUEUE, pile = self.queued_piles[place]
        cdef Powers powers = self.queued_powers[place]
        cdef double most = 0
        cdef bint borders = False
        for i in range(min(self.sweeps, <int64_t>QUEUE)):
            most = max(most, self.queued_powers[i].band)
            borders |= (self.queued_piles[i] ^ pile) & (RAISED | RAISED_FURTHER) != 0
        if borders and 2 * powers.band < most:
            return
        count_in(&self.tallies[pile, <int>SOLID, 0], 1)
        count_in(&self.tallies[pile, <int>POWER_BELOW, 0], powers.below)
        count_in(&self.tallies[pile, <int>POWER_ABOVE, 0], powers.above)
        count_in(&self.tallies[pile, <int>POWER_BESIDE, 0], powers.below + powers.above)
        count_in(&self.tallies[pile, <int>POWER_AROUND, 0],
                 powers.below + powers.band + powers.above)
        for i in range(self.ratios.shape[0]):
            if self.queued_widths[place, i] >= 0:
                count_in(&self.tallies[pile, BETA_WIDTH + i, 0], self.queued_widths[place, i])

    def take(self):
        for sweep in range(self.sweeps - REACH, self.sweeps):
            self.settle(sweep)
        piles = {}
        for pile in range(PILES):
            if self.tallies[pile, <int>FRAMES, <int>COUNT]:
                piles[pile] = (np.array(self.total[pile]), np.array(self.highest[pile], float),
                               np.array(self.mirrored[pile]), np.array(self.tallies[pile]))
                if self.has_mirror_source:
                    self.mirrored[pile, :] = 0
                self.total[pile, :] = 0
                self.highest[pile, :] = 0
                self.tallies[pile, :, :] = 0
        for index in range(LEVELS):
            self.levels[index].sweeps = 0
        for index in range(QUEUE):
            self.queued_piles[index] = 0
        self.sweeps = self.high_run = self.dip_run = 0
        self.has_mirror_source = False
        return piles


cdef class Gates:
    cdef tuple gates  # keeps `pointers` alive
    cdef PyObject **pointers

    def __cinit__(self, gates):
        self.gates = tuple(gates)
        self.pointers = <PyObject **>calloc(len(self.gates) + 1, sizeof(PyObject *))
        if self.pointers == NULL:
            raise MemoryError
        for index, gate in enumerate(self.gates):
            self.pointers[index] = <PyObject *><Gate?>gate

    def __dealloc__(self):
        free(self.pointers)

    def add(self, sweeps, const uint8_t[::1] kept):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef const int64_t[::1] frames = sweeps.frames
        cdef Py_ssize_t row, index, count = len(self.gates)
        for index in range(count):
            if (<Gate>self.pointers[index]).size != mean.shape[1] or kept.shape[0] < mean.shape[0]:
                raise ValueError("the sweeps do not fit these gates")
        with nogil:
            for index in range(count):
                for row in range(mean.shape[0]):
                    if kept[row]:
                        (<Gate>self.pointers[index]).add(&mean[row, 0], &peak[row, 0], frames[row])
