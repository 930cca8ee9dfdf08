"""Sorts each channel's sweeps into piles, by what was on the air in and beside it.

Three levels are watched: the power in the licensed band, and the power on either side relative to
it. Each is low while it stays near the lowest that it has settled at. When it drops well under
that, all that went before was high after all, and the piles are merged to say so. No threshold has
to be known in advance, and no sweep is kept.

The band's high sweeps are sorted once more in the same way, since its lowest level may be a
dropout or a receiver starting up, with the noise above it and the bursts above that.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from core.spectrum._rows cimport bw_add_reversed, bw_fold, bw_fold_total, bw_peak, bw_sum
from core.bandwidth._edges cimport Edges, find_beta, find_level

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

ctypedef struct Batch:
    const float *mean
    const float *peak
    const int64_t *frames
    const uint8_t *kept
    Py_ssize_t rows, row  # the latter is being sorted
    const double *total  # of all its kept rows, or NULL
    const float *highest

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
    return bw_sum(sweep + bins.first, bins.count)


cdef untouched_zeros(Py_ssize_t bins, dtype):
    """A row for each pile. Most piles stay empty, and so take up no memory."""
    zeros = mmap.mmap(-1, PILES * bins * np.dtype(dtype).itemsize, mmap.MAP_PRIVATE)
    return np.frombuffer(zeros, dtype).reshape(PILES, bins)


cdef Bins checked(bins, Py_ssize_t size) except *:
    if not 0 <= bins.start <= bins.stop <= size:
        raise ValueError(f"bins {bins.start} to {bins.stop} are outside the sweep")
    return Bins(bins.start, bins.stop - bins.start)


@cython.final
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
    # Rows wait here while they go to the same pile, since a whole batch is folded as one row.
    cdef const Batch *batch
    cdef Py_ssize_t folded_rows
    cdef readonly Py_ssize_t size
    cdef public double waking_power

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

    cdef void sort(self) noexcept nogil:
        cdef const float *mean = self.batch.mean + self.batch.row * self.size
        cdef const float *peak = self.batch.peak + self.batch.row * self.size
        cdef double power = sum_in(mean, self.band), divisor = max(power, 1e-300)
        cdef double below = sum_in(mean, self.below), above = sum_in(mean, self.above)
        cdef int pile = self.rank(power)
        cdef bint is_dozing = power < self.waking_power
        if not is_dozing:
            pile |= self.bit_if_high(BELOW, below / divisor + NEGLIGIBLE_NEIGHBOR)
            pile |= self.bit_if_high(ABOVE, above / divisor + NEGLIGIBLE_NEIGHBOR)
        cdef int before = self.latest_pile()
        if pile != before:
            self.fold_waiting()
        if not self.has_mirror_source and sum_in(mean, self.mirror) > MIRROR_SOURCE * power:
            self.fold_waiting()
            self.has_mirror_source = True
        count_in(&self.tallies[pile, <int>FRAMES, 0], self.batch.frames[self.batch.row])
        count_in(&self.tallies[pile, <int>POWER, 0], power)
        count_in(&self.tallies[pile, <int>PEAK_POWER, 0],
                 power if peak == mean else sum_in(peak, self.band))
        if pile & ~before & (RAISED | RAISED_FURTHER):
            count_in(&self.tallies[pile, <int>ONSETS, 0], not before & RAISED)
        self.queue_widths(mean + self.span.first, peak + self.span.first, is_dozing)
        self.queued_piles[self.sweeps % QUEUE] = pile
        self.queued_powers[self.sweeps % QUEUE] = Powers(power, below, above)
        self.sweeps += 1
        self.settle(self.sweeps - 1 - REACH)

    cdef int latest_pile(self) noexcept nogil:
        return self.queued_piles[(self.sweeps + QUEUE - 1) % QUEUE]

    cdef void fold_waiting(self) noexcept nogil:
        cdef const Batch *batch = self.batch
        cdef int pile = self.latest_pile()
        cdef double *total = &self.total[pile, 0]
        cdef double *mirrored = &self.mirrored[pile, 0]
        cdef float *highest = &self.highest[pile, 0]
        cdef Py_ssize_t i, row, start, first = self.window.first, bins = self.window.count
        cdef Py_ssize_t skipped = first == 0  # the lowest bin of a sweep has no opposite
        cdef Py_ssize_t opposite = self.size - first - skipped
        cdef Py_ssize_t opposites = bins - skipped if self.has_mirror_source else 0
        if batch.total and batch.row - self.folded_rows == batch.rows:
            bw_fold_total(batch.total + first, batch.highest + first, total, highest, bins)
            for i in range(opposites):
                mirrored[skipped + i] += batch.total[opposite - i]
        else:
            for row in range(self.folded_rows, batch.row):
                if not batch.kept[row]:
                    continue
                start = row * self.size
                bw_fold(batch.mean + start + first, batch.peak + start + first, batch.frames[row],
                        total, highest, bins)
                bw_add_reversed(batch.mean + start + opposite, batch.frames[row],
                                mirrored + skipped, opposites)
        self.folded_rows = batch.row

    cdef void queue_widths(self, const float *mean, const float *peak,
                           bint is_dozing) noexcept nogil:
        cdef Py_ssize_t i, bins = self.span.count
        cdef double *widths = &self.queued_widths[self.sweeps % QUEUE, 0]
        if is_dozing:
            for i in range(self.ratios.shape[0]):
                widths[i] = -1
            return
        cdef double total = bw_sum(mean, bins), highest = bw_peak(peak, bins)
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
        self.fold_waiting()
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
    cdef Py_ssize_t size
    cdef bint sums_batches
    cdef double[::1] total
    cdef float[::1] highest

    def __cinit__(self, gates):
        self.gates = tuple(gates)
        self.pointers = <PyObject **>calloc(len(self.gates) + 1, sizeof(PyObject *))
        if self.pointers == NULL:
            raise MemoryError
        for index in range(len(self.gates)):
            self.pointers[index] = <PyObject *><Gate?>self.gates[index]
        (self.size,) = {gate.size for gate in self.gates}
        window_bins = sum([(<Gate>gate).window.count for gate in self.gates])
        self.sums_batches = window_bins > 2 * self.size
        if self.sums_batches:
            self.total, self.highest = np.zeros(self.size), np.zeros(self.size, np.float32)

    def __dealloc__(self):
        free(self.pointers)

    def add(self, sweeps, const uint8_t[::1] kept):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef const int64_t[::1] frames = sweeps.frames
        cdef Py_ssize_t count = len(self.gates)
        if mean.shape[1] != self.size or kept.shape[0] < mean.shape[0]:
            raise ValueError("the sweeps do not fit these gates")
        if mean.shape[0] == 0:
            return
        cdef Batch batch = Batch(&mean[0, 0], &peak[0, 0], &frames[0], &kept[0], mean.shape[0],
                                 0, NULL, NULL)
        with nogil:
            self.add_batch(&batch, count)

    cdef void add_batch(self, Batch *batch, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t index, start
        if self.sums_batches and batch.rows > 1:
            memset(&self.total[0], 0, self.size * sizeof(double))
            memset(&self.highest[0], 0, self.size * sizeof(float))
            batch.total, batch.highest = &self.total[0], &self.highest[0]
        for index in range(count):
            (<Gate>self.pointers[index]).batch = batch
            (<Gate>self.pointers[index]).folded_rows = 0
        while batch.row < batch.rows:  # row by row, so that each is read from the cache
            if batch.kept[batch.row]:
                start = batch.row * self.size
                if batch.total:
                    bw_fold(batch.mean + start, batch.peak + start, batch.frames[batch.row],
                            &self.total[0], &self.highest[0], self.size)
                for index in range(count):
                    (<Gate>self.pointers[index]).sort()
            batch.row += 1
        for index in range(count):
            (<Gate>self.pointers[index]).fold_waiting()
