"""Small passes over a trace, for which NumPy's cost for each call would be most of the time."""

from libc.math cimport NAN, sqrt
from libc.stdint cimport uint8_t

import numpy as np


cdef inline double at(const double[:] values, Py_ssize_t index) noexcept:
    return values[min(max(index, 0), values.shape[0] - 1)]


def smoothed(const double[:] values, Py_ssize_t reach):
    # Each mean is summed afresh: a running sum would lose a faint floor after a strong line.
    cdef Py_ssize_t i, offset, count = values.shape[0]
    out = np.zeros(count)
    cdef double[::1] means = out, wide = np.empty(count + 2 * reach)
    for i in range(wide.shape[0] if count else 0):
        wide[i] = at(values, i - reach) / (2 * reach + 1)
    for offset in range(2 * reach + 1):
        for i in range(count):
            means[i] += wide[i + offset]
    return out


def sliding_max(const double[:] values, Py_ssize_t reach):
    cdef Py_ssize_t i, offset, count = values.shape[0]
    out = np.array(values)
    cdef double[::1] most = out, own = out.copy()
    for offset in range(1, min(reach + 1, count)):
        for i in range(count - offset):
            most[i] = max(most[i], own[i + offset])
        for i in range(offset, count):
            most[i] = max(most[i], own[i - offset])
    return out


def runs_of(const uint8_t[:] mask):
    cdef Py_ssize_t i, start = -1
    runs = []
    for i in range(mask.shape[0] + 1):
        if i < mask.shape[0] and mask[i]:
            start = i if start < 0 else start
        elif start >= 0:
            runs.append(slice(start, i))
            start = -1
    return runs


def outward_means(const double[:] values, Py_ssize_t middle, Py_ssize_t bins):
    cdef Py_ssize_t side, block, i, first, count = values.shape[0]
    out = np.empty((2, max(1, max(middle, count - middle) // bins)))
    cdef double[:, ::1] means = out
    for side in range(2):
        for block in range(means.shape[1]):
            first = middle + block * bins if side else middle - (block + 1) * bins
            means[side, block] = 0 if 0 <= first <= count - bins else NAN
            for i in range(bins if 0 <= first <= count - bins else 0):
                means[side, block] += values[first + i] / bins
    return out


def is_hollow(const double[:] values, Py_ssize_t middle, Py_ssize_t reach, double floor,
              double slack):
    cdef Py_ssize_t direction, step, i
    cdef double level, highest
    if not reach + 3 <= middle < values.shape[0] - reach - 3:
        return False
    for direction in range(-1, 2, 2):
        highest = 0
        for step in range(0, reach + 1, 2):
            level = 0
            for i in range(-2, 3):
                level += values[middle + direction * step + i] / 5
            if level > floor and step < reach / 4 or highest > max(floor, slack * level):
                return False
            highest = max(highest, level)
    return True


def amplitude_rises(const double[::1] total, double[::1] earlier, const Py_ssize_t[:, ::1] bands):
    cdef Py_ssize_t band, i, count = min(total.shape[0], earlier.shape[0])
    out = np.zeros(bands.shape[0])
    cdef double[::1] rises = out
    for band in range(bands.shape[0]):
        for i in range(max(bands[band, 0], 0), min(bands[band, 1], count)):
            rises[band] += sqrt(max(total[i] - earlier[i], 0))
    for band in range(bands.shape[0]):  # only now, as bands may overlap
        for i in range(max(bands[band, 0], 0), min(bands[band, 1], count)):
            earlier[i] = total[i]
    return out
