cimport cython


cdef inline double total_of(const cython.floating *power, Py_ssize_t bins) noexcept nogil:
    # Four chains, so that the additions do not wait for each other.
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, bins - 3, 4):
        a += power[i]
        b += power[i + 1]
        c += power[i + 2]
        d += power[i + 3]
    for i in range(bins & ~3, bins):
        a += power[i]
    return a + b + c + d


cdef inline void fold(const float *mean, const float *peak, double frames, double *total,
                      float *highest, Py_ssize_t bins) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(bins):
        total[i] += frames * mean[i]
    for i in range(bins):
        highest[i] = peak[i] if peak[i] > highest[i] else highest[i]
