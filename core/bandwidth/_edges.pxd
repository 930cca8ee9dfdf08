"""β% and x dB edges (ITU-R SM.443-4, Annexes 1 and 2).

Edges are positions in bins, counted from the center of the first.
"""

cimport cython
from libc.math cimport log

ctypedef struct Edges:
    bint found
    double low, high


cdef inline double depth_holding(const cython.floating *power, Py_ssize_t step, Py_ssize_t bins,
                                 double tail) noexcept nogil:
    """How far in from one end the summed power reaches `tail`, each bin's spread evenly."""
    cdef Py_ssize_t i, first = 0
    cdef const cython.floating *p = power
    cdef double run
    if cython.floating is float:  # a sweep has no negative bins, so eight can be passed at once
        while first + 8 <= bins:
            run = ((p[0] + p[step]) + (p[2 * step] + p[3 * step])
                   + ((p[4 * step] + p[5 * step]) + (p[6 * step] + p[7 * step])))
            if run >= tail:
                break
            tail, first, p = tail - run, first + 8, p + 8 * step
    for i in range(first, bins):
        if power[i * step] >= tail:
            return i - 0.5 + tail / power[i * step]
        tail -= power[i * step]
    return bins - 0.5


cdef inline double depth_reaching(const cython.floating *power, Py_ssize_t step,
                                  double level) noexcept nogil:
    """How far in from one end the trace first reaches `level`, interpolated in dB."""
    cdef Py_ssize_t i = 1
    while power[i * step] < level:
        i += 1
    cdef double inner = power[i * step], outer = power[(i - 1) * step]
    return i - log(inner / level) / log(inner / outer) if outer > 0 else i


cdef inline Edges find_beta(const cython.floating *power, Py_ssize_t bins,
                            double tail) noexcept nogil:
    if not tail > 0:
        return Edges(False, 0, 0)
    return Edges(True, depth_holding(power, 1, bins, tail),
                 bins - 1 - depth_holding(power + bins - 1, -1, bins, tail))


cdef inline Edges find_level(const cython.floating *power, Py_ssize_t bins,
                             double level) noexcept nogil:
    if not (level > 0 and power[0] < level and power[bins - 1] < level):
        return Edges(False, 0, 0)
    return Edges(True, depth_reaching(power, 1, level),
                 bins - 1 - depth_reaching(power + bins - 1, -1, level))
