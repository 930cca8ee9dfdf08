"""The C interface of a stage: a processing step that takes sweeps without calling into Python.

The object that owns a stage exposes it to other modules as a PyCapsule in its attribute `stage`.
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
    bint (*passes)(void *owner, const Sweep *sweep) noexcept nogil  # False drops the sweep.


cdef inline object capsule_of(Stage *stage):
    return PyCapsule_New(stage, "stage", NULL)


cdef inline const Stage *stage_of(owner, Py_ssize_t bins) except NULL:
    """Returns the owner's stage. The pointer is valid only while the owner exists."""
    cdef const Stage *stage = <const Stage *>PyCapsule_GetPointer(owner.stage, "stage")
    if stage.bins != bins:
        raise ValueError(f"sweeps of {bins} bins do not fit a stage of {stage.bins}")
    return stage
