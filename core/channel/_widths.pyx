"""Exposes the β% and x dB edge searches to Python, for one trace at a time."""

from core.channel._edges cimport Edges, find_beta, find_level


def beta_edges(const double[::1] power, double beta):
    cdef Py_ssize_t i, bins = power.shape[0]
    cdef double total = 0
    if bins == 0:
        return None
    for i in range(bins):
        total += power[i]
    cdef Edges edges = find_beta(&power[0], bins, total * beta / 2)
    return (edges.low, edges.high) if edges.found else None


def level_edges(const double[::1] power, double level):
    cdef Py_ssize_t i, bins = power.shape[0]
    cdef Edges edges
    for i in range(bins):
        if power[i] >= level:
            edges = find_level(&power[0], bins, level)
            return (edges.low, edges.high) if edges.found else None
    return None
