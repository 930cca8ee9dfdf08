"""Accumulates sweeps into traces of the whole captured band."""

from libc.stdint cimport int64_t

from core.spectrum._rows cimport bw_accumulate, bw_moments
from core.spectrum._stage cimport Stage, Sweep, capsule_of

import numpy as np

from .aligned import aligned_zeros

cdef int64_t ALL_COMPARED = 256  # This many sweeps are all compared; later ones are only sampled.


cdef bint passes(void *owner, const Sweep *sweep) noexcept nogil:
    (<TraceAccumulator>owner).add(sweep)
    return True


cdef class TraceAccumulator:
    cdef Stage step
    # Double precision keeps one more sweep from rounding away in a day's sum.
    cdef double[::1] total
    cdef float[::1] highest
    cdef readonly int64_t frames

    def __init__(self, Py_ssize_t bins):
        self.step = Stage(<void *>self, bins, passes)
        self.total, self.highest = aligned_zeros(np.float64, bins), aligned_zeros(np.float32, bins)

    @property
    def stage(self):
        return capsule_of(&self.step)

    cdef void add(self, const Sweep *sweep) noexcept nogil:
        bw_accumulate(sweep.mean, sweep.peak, sweep.frames, &self.total[0], &self.highest[0],
                      self.step.bins)
        self.frames += sweep.frames

    def total_so_far(self):
        return np.asarray(self.total)

    def average(self):
        return np.asarray(self.total) / max(self.frames, 1)

    def max_hold(self):
        return np.array(self.highest, np.float64)

    def reset(self):
        self.total[:] = 0
        self.highest[:] = 0
        self.frames = 0


cdef class MirrorAccumulator(TraceAccumulator):
    cdef double[::1] sums, squares, products
    cdef int64_t sweeps
    cdef readonly int64_t compared_sweeps

    def __init__(self, Py_ssize_t bins):
        super().__init__(bins)
        self.sums, self.squares = aligned_zeros(np.float64, 2, bins)
        self.products = np.zeros(bins // 2 + 1)

    cdef void add(self, const Sweep *sweep) noexcept nogil:
        TraceAccumulator.add(self, sweep)
        # Sweeps are sampled less and less often, because each adds less information.
        if self.compared_sweeps * self.compared_sweeps <= ALL_COMPARED * self.sweeps:
            bw_moments(sweep.mean, &self.sums[0], &self.squares[0], &self.products[0],
                       self.step.bins)
            self.compared_sweeps += 1
        self.sweeps += 1

    def variance(self):
        return (self.mean_of(self.squares) - self.mean_of(self.sums) ** 2).clip(min=0)

    def mirror_covariance(self):
        mean, lower = self.mean_of(self.sums), self.mean_of(self.products)
        products = np.append(lower, np.flip(lower[1:len(lower) - 1]))
        return products - mean * np.roll(np.flip(mean), 1)

    cdef mean_of(self, double[::1] total):
        return np.asarray(total) / max(self.compared_sweeps, 1)

    def reset(self):
        super().reset()
        self.sums[:] = 0
        self.squares[:] = 0
        self.products[:] = 0
        self.sweeps = self.compared_sweeps = 0
