"""Finds the β% and x dB edges of a trace (ITU-R SM.443-4, Annexes 1 and 2).

Edges are positions in bins, counted from the center of the first bin.
"""

cimport cython
from libc.math cimport log, logf

from core.spectrum._rows cimport bw_any_of_8, bw_any_of_64, bw_sum_of_8, bw_sum_of_64

cdef enum:
    WIDE_BINS = 512  # In a narrower span, the edges are too near for steps of 64 bins to pay.

ctypedef struct Edges:
    bint found
    double low, high


cdef inline double depth_holding(const cython.floating *power, Py_ssize_t step, Py_ssize_t bins,
                                 double tail) noexcept nogil:
    """Return how many bins in from one end the summed power reaches `tail`.

    Each bin's power is taken to be spread evenly over its width.
    """
    cdef Py_ssize_t i, first = 0
    cdef double run
    if cython.floating is float:  # a sweep has no negative bins, so many can be skipped at once
        while bins >= WIDE_BINS and first + 64 <= bins:
            run = bw_sum_of_64(power + first if step > 0 else power - first - 63)
            if run >= tail:
                break
            tail, first = tail - run, first + 64
        while first + 8 <= bins:
            run = bw_sum_of_8(power + first if step > 0 else power - first - 7)
            if run >= tail:
                break
            tail, first = tail - run, first + 8
    for i in range(first, bins):
        if power[i * step] >= tail:
            return i - 0.5 + tail / power[i * step]
        tail -= power[i * step]
    return bins - 0.5


cdef inline double depth_reaching(const cython.floating *power, Py_ssize_t step, Py_ssize_t bins,
                                  cython.floating level) noexcept nogil:
    """Return how many bins in from one end the trace reaches `level`, interpolated in dB."""
    cdef Py_ssize_t i = 1
    if cython.floating is float:
        while bins >= WIDE_BINS and i + 64 < bins:
            if bw_any_of_64(power + i if step > 0 else power - i - 63, level):
                break
            i += 64
        while i + 8 < bins and not bw_any_of_8(power + i if step > 0 else power - i - 7, level):
            i += 8
    while power[i * step] < level:
        i += 1
    cdef cython.floating inner = power[i * step], outer = power[(i - 1) * step]
    if not outer > 0:
        return i
    if cython.floating is float:
        return i - <double>(logf(inner / level) / logf(inner / outer))
    else:
        return i - log(inner / level) / log(inner / outer)


cdef inline Edges find_beta(const cython.floating *power, Py_ssize_t bins,
                            double tail) noexcept nogil:
    if not tail > 0:
        return Edges(False, 0, 0)
    return Edges(True, depth_holding(power, 1, bins, tail),
                 bins - 1 - depth_holding(power + bins - 1, -1, bins, tail))


cdef inline Edges find_level(const cython.floating *power, Py_ssize_t bins,
                             cython.floating level) noexcept nogil:
    if not (level > 0 and power[0] < level and power[bins - 1] < level):
        return Edges(False, 0, 0)
    return Edges(True, depth_reaching(power, 1, bins, level),
                 bins - 1 - depth_reaching(power + bins - 1, -1, bins, level))
