"""Measures each channel's activity in an IQ segment, and chooses which segment to drop."""

from libc.math cimport isfinite

from core.spectrum._rows cimport bw_sqrt_increase, bw_sum

import numpy as np

cdef enum:
    MOST_SEGMENTS = 16

# A new segment must be this many times as active as a channel's least active one to justify copying
# it.
cdef double LEAST_IMPROVEMENT = 1.05
cdef double RANK_WEIGHT = 0.4  # the weight of each rank relative to the rank above it


cdef class ActivityTracker:
    cdef const double[::1] total
    cdef double[::1] earlier
    cdef float[::1] roots
    cdef Py_ssize_t[:, ::1] bands  # for each band: its activity index, first bin and stop bin

    def __init__(self, total, bands):
        self.bands = table = np.array([(place, band.start, band.stop) for place, band in bands])
        first, stop = table[:, 1].min(), table[:, 2].max()
        if not 0 <= first <= stop <= len(total):
            raise ValueError("a band is outside the trace")
        table[:, 1:] -= first
        self.total, self.earlier = total[first:stop], np.zeros(stop - first)
        self.roots = np.zeros(stop - first, np.float32)

    def update(self, double[::1] activity):
        cdef Py_ssize_t band, place, first
        cdef double rise
        if not self.total.shape[0]:
            return
        # Summing amplitudes favors speech over its pauses, as well as bursts over silence.
        bw_sqrt_increase(&self.total[0], &self.earlier[0], &self.roots[0], self.total.shape[0])
        for band in range(self.bands.shape[0]):
            place, first = self.bands[band, 0], self.bands[band, 1]
            if not 0 <= place < activity.shape[0]:
                raise IndexError("a band has no place in the activity")
            rise = bw_sum(&self.roots[0] + first, self.bands[band, 2] - first)
            activity[place] = rise if isfinite(rise) else 0


def least_useful_segment(const double[:, ::1] activities):
    cdef Py_ssize_t channel, row, rank, count = activities.shape[0], newest = count - 1
    cdef Py_ssize_t order[MOST_SEGMENTS]
    cdef double losses[MOST_SEGMENTS]
    cdef double rank_weights[MOST_SEGMENTS]
    cdef double loss, below, level, top
    cdef bint is_improvement = False
    if not 0 < count <= MOST_SEGMENTS:
        raise ValueError(f"1 to {MOST_SEGMENTS} segments can be compared")
    for row in range(count):
        losses[row], rank_weights[row] = 0, RANK_WEIGHT ** (newest - row)
    for channel in range(activities.shape[1]):
        for row in range(count):  # insertion sort: least active first, older first on ties
            rank, level = row, activities[row, channel]
            while rank and activities[order[rank - 1], channel] > level:
                order[rank] = order[rank - 1]
                rank -= 1
            order[rank] = row
        level = LEAST_IMPROVEMENT * activities[order[0], channel]
        is_improvement |= activities[newest, channel] > level
        # Dropping a segment moves each less active one up a rank.
        loss, below, top = 0, 0, activities[order[newest], channel] + 1e-300
        for rank in range(count):
            level = activities[order[rank], channel] / top
            loss, below = loss + rank_weights[rank] * (level - below), level
            losses[order[rank]] += loss
    rank = 0
    for row in range(count):
        rank = row if losses[row] < losses[rank] else rank
    return rank if is_improvement else newest
