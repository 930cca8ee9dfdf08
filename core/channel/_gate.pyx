"""Sorts each channel's sweeps into groups by the power in and beside its licensed band.

A gate tracks three levels: the power in the band, and the power on each side relative to it. A
level counts as low while it stays near the lowest value at which it has settled. If it drops well
below that value, all earlier sweeps were in fact high, and their groups are merged into the high
ones. The gate therefore needs no preset threshold and stores no individual sweeps.

Sweeps that are high in the band are split once more in the same way. The lowest level may be a
dropout or a receiver starting up, with the noise above it and the bursts above the noise.
"""

cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from core.spectrum._rows cimport (
    bw_accumulate, bw_accumulate_float, bw_add_reversed, bw_peak, bw_sum
)
from core.spectrum._stage cimport Stage, Sweep, capsule_of
from core.channel._edges cimport Edges, find_beta, find_level
from core.channel._group_traces cimport Traces, allocate_traces, free_traces, move_traces
from core.channel._tally cimport Tally, count_in, move_tally

import numpy as np

from bandwarden.core.spectrum.aligned import aligned_zeros

cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void *address)

cdef enum:
    BAND, BELOW, ABOVE, HIGH_BAND, LEVELS  # a group's number has one bit for each level

cdef enum:
    RAISED = 1 << BAND
    RAISED_FURTHER = 1 << HIGH_BAND
    GROUPS = 1 << LEVELS
    SETTLING_SWEEPS = 64
    REACH = 3  # how many sweeps each way are searched for a burst's full level
    QUEUE = 2 * REACH + 1
    DIGEST_SWEEPS = 64
    CACHE_LINE_BYTES = 64

cdef enum:  # a group's tallies, in the order of SweepStatistics; the x dB widths come last
    FRAMES, POWER, PEAK_POWER, ONSETS, SOLID, POWER_BELOW, POWER_ABOVE, POWER_BESIDE,
    POWER_AROUND, BETA_WIDTH, X_DB_WIDTHS

cdef double NEGLIGIBLE_NEIGHBOR = 0.003  # of the power in the band
# A signal's image matters only if the signal has this many times the power in the band.
cdef double MIRROR_SOURCE = 8

ctypedef struct Bins:
    int first, count

ctypedef struct Queued:
    double band, below, above  # powers
    int group
    bint has_widths

ctypedef struct Level:
    double low, sweeps, rise, drop


cdef double width_of(Edges edges) noexcept nogil:
    return edges.high - edges.low if edges.found else -1


cdef double sum_in(const float *sweep, Bins bins) noexcept nogil:
    return bw_sum(sweep + bins.first, bins.count)


cdef void fetch(const void *first, const void *stop) noexcept nogil:
    cdef const char *line = <const char *>first
    while line < <const char *>stop + CACHE_LINE_BYTES - 1:
        prefetch(line)
        line += CACHE_LINE_BYTES


cdef copied(const cython.floating *values, Py_ssize_t count):
    cdef Py_ssize_t i
    row = np.empty(count)
    cdef double[::1] view = row
    for i in range(count):
        view[i] = values[i]
    return row


cdef Bins checked(bins, Py_ssize_t size) except *:
    if not 0 <= bins.start <= bins.stop <= size:
        raise ValueError(f"bins {bins.start} to {bins.stop} are outside the sweep")
    return Bins(bins.start, bins.stop - bins.start)


