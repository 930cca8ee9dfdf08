"""Compiled loops over a trace, for which NumPy's overhead per call would dominate the time."""

from libc.math cimport NAN, exp
from libc.stdint cimport uint8_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

import numpy as np


cdef inline double at(const double[:] values, Py_ssize_t index) noexcept:
    return values[min(max(index, 0), values.shape[0] - 1)]


cdef inline void combine(double *into, const double *other, Py_ssize_t count,
                         bint sums) noexcept:
    cdef Py_ssize_t i
    if sums:
        for i in range(count):
            into[i] += other[i]
    else:
        for i in range(count):
            into[i] = max(into[i], other[i])


cdef slide(const double[:] values, Py_ssize_t reach, bint averages):
    """Computes a sliding mean or maximum by combining windows of doubling width.

    A running sum would lose a weak noise floor to rounding after a strong line.
    """
    cdef Py_ssize_t i, count = values.shape[0], done = 1, width = 1
    cdef double weight = 1.0 / (2 * reach + 1) if averages else 1
    if reach < 0:
        raise ValueError("the reach is negative")
    out = np.empty(count)
    if not count:
        return out
    cdef double[::1] result = out
    cdef double *windows = <double *>malloc((count + 2 * reach) * sizeof(double))
    if windows == NULL:
        raise MemoryError
    for i in range(count):
        windows[reach + i] = weight * values[i]
    for i in range(reach):
        windows[i], windows[reach + count + i] = windows[reach], windows[reach + count - 1]
    memcpy(&result[0], windows, count * sizeof(double))
    while width <= reach:
        combine(windows, windows + width, count + 2 * reach - width, averages)
        if reach & width:
            combine(&result[0], windows + done, count, averages)
            done += 2 * width
        width *= 2
    free(windows)
    return out


def smoothed(const double[:] values, Py_ssize_t reach):
    return slide(values, reach, True)


def sliding_max(const double[:] values, Py_ssize_t reach):
    return slide(values, reach, False)


def weighted_dilation(const double[:] values, const double[:] weights):
    cdef Py_ssize_t i, offset, count = values.shape[0], reach = weights.shape[0] - 1
    cdef double weight
    out = np.zeros(count)
    cdef double[::1] maxima = out, padded = np.empty(count + 2 * max(reach, 0))
    for i in range(padded.shape[0] if count else 0):
        padded[i] = at(values, i - reach)
    for offset in range(-reach, reach + 1):
        weight = weights[max(offset, -offset)]
        for i in range(count):
            maxima[i] = max(maxima[i], weight * padded[reach + offset + i])
    return out


def window_sums(const double[:] values, double bins):
    cdef Py_ssize_t i, count = values.shape[0]
    cdef double[::1] sums = np.zeros(count + 2)
    out = np.empty(count)
    cdef double[::1] result = out
    for i in range(count):
        sums[i + 1] = sums[i + 2] = sums[i] + values[i]
    for i in range(count):
        result[i] = between(sums, i + 0.5 + bins / 2) - between(sums, i + 0.5 - bins / 2)
    return out


cdef inline double between(const double[::1] sums, double place) noexcept:
    """Interpolates cumulative sums at a fractional index. `sums` must repeat its last value."""
    place = min(max(place, 0), sums.shape[0] - 2.0)
    cdef Py_ssize_t whole = <Py_ssize_t>place
    return sums[whole] + (sums[whole + 1] - sums[whole]) * (place - whole)


def narrow_peaks(const double[:] power, const double[:] uncertainty, double least_prominence,
                 double sigmas, double broadest):
    cdef Py_ssize_t i
    cdef double below, above, base
    bins, powers, prominences = [], [], []
    for i in range(min(power.shape[0], uncertainty.shape[0])):
        below, above = at(power, i - 1), at(power, i + 1)
        # Each side uses the lower of two bins, because the next line of a comb may be close.
        base = max(min(at(power, i - 3), at(power, i - 2)), min(at(power, i + 2), at(power, i + 3)),
                   1e-300)
        if (power[i] > least_prominence * base + sigmas * uncertainty[i]
                and below < power[i] >= above
                and below + above - 2 * base < broadest * (power[i] - base)):
            bins.append(i)
            powers.append(below + power[i] + above - 3 * base)
            prominences.append(power[i] / base)
    return np.array(bins, np.intp), np.array(powers), np.array(prominences)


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
    cdef double total
    for side in range(2):
        for block in range(means.shape[1]):
            first = middle + block * bins if side else middle - (block + 1) * bins
            total = 0 if 0 <= first <= count - bins else NAN
            for i in range(bins if total == 0 else 0):
                total += values[first + i]
            means[side, block] = total / bins
    return out


def has_no_peak(const double[:] values, Py_ssize_t middle, Py_ssize_t reach, double floor,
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


def weighted_position(const double[:] values, Py_ssize_t first, Py_ssize_t stop):
    cdef Py_ssize_t i
    cdef double total = 0, moment = 0
    for i in range(max(first, 0), min(stop, values.shape[0])):
        total += max(values[i], 0)
        moment += i * max(values[i], 0)
    return moment / total if total else None


cdef inline double positive_at(const double[:] values, double place) noexcept:
    place = min(max(place, 0), values.shape[0] - 1.0)
    cdef Py_ssize_t whole = <Py_ssize_t>place
    return max(values[whole] + (at(values, whole + 1) - values[whole]) * (place - whole), 0)


def asymmetry(const double[:] values, double axis, Py_ssize_t reach):
    if not values.shape[0] or axis != axis:
        raise ValueError("there is no trace, or no axis")
    cdef Py_ssize_t distance
    cdef double below, above, difference = 0, total = positive_at(values, axis)
    for distance in range(1, reach + 1):
        below, above = positive_at(values, axis - distance), positive_at(values, axis + distance)
        difference += abs(above - below)
        total += above + below
    return difference / (total + 1e-300)


def sharpened(const double[:] values, double variance):
    cdef Py_ssize_t i
    out = np.empty(values.shape[0])
    cdef double[::1] result = out
    for i in range(values.shape[0]):
        result[i] = values[i] - variance / 2 * (
            (at(values, i + 1) - values[i]) - (values[i] - at(values, i - 1))
        )
    return out


def with_tails(const double[:] values, double inner, double inner_decay, double outer,
               double outer_decay, Py_ssize_t added):
    cdef Py_ssize_t i, count = values.shape[0]
    cdef double step = exp(-1 / inner_decay)
    out = np.empty(count + max(added, 0))
    cdef double[::1] result = out
    for i in range(count - 1, -1, -1):
        result[i] = values[i] - inner
        inner = inner * step if abs(inner) > 1e-200 else 0  # subnormal numbers are slow
    step = exp(-1 / outer_decay)
    for i in range(count, count + added):
        outer *= step
        result[i] = outer
    return out
