"""The inner loop of a pulse train, where a simulation spends most of its time."""

from libc.math cimport floor

import numpy as np


def sum_pulses(const double[:, ::1] table, const double[::1] time, const double[::1] real,
               const double[::1] imaginary):
    cdef Py_ssize_t steps = table.shape[0] - 1, taps = table.shape[1], i, tap, row, first
    cdef double start = floor(time[0]), position, weight, re, im
    out = np.empty((time.shape[0], 2))
    cdef double[:, ::1] sums = out
    for i in range(time.shape[0]):
        first = <Py_ssize_t>(floor(time[i]) - start)
        if not 0 <= first <= min(real.shape[0], imaginary.shape[0]) - taps:
            raise ValueError("the symbols do not cover these times")
        position = (time[i] - start - first) * steps
        row = min(<Py_ssize_t>position, steps - 1)
        position -= row
        re = im = 0
        for tap in range(taps):
            weight = table[row, tap] + (table[row + 1, tap] - table[row, tap]) * position
            re += weight * real[first + tap]
            im += weight * imaginary[first + tap]
        sums[i, 0], sums[i, 1] = re, im
    return out.view(np.complex128)[:, 0]