@cython.final
cdef class Gate:
    """Sorts the sweeps of one channel, and accumulates each group's traces and tallies."""

    cdef Bins window, span, band, below, above, mirror
    cdef Level levels[LEVELS]
    cdef bint has_mirror_source
    cdef int64_t sweeps, high_run, dip_run
    cdef double squelch_power
    # The shared sum and max hold of the tuning's latest sweeps. The gate uses it for as long as all
    # of those sweeps belong to its latest group.
    cdef const Sweep *digest
    cdef Tally *first_tally
    cdef Py_ssize_t width_count
    # The latest sweeps wait here until it is known whether they caught only a burst's edge.
    cdef Queued queue[QUEUE]
    cdef double *queued_widths  # a row for each place in the queue
    cdef double *ratios  # β/2, then each x as a power ratio to the peak
    cdef Py_ssize_t size
    cdef bint lacks_memory
    cdef Traces traces[GROUPS]  # the fields before this one are read for every sweep
    cdef double[:, ::1] width_rows
    cdef double[:, :, ::1] tallies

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
        self.width_count = 1 + len(layout.x_db)
        self.width_rows = rows = np.zeros((1 + QUEUE, self.width_count))
        rows[0] = [layout.beta / 2, *(10 ** (-x_db / 10) for x_db in layout.x_db)]
        self.ratios, self.queued_widths = &self.width_rows[0, 0], &self.width_rows[1, 0]
        self.tallies = np.zeros((GROUPS, BETA_WIDTH + self.width_count, sizeof(Tally) // 8))
        self.first_tally = <Tally *>&self.tallies[0, 0, 0]

    def __dealloc__(self):
        for group in range(GROUPS):
            free_traces(&self.traces[group])

    cdef Tally *tallies_of(self, int group) noexcept nogil:
        return self.first_tally + group * (BETA_WIDTH + self.width_count)

    cdef void fetch_state(self) noexcept nogil:
        fetch(<PyObject *>self, self.traces)

    cdef void fetch_tallies(self) noexcept nogil:
        cdef int group = self.latest_group()
        fetch(self.tallies_of(group), self.tallies_of(group + 1))
        fetch(self.ratios, self.queued_widths + QUEUE * self.width_count)

    cdef void sort(self, const Sweep *sweep) noexcept nogil:
        cdef const float *mean = sweep.mean
        cdef const float *peak = sweep.peak
        cdef double power = sum_in(mean, self.band), divisor = max(power, 1e-300)
        cdef double below = sum_in(mean, self.below), above = sum_in(mean, self.above)
        cdef int group = self.rank(power)
        cdef bint is_squelched = power < self.squelch_power
        if not is_squelched:
            group |= self.bit_if_high(BELOW, below / divisor + NEGLIGIBLE_NEIGHBOR)
            group |= self.bit_if_high(ABOVE, above / divisor + NEGLIGIBLE_NEIGHBOR)
        cdef int before = self.latest_group()
        if group != before and self.sweeps:
            self.leave_digest()
        if not self.has_mirror_source and sum_in(mean, self.mirror) > MIRROR_SOURCE * power:
            if self.sweeps:
                self.leave_digest()
            self.has_mirror_source = True
        if not self.digest:
            self.fold(sweep, group)
        cdef Tally *tallies = self.tallies_of(group)
        count_in(tallies + <int>FRAMES, sweep.frames)
        count_in(tallies + <int>POWER, power)
        count_in(tallies + <int>PEAK_POWER, power if peak == mean else sum_in(peak, self.band))
        if group & ~before & (RAISED | RAISED_FURTHER):
            count_in(tallies + <int>ONSETS, not before & RAISED)
        if not is_squelched:
            self.queue_widths(mean + self.span.first, peak + self.span.first)
        self.queue[self.sweeps % QUEUE] = Queued(power, below, above, group, not is_squelched)
        self.sweeps += 1
        self.settle(self.sweeps - 1 - REACH)

    cdef int latest_group(self) noexcept nogil:
        return self.queue[(self.sweeps + QUEUE - 1) % QUEUE].group

    cdef void leave_digest(self) noexcept nogil:
        if self.digest:
            self.fold(self.digest, self.latest_group())
        self.digest = NULL

    cdef void fold(self, const Sweep *sweep, int group) noexcept nogil:
        cdef Py_ssize_t first = self.window.first, bins = self.window.count
        cdef Py_ssize_t skipped = first == 0  # the lowest bin of a sweep has no mirror frequency
        cdef Traces *traces = &self.traces[group]
        if not allocate_traces(traces, bins, self.has_mirror_source):
            self.lacks_memory = True
            return
        bw_accumulate(sweep.mean + first, sweep.peak + first, sweep.frames, traces.total,
                      traces.highest, bins)
        if self.has_mirror_source:
            bw_add_reversed(sweep.mean + self.size - first - skipped, sweep.frames,
                            traces.mirrored + skipped, bins - skipped)

    cdef void queue_widths(self, const float *mean, const float *peak) noexcept nogil:
        cdef Py_ssize_t i, bins = self.span.count
        cdef double *widths = self.queued_widths + self.sweeps % QUEUE * self.width_count
        cdef double total = bw_sum(mean, bins), highest = bw_peak(peak, bins)
        widths[0] = width_of(find_beta(mean, bins, total * self.ratios[0]))
        for i in range(1, self.width_count):
            widths[i] = width_of(find_level(peak, bins, <float>(highest * self.ratios[i])))

    cdef int rank(self, double power) noexcept nogil:
        """Return the group bits for this power in the band."""
        cdef Level *high = &self.levels[<int>HIGH_BAND]
        if not self.bit_if_high(BAND, power):
            self.high_run = self.dip_run = 0
            return 0
        # The edge of a burst passes through every level, so only a lasting level may set this one.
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
            if index == BAND and level.sweeps > REACH:  # the old low becomes the lowest high level
                self.promote(RAISED_FURTHER, RAISED)
                self.levels[<int>HIGH_BAND] = level[0]
            self.promote(1 << index, RAISED if index == HIGH_BAND else 0)
            level.sweeps = 0
        level.sweeps = min(level.sweeps + 1, <double>SETTLING_SWEEPS)
        level.low = value if level.sweeps == 1 else level.low + (value - level.low) / level.sweeps
        return 0

    cdef void promote(self, int bit, int among) noexcept nogil:
        """Set `bit` for all earlier sweeps whose group has the bits `among`."""
        cdef int group, i
        for i in range(QUEUE):
            if self.queue[i].group & among == among:
                self.queue[i].group |= bit
        for group in range(GROUPS):
            if group & (bit | among) != among or not self.tallies_of(group)[<int>FRAMES].count:
                continue
            for i in range(self.tallies.shape[1]):
                move_tally(self.tallies_of(group) + i, self.tallies_of(group | bit) + i)
            move_traces(&self.traces[group], &self.traces[group | bit], self.window.count)

    cdef void settle(self, int64_t sweep) noexcept nogil:
        """Tally a queued sweep as solid, unless it has under half the power of a nearby burst."""
        if sweep < 0:
            return
        cdef Py_ssize_t i, place = sweep % QUEUE
        cdef const Queued *powers = &self.queue[place]
        cdef int group = powers.group, changes = 0
        cdef double most = 0
        for i in range(min(self.sweeps, <int64_t>QUEUE)):
            changes |= self.queue[i].group ^ group
        if changes & (RAISED | RAISED_FURTHER):
            for i in range(min(self.sweeps, <int64_t>QUEUE)):
                most = max(most, self.queue[i].band)
            if 2 * powers.band < most:
                return
        cdef Tally *tallies = self.tallies_of(group)
        count_in(tallies + <int>SOLID, 1)
        count_in(tallies + <int>POWER_BELOW, powers.below)
        count_in(tallies + <int>POWER_ABOVE, powers.above)
        count_in(tallies + <int>POWER_BESIDE, powers.below + powers.above)
        count_in(tallies + <int>POWER_AROUND, powers.below + powers.band + powers.above)
        cdef const double *widths = self.queued_widths + place * self.width_count
        for i in range(self.width_count if powers.has_widths else 0):
            if widths[i] >= 0:
                count_in(tallies + <int>BETA_WIDTH + i, widths[i])

    cdef dict take(self, zeros):
        """`zeros` is a read-only row, which all groups without a mirrored trace share."""
        cdef int group
        cdef Py_ssize_t bins = self.window.count
        cdef Traces *traces
        if self.lacks_memory:
            raise MemoryError("no memory for a channel's traces")
        for sweep in range(self.sweeps - REACH, self.sweeps):
            self.settle(sweep)
        groups = {}
        for group in range(GROUPS):
            traces = &self.traces[group]
            if self.tallies_of(group)[<int>FRAMES].count:
                groups[group] = (
                    copied(traces.total, bins) if traces.total else zeros[:bins],
                    copied(traces.highest, bins) if traces.highest else zeros[:bins],
                    copied(traces.mirrored, bins) if traces.mirrored else zeros[:bins],
                    np.array(self.tallies[group]),
                )
                self.tallies[group, :, :] = 0
            free_traces(traces)
        for index in range(LEVELS):
            self.levels[index].sweeps = 0
        for index in range(QUEUE):
            self.queue[index].group = 0
        self.sweeps = self.high_run = self.dip_run = 0
        self.has_mirror_source = False
        return groups


cdef bint passes(void *owner, const Sweep *sweep) noexcept nogil:
    (<Gates>owner).add(sweep)
    return True


@cython.final
cdef class Gates:
    """Runs the gates of all the channels that share an FFT.

    Where their windows overlap, each sweep is accumulated once, into a shared digest, for all the
    gates whose group does not change.
    """

    cdef Stage step
    cdef tuple gates  # keeps `pointers` alive
    cdef PyObject **pointers  # terminated by NULL
    cdef float[:, ::1] digest_rows
    cdef Sweep digest
    cdef int digest_sweeps

    def __cinit__(self, layouts):
        self.gates = tuple([Gate(layout) for layout in layouts])
        self.pointers = <PyObject **>calloc(len(self.gates) + 1, sizeof(PyObject *))
        if self.pointers == NULL:
            raise MemoryError
        for index in range(len(self.gates)):
            self.pointers[index] = <PyObject *>self.gates[index]
        (size,) = {(<Gate>gate).size for gate in self.gates}
        self.step = Stage(<void *>self, size, passes)
        if sum([(<Gate>gate).window.count for gate in self.gates]) > size:
            self.digest_rows = aligned_zeros(np.float32, 2, size)
            self.digest = Sweep(&self.digest_rows[0, 0], &self.digest_rows[1, 0], 1, 0)
            self.renew_digest()

    def __dealloc__(self):
        free(self.pointers)

    @property
    def stage(self):
        return capsule_of(&self.step)

    def squelch(self, squelch_powers):
        for gate, power in zip(self.gates, squelch_powers, strict=True):
            (<Gate>gate).squelch_power = power

    def take(self):
        if self.digest.mean:
            self.renew_digest()
        zeros = np.zeros(max([(<Gate>gate).window.count for gate in self.gates]))
        zeros.flags.writeable = False
        return [(<Gate>gate).take(zeros) for gate in self.gates]

    cdef void add(self, const Sweep *sweep) noexcept nogil:
        cdef PyObject **gate = self.pointers
        while gate[0]:
            # Each FFT pushes the gates out of the cache, so fetch the next ones early.
            if gate[1]:
                (<Gate>gate[1]).fetch_tallies()
                if gate[2]:
                    (<Gate>gate[2]).fetch_state()
            (<Gate>gate[0]).sort(sweep)
            gate += 1
        if self.digest.mean:
            bw_accumulate_float(sweep.mean, sweep.peak, sweep.frames, &self.digest_rows[0, 0],
                                &self.digest_rows[1, 0], self.step.bins)
            self.digest_sweeps += 1
            if self.digest_sweeps == DIGEST_SWEEPS:
                self.renew_digest()

    cdef void renew_digest(self) noexcept nogil:
        cdef PyObject **gate = self.pointers
        while gate[0]:
            (<Gate>gate[0]).leave_digest()
            (<Gate>gate[0]).digest = &self.digest
            gate += 1
        memset(&self.digest_rows[0, 0], 0, 2 * self.step.bins * sizeof(float))
        self.digest_sweeps = 0
