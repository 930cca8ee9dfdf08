"""β% and x dB edges (ITU-R SM.443-4, Annexes 1 and 2), of one trace or of every sweep.

Edges are positions in bins, counted from the center of the first.
"""

cimport cython
from libc.math cimport log, sqrt
from libc.stdint cimport uint8_t

import numpy as np

ctypedef struct Edges:
    bint found
    double low, high

cdef enum:
    COUNT, MEAN, SQUARES, LEAST, MOST, TALLY_FIELDS

cdef enum:  # a span's rows of tallies; its x dB widths come last
    POWER, LOWER_POWER, UPPER_POWER, OUTER_POWER, BETA_WIDTH, X_DB_WIDTHS


cdef double total_of(const cython.floating *power, Py_ssize_t bins) noexcept nogil:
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


cdef double peak_of(const cython.floating *power, Py_ssize_t bins) noexcept nogil:
    cdef cython.floating a = power[0], b = power[bins - 1]
    cdef Py_ssize_t i
    for i in range(0, bins - 1, 2):
        a = max(a, power[i])
        b = max(b, power[i + 1])
    return max(a, b)


cdef double depth_holding(const cython.floating *power, Py_ssize_t step, Py_ssize_t bins,
                          double tail) noexcept nogil:
    """How far in from one end the summed power reaches `tail`, each bin's spread evenly."""
    cdef Py_ssize_t i
    for i in range(bins):
        if power[i * step] >= tail:
            return i - 0.5 + tail / power[i * step]
        tail -= power[i * step]
    return bins - 0.5


cdef double depth_reaching(const cython.floating *power, Py_ssize_t step,
                           double level) noexcept nogil:
    """How far in from one end the trace first reaches `level`, interpolated in dB."""
    cdef Py_ssize_t i = 1
    while power[i * step] < level:
        i += 1
    cdef double inner = power[i * step], outer = power[(i - 1) * step]
    return i - log(inner / level) / log(inner / outer) if outer > 0 else i


cdef Edges find_beta(const cython.floating *power, Py_ssize_t bins, double tail) noexcept nogil:
    if not tail > 0:
        return Edges(False, 0, 0)
    return Edges(True, depth_holding(power, 1, bins, tail),
                 bins - 1 - depth_holding(power + bins - 1, -1, bins, tail))


cdef Edges find_level(const cython.floating *power, Py_ssize_t bins, double level) noexcept nogil:
    if not (level > 0 and power[0] < level and power[bins - 1] < level):
        return Edges(False, 0, 0)
    return Edges(True, depth_reaching(power, 1, level),
                 bins - 1 - depth_reaching(power + bins - 1, -1, level))


cdef void count_in(double *tally, double value) noexcept nogil:
    """Welford's update, which keeps its precision over any number of sweeps."""
    cdef double step = value - tally[<int>MEAN]
    cdef bint first = tally[<int>COUNT] == 0
    tally[<int>COUNT] += 1
    tally[<int>MEAN] += step / tally[<int>COUNT]
    tally[<int>SQUARES] += step * (value - tally[<int>MEAN])
    tally[<int>LEAST] = value if first else min(value, tally[<int>LEAST])
    tally[<int>MOST] = value if first else max(value, tally[<int>MOST])


cdef double level_ratio(double x_db) except -1:
    if not x_db > 0:
        raise ValueError("x must be above 0 dB")
    return 10.0 ** (-x_db / 10)


def beta_edges(const double[::1] power, double beta):
    cdef Py_ssize_t bins = power.shape[0]
    if bins == 0:
        return None
    cdef Edges edges = find_beta(&power[0], bins, total_of(&power[0], bins) * beta / 2)
    return (edges.low, edges.high) if edges.found else None


def x_db_edges(const double[::1] power, double x_db):
    cdef Py_ssize_t bins = power.shape[0]
    if bins == 0:
        return None
    cdef Edges edges = find_level(&power[0], bins, peak_of(&power[0], bins) * level_ratio(x_db))
    return (edges.low, edges.high) if edges.found else None


cdef class SweepWidths:
    cdef Py_ssize_t bins
    cdef Py_ssize_t[:, ::1] spans  # first bin, bin count, first row of `tallies`, x dB count
    cdef double[::1] ratios  # by row of `tallies`: β/2, or the level under the peak
    cdef double[:, ::1] tallies

    def __init__(self, Py_ssize_t bins, spans):
        table, ratios = [], []
        for first, stop, beta, x_dbs in spans:
            if not 0 <= first < stop <= bins:
                raise ValueError(f"bins {first} to {stop} are outside the sweep")
            table.append((first, stop - first, len(ratios), len(x_dbs)))
            ratios += [0] * BETA_WIDTH + [beta / 2] + [level_ratio(x_db) for x_db in x_dbs]
        self.bins = bins
        self.spans = np.array(table, np.intp)
        self.ratios = np.array(ratios, np.float64)
        self.tallies = np.zeros((len(ratios), TALLY_FIELDS))

    def add(self, sweeps, const uint8_t[::1] kept):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef Py_ssize_t row, span
        if mean.shape[1] != self.bins or kept.shape[0] < mean.shape[0]:
            raise ValueError("the sweeps do not fit these spans")
        with nogil:
            for row in range(mean.shape[0]):
                if kept[row]:
                    for span in range(self.spans.shape[0]):
                        self.add_span(span, &mean[row, self.spans[span, 0]],
                                      &peak[row, self.spans[span, 0]])

    cdef void add_span(self, Py_ssize_t span, const float *mean, const float *peak) noexcept nogil:
        cdef Py_ssize_t row, bins = self.spans[span, 1], first_row = self.spans[span, 2]
        cdef Py_ssize_t quarter = bins // 4
        cdef double lower = total_of(mean, quarter)
        cdef double upper = total_of(mean + bins - quarter, quarter)
        cdef double total = lower + total_of(mean + quarter, bins - 2 * quarter) + upper
        cdef double highest = peak_of(peak, bins)
        count_in(&self.tallies[first_row + POWER, 0], total)
        count_in(&self.tallies[first_row + LOWER_POWER, 0], lower)
        count_in(&self.tallies[first_row + UPPER_POWER, 0], upper)
        count_in(&self.tallies[first_row + OUTER_POWER, 0], lower + upper)
        row = first_row + BETA_WIDTH
        self.count_width(row, find_beta(mean, bins, total * self.ratios[row]))
        for row in range(first_row + X_DB_WIDTHS, first_row + X_DB_WIDTHS + self.spans[span, 3]):
            self.count_width(row, find_level(peak, bins, highest * self.ratios[row]))

    cdef void count_width(self, Py_ssize_t row, Edges edges) noexcept nogil:
        if edges.found:
            count_in(&self.tallies[row, 0], edges.high - edges.low)

    def statistics(self, Py_ssize_t span):
        if not 0 <= span < self.spans.shape[0]:
            raise IndexError("no such span")
        first_row = self.spans[span, 2]
        rows = np.asarray(self.tallies)[first_row:first_row + X_DB_WIDTHS + self.spans[span, 3]]
        return [
            (int(count), mean, sqrt(squares / max(count - 1, 1)), least, most)
            for count, mean, squares, least, most in rows.tolist()
        ]

    def reset(self):
        self.tallies[:, :] = 0
