"""Folds sweeps into traces of the whole capture."""

from libc.stdint cimport int64_t, uint8_t

from core.spectrum._rows cimport bw_fold, bw_moments

import numpy as np

cdef int64_t ALL_COMPARED = 256  # sweeps


cdef class TraceAccumulator:
    cdef double[::1] total  # double, so that a day's sum still feels one more sweep
    cdef float[::1] highest
    cdef readonly int64_t frames

    def __init__(self, Py_ssize_t bins):
        self.total = np.zeros(bins)
        self.highest = np.zeros(bins, np.float32)

    def add(self, sweeps, const uint8_t[::1] kept):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef const int64_t[::1] frames = sweeps.frames
        cdef Py_ssize_t row, rows = mean.shape[0], bins = self.total.shape[0]
        if mean.shape[1] != bins or kept.shape[0] < rows:
            raise ValueError("the sweeps do not fit this accumulator")
        with nogil:
            for row in range(rows):
                if kept[row]:
                    self.add_sweep(&mean[row, 0], &peak[row, 0], frames[row])

    cdef void add_sweep(self, const float *mean, const float *peak, int64_t frames) noexcept nogil:
        bw_fold(mean, peak, frames, &self.total[0], &self.highest[0], self.total.shape[0])
        self.frames += frames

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
        self.sums, self.squares = np.zeros((2, bins))
        self.products = np.zeros(bins // 2 + 1)

    cdef void add_sweep(self, const float *mean, const float *peak, int64_t frames) noexcept nogil:
        TraceAccumulator.add_sweep(self, mean, peak, frames)
        # Ever fewer are compared, as each tells less that is new.
        if self.compared_sweeps * self.compared_sweeps <= ALL_COMPARED * self.sweeps:
            bw_moments(mean, &self.sums[0], &self.squares[0], &self.products[0], self.sums.shape[0])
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
