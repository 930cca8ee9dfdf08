"""Fits a filter that takes the predictable part, which is the stations, out of the samples."""

from libc.math cimport INFINITY, M_PI, cos, sin


cdef extern from "impulses.h" nogil:
    enum:
        ORDER "BW_ORDER"
        LANES "BW_LANES"
    void bw_correlate(const double *, const double *, Py_ssize_t, Py_ssize_t, double *)
    void bw_filter(const double *, const double *, Py_ssize_t, const double *, double *, double *)
    double bw_mean_power_up_to(const double *, const double *, Py_ssize_t, double)

cdef enum:
    FREQUENCIES = 32  # An order of 16 resolves no more than this many.

ctypedef struct Row:
    double *re
    double *im


cdef inline double power_of(double complex value) noexcept nogil:
    return value.real * value.real + value.imag * value.imag


cdef inline double complex at(Row row, Py_ssize_t index) noexcept nogil:
    cdef double complex value = 0
    value.real, value.imag = row.re[index], row.im[index]
    return value


cdef inline void put(Row row, Py_ssize_t index, double complex value) noexcept nogil:
    row.re[index], row.im[index] = value.real, value.imag


cdef inline double complex phasor(double turns) noexcept nogil:
    return cos(2 * M_PI * turns) + 1j * sin(2 * M_PI * turns)


cdef inline double usual_power(Row row, Py_ssize_t count) noexcept nogil:
    """Returns the mean power without outliers, or NaN if a sample is NaN.

    Cutting noise off at four times the result leaves 0.9 of its mean power.
    """
    cdef double before = INFINITY, mean = bw_mean_power_up_to(row.re, row.im, count, INFINITY)
    while mean < 0.9 * before:
        before, mean = mean, bw_mean_power_up_to(row.re, row.im, count, 4 * mean)
    return mean / 0.9


cdef inline double solve(
    const double complex *lags, double added_power, double complex *taps
) noexcept nogil:
    """Runs the Levinson recursion with white noise added. Returns the power that is left."""
    cdef double complex earlier[ORDER + 1]
    cdef double complex reflection
    cdef double left = lags[0].real + added_power
    cdef int order, k
    taps[0] = 1
    for order in range(1, ORDER + 1):
        reflection = taps[order] = 0
        for k in range(order):
            earlier[k] = taps[k]
            reflection -= taps[k] * lags[order - k] * (1 / left)
        for k in range(1, order + 1):
            taps[k] += reflection * earlier[order - k].conjugate()
        left *= 1 - power_of(reflection)
    return left


cdef inline double median_response(const double complex *taps) noexcept nogil:
    cdef double ranked[FREQUENCIES]
    cdef double complex response, turn = 1, step = phasor(-1.0 / <int>FREQUENCIES)
    cdef int i, k
    for i in range(FREQUENCIES):
        response = 0
        for k in range(ORDER, -1, -1):
            response = response * turn + taps[k]
        turn *= step
        k = i
        while k and ranked[k - 1] > power_of(response):
            ranked[k] = ranked[k - 1]
            k -= 1
        ranked[k] = power_of(response)
    return ranked[<int>FREQUENCIES // 2]


cdef inline void fit(Row tapered, Py_ssize_t count, double complex *taps) noexcept nogil:
    """Finds the taps of the prediction error filter. `tapered` must end with `LANES` zeros."""
    cdef double complex lags[ORDER + 1]
    cdef int lag
    for lag in range(ORDER + 1):
        bw_correlate(tapered.re, tapered.im, count, lag, <double *>&lags[lag])
    cdef double rounding = 1e-10 * lags[0].real + 1e-200
    cdef double floor = solve(lags, rounding, taps) / median_response(taps)
    # The filter must not lift the receiver's stop band, or it would hide an impulse's ringing.
    solve(lags, rounding + floor / 4, taps)
