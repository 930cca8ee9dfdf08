"""Folds sweeps into traces of the whole capture."""

from libc.stdint cimport int64_t, uint8_t

from core.spectrum._sums cimport fold

import numpy as np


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
        fold(mean, peak, frames, &self.total[0], &self.highest[0], self.total.shape[0])
        self.frames += frames

    def average(self):
        return np.asarray(self.total) / max(self.frames, 1)

    def max_hold(self):
        return np.array(self.highest, np.float64)

    def reset(self):
        self.total[:] = 0
        self.highest[:] = 0
        self.frames = 0


cdef class MirrorAccumulator(TraceAccumulator):
    cdef double[::1] squares, products

    def __init__(self, Py_ssize_t bins):
        super().__init__(bins)
        self.squares = np.zeros(bins)
        self.products = np.zeros(bins // 2 + 1)

    cdef void add_sweep(self, const float *mean, const float *peak, int64_t frames) noexcept nogil:
        cdef double *squares = &self.squares[0]
        cdef double *products = &self.products[0]
        cdef double weight = frames
        cdef Py_ssize_t i, bins = self.squares.shape[0]
        TraceAccumulator.add_sweep(self, mean, peak, frames)
        for i in range(bins):
            squares[i] += weight * mean[i] * mean[i]
        for i in range(1, bins // 2 + 1):
            products[i] += weight * mean[i] * mean[bins - i]

    def variance(self):
        return (np.asarray(self.squares) / max(self.frames, 1) - self.average() ** 2).clip(min=0)

    def mirror_covariance(self):
        average, lower = self.average(), np.asarray(self.products) / max(self.frames, 1)
        return np.append(lower, np.flip(lower[1:len(lower) - 1])) - average * np.roll(
            np.flip(average), 1
        )

    def reset(self):
        super().reset()
        self.squares[:] = 0
        self.products[:] = 0
