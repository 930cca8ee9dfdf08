"""A step that sweeps pass through without a return to Python.

Its owner hands it to other modules in a capsule, as the attribute `stage`.
"""

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_New
from libc.stdint cimport int64_t

ctypedef struct Sweep:
    const float *mean
    const float *peak
    int64_t frames, clipped

ctypedef struct Stage:
    void *owner
    Py_ssize_t bins
    bint (*passes)(void *owner, const Sweep *sweep) noexcept nogil  # False leaves it out


cdef inline object capsule_of(Stage *stage):
    return PyCapsule_New(stage, "stage", NULL)


cdef inline const Stage *stage_of(owner, Py_ssize_t bins) except NULL:
    """Valid as long as its owner lives."""
    cdef const Stage *stage = <const Stage *>PyCapsule_GetPointer(owner.stage, "stage")
    if stage.bins != bins:
        raise ValueError(f"sweeps of {bins} bins do not fit a stage of {stage.bins}")
    return stage
