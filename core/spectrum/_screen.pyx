"""Drops the sweeps that contain clipping, invalid samples or an impulse."""

from libc.math cimport exp, sqrt
from libc.stdint cimport int64_t

from core.spectrum._rows cimport bw_sum
from core.spectrum._stage cimport Stage, Sweep, capsule_of

cdef enum:
    SLICES = 16  # The captured band is divided into this many equal slices.
    FLOOR = 4  # The noise floor is the level of the slice that has this many weaker slices.
    LONGEST_IMPULSE_FRAMES = 2  # A rise that lasts more frame lengths is a new noise floor.

# If a smaller share of the values is clipped, clipping products stay about 35 dB down.
cdef double MAX_CLIPPED_SHARE = 0.002
cdef double FADE = 0.8  # Each sweep multiplies the remembered slice levels by this factor.
cdef double MOST_SWING = 3  # A slice with a steady emission rises by at most this factor.
cdef double MOST_TILT = 4  # An impulse adds at most this multiple of the floor to any slice.
cdef double MOST_SLOPE = 2  # An impulse's slices ranked near the floor differ by at most this.
cdef double ROUNDING = 1e-8  # A floor this far below the strongest slice is rounding error.
cdef double MOST_POWER = 1e30  # Single precision must be able to hold the sum of many sweeps.


cdef void sort_into(double *ranked, const double *levels) noexcept nogil:
    cdef int i, j
    for i in range(SLICES):
        j = i
        while j and ranked[j - 1] > levels[i]:
            ranked[j] = ranked[j - 1]
            j -= 1
        ranked[j] = levels[i]


cdef bint passes(void *owner, const Sweep *sweep) noexcept nogil:
    return (<Screen>owner).keeps(sweep)


cdef class Screen:
    cdef Stage step
    cdef Py_ssize_t impulse_run, longest_run
    cdef double least_jump
    cdef double recent[SLICES]
    cdef readonly int64_t computed_frames, kept_sweeps, clipped_values
    cdef readonly int64_t clipped_sweeps, invalid_sweeps, impulsive_sweeps

    def __init__(self, Py_ssize_t bins, double sweeps_per_frame, bint drops_impulses):
        self.step = Stage(<void *>self, bins, passes)
        self.longest_run = 1 + <int>(LONGEST_IMPULSE_FRAMES * sweeps_per_frame)
        if not drops_impulses:
            self.longest_run = 0
        # An impulse must raise the floor by six standard deviations of its change between sweeps.
        self.least_jump = max(2, exp(5 / sqrt(bins / <double>SLICES)))

    @property
    def stage(self):
        return capsule_of(&self.step)

    cdef bint keeps(self, const Sweep *sweep) noexcept nogil:
        cdef double levels[SLICES]
        self.computed_frames += sweep.frames
        if sweep.clipped > MAX_CLIPPED_SHARE * 2 * self.step.bins * sweep.frames:
            self.clipped_sweeps += 1
        elif not self.slice_up(sweep, levels):
            self.invalid_sweeps += 1
        elif self.drops_as_impulse(levels):
            self.impulsive_sweeps += 1
        else:
            self.kept_sweeps += 1
            self.clipped_values += sweep.clipped
            return True
        return False

    cdef bint slice_up(self, const Sweep *sweep, double *levels) noexcept nogil:
        """Sums each slice into `levels`. Returns False for NaN or an impossibly high power.

        One invalid sample corrupts every bin of the mean, so checking one bin of it is enough.
        """
        cdef Py_ssize_t i, width = self.step.bins // SLICES
        cdef double total = sweep.mean[0]
        for i in range(SLICES):
            levels[i] = bw_sum(sweep.peak + i * width, width)
            total += levels[i]
        return total < MOST_POWER

    cdef bint drops_as_impulse(self, const double *levels) noexcept nogil:
        cdef int i
        if not self.only_the_floor_jumped(levels):
            self.impulse_run = 0
        elif self.impulse_run < self.longest_run:
            self.impulse_run += 1
            return True
        for i in range(SLICES):
            self.recent[i] = max(levels[i], FADE * self.recent[i])
        return False

    cdef bint only_the_floor_jumped(self, const double *levels) noexcept nogil:
        """Returns whether the whole band rose evenly, as it does for an impulse.

        A transmitter's pulse or key click also raises the floor, but raises its own slice more.
        """
        cdef double ranked[SLICES]
        sort_into(ranked, self.recent)
        cdef double before = ranked[<int>FLOOR]
        sort_into(ranked, levels)
        cdef double floor = ranked[<int>FLOOR]
        if not floor > self.least_jump * before > 0 or floor < ROUNDING * ranked[SLICES - 1]:
            return False
        # Splatter falls off with distance from the emission, whereas an impulse is flat.
        if ranked[FLOOR + 2] > MOST_SLOPE * ranked[FLOOR - 2]:
            return False
        cdef double swing = min(sqrt(floor / before), MOST_SWING)
        cdef int i
        for i in range(SLICES):
            if levels[i] > swing * self.recent[i] + MOST_TILT * floor:
                return False
        return True

    def reset(self):
        self.computed_frames = self.kept_sweeps = self.clipped_values = 0
        self.clipped_sweeps = self.invalid_sweeps = self.impulsive_sweeps = 0
