"""The traces of one group of sweeps. Most groups stay empty, so they are allocated on first use."""

from libc.stdlib cimport calloc, free

from core.spectrum._rows cimport bw_add_doubles

ctypedef struct Traces:
    double *total
    float *highest
    double *mirrored


cdef inline bint allocate_traces(Traces *traces, Py_ssize_t bins, bint mirrors) noexcept nogil:
    """Allocate the traces that are still missing, and return whether that worked."""
    if not traces.total:
        traces.total = <double *>calloc(bins, sizeof(double))
    if not traces.highest:
        traces.highest = <float *>calloc(bins, sizeof(float))
    if mirrors and not traces.mirrored:
        traces.mirrored = <double *>calloc(bins, sizeof(double))
    return traces.total != NULL and traces.highest != NULL and not (mirrors and not traces.mirrored)


cdef inline void free_traces(Traces *traces) noexcept nogil:
    free(traces.total)
    free(traces.highest)
    free(traces.mirrored)
    traces[0] = Traces(NULL, NULL, NULL)


cdef inline void move_sum(double **source, double **target, Py_ssize_t bins) noexcept nogil:
    if source[0] and target[0]:
        bw_add_doubles(source[0], 1, target[0], bins)
    elif source[0]:
        target[0], source[0] = source[0], NULL


cdef inline void move_traces(Traces *source, Traces *target, Py_ssize_t bins) noexcept nogil:
    """Add the source to the target, and free it."""
    cdef Py_ssize_t i
    move_sum(&source.total, &target.total, bins)
    move_sum(&source.mirrored, &target.mirrored, bins)
    if source.highest and target.highest:
        for i in range(bins):
            target.highest[i] = max(target.highest[i], source.highest[i])
    elif source.highest:
        target.highest, source.highest = source.highest, NULL
    free_traces(source)
