"""The edges of one trace."""

from core.spectrum._sums cimport total_of
from core.bandwidth._edges cimport Edges, find_beta, find_level, peak_of


def beta_edges(const double[::1] power, double beta):
    cdef Py_ssize_t bins = power.shape[0]
    if bins == 0:
        return None
    cdef Edges edges = find_beta(&power[0], bins, total_of(&power[0], bins) * beta / 2)
    return (edges.low, edges.high) if edges.found else None


def level_edges(const double[::1] power, double level):
    cdef Py_ssize_t bins = power.shape[0]
    if bins == 0 or not peak_of(&power[0], bins) >= level:
        return None
    cdef Edges edges = find_level(&power[0], bins, level)
    return (edges.low, edges.high) if edges.found else None
