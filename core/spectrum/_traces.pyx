"""Folds sweeps into the average and MaxHold traces."""

from libc.stdint cimport int64_t, uint8_t, uint32_t

import numpy as np

# With a smaller share of values on a rail, clipping products stay some 35 dB down.
cdef double MAX_CLIPPED_SHARE = 0.002


cdef bint all_finite(const float *values, Py_ssize_t count) noexcept nogil:
    # On the bits, since a floating-point test would not vectorize. Only an all-ones exponent
    # carries into the top bit.
    cdef const uint32_t *bits = <const uint32_t *>values
    cdef uint32_t carries = 0
    cdef Py_ssize_t i
    for i in range(count):
        carries |= (bits[i] & 0x7f800000u) + 0x00800000u
    return carries >> 31 == 0


cdef void fold(const float *mean, const float *peak, double frames, double *total,
               float *highest, Py_ssize_t bins) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(bins):
        total[i] += frames * mean[i]
    for i in range(bins):
        highest[i] = peak[i] if peak[i] > highest[i] else highest[i]


cdef class TraceAccumulator:
    cdef double[::1] total  # double, so that a day's sum still feels one more sweep
    cdef float[::1] highest
    cdef readonly int64_t sweeps, frames, computed_frames, clipped_sweeps, invalid_sweeps

    def __init__(self, Py_ssize_t bins):
        self.total = np.zeros(bins)
        self.highest = np.zeros(bins, np.float32)

    def add(self, sweeps, uint8_t[::1] kept):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef const int64_t[::1] frames = sweeps.frames, clipped = sweeps.clipped
        cdef Py_ssize_t row, rows = mean.shape[0], bins = self.total.shape[0]
        if mean.shape[1] != bins or kept.shape[0] < rows:
            raise ValueError("the sweeps do not fit this accumulator")
        with nogil:
            for row in range(rows):
                kept[row] = False
                self.computed_frames += frames[row]
                if clipped[row] > MAX_CLIPPED_SHARE * 2 * bins * frames[row]:
                    self.clipped_sweeps += 1
                elif not all_finite(&mean[row, 0], bins):
                    self.invalid_sweeps += 1
                else:
                    fold(&mean[row, 0], &peak[row, 0], frames[row],
                         &self.total[0], &self.highest[0], bins)
                    kept[row] = True
                    self.sweeps += 1
                    self.frames += frames[row]

    def average(self):
        return np.asarray(self.total) / max(self.frames, 1)

    def max_hold(self):
        return np.array(self.highest, np.float64)

    def reset(self):
        self.total[:] = 0
        self.highest[:] = 0
        self.sweeps = self.frames = self.computed_frames = 0
        self.clipped_sweeps = self.invalid_sweeps = 0
