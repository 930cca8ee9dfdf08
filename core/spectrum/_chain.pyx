"""Passes each sweep through several stages in turn, while it is still in the CPU cache."""

from libc.stdint cimport int64_t, uint8_t

from core.spectrum._stage cimport Stage, Sweep, capsule_of, stage_of

import numpy as np

cdef enum:
    MOST_STAGES = 4


cdef bint passes_all(void *owner, const Sweep *sweep) noexcept nogil:
    cdef const Stage **stage = &(<Chain>owner).stages[0]
    while stage[0] and stage[0].passes(stage[0].owner, sweep):
        stage += 1
    return stage[0] == NULL


cdef class Chain:
    cdef tuple owners  # These references keep the pointers in `stages` valid.
    cdef const Stage *stages[MOST_STAGES + 1]
    cdef Stage whole

    def __cinit__(self, Py_ssize_t bins, *owners):
        if len(owners) > MOST_STAGES:
            raise ValueError(f"a chain has {MOST_STAGES} stages at most")
        self.owners, self.whole = owners, Stage(<void *>self, bins, passes_all)
        for index, owner in enumerate(owners):
            self.stages[<Py_ssize_t>index] = stage_of(owner, bins)

    @property
    def stage(self):
        return capsule_of(&self.whole)

    def add(self, sweeps):
        cdef const float[:, ::1] mean = sweeps.mean, peak = sweeps.peak
        cdef const int64_t[::1] frames = sweeps.frames, clipped = sweeps.clipped
        cdef Py_ssize_t row
        cdef Sweep sweep
        if mean.shape[1] != self.whole.bins:
            raise ValueError("the sweeps do not fit this chain")
        has_passed = np.zeros(mean.shape[0], bool)
        cdef uint8_t[::1] passed_view = has_passed
        with nogil:
            for row in range(mean.shape[0]):
                sweep = Sweep(&mean[row, 0], &peak[row, 0], frames[row], clipped[row])
                passed_view[row] = passes_all(<void *>self, &sweep)
        return has_passed


cdef bint passes_branch(void *owner, const Sweep *sweep) noexcept nogil:
    (<Branch>owner).offer(sweep)
    return True


cdef class Branch:
    cdef Stage step
    cdef Chain chain
    cdef public Py_ssize_t stride
    cdef Py_ssize_t skips_left

    def __cinit__(self, Py_ssize_t bins, Chain chain not None):
        stage_of(chain, bins)
        self.chain, self.stride = chain, 1
        self.step = Stage(<void *>self, bins, passes_branch)

    @property
    def stage(self):
        return capsule_of(&self.step)

    def restart(self):
        self.skips_left = 0

    cdef void offer(self, const Sweep *sweep) noexcept nogil:
        if self.skips_left > 0:
            self.skips_left -= 1
        else:
            self.skips_left = self.stride - 1
            passes_all(<void *>self.chain, sweep)
