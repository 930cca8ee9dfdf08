"""Chooses the few chunks of a stream that are searched for impulses while the blanker is off."""

from libc.math cimport floor
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy


cdef extern from "impulses.h" nogil:
    double bw_peak_value(const uint8_t *, Py_ssize_t, int)

cdef double GOLDEN_RATIO = 0.6180339887498949  # Its multiples fall in step with no repetition rate.
cdef double JUMP = 2  # The peaks of noise or of a steady station differ far less between chunks.
cdef double MOST_SAVED = 16  # This many jumps in a row may be searched.


cdef class Watch:
    cdef object search
    cdef int code
    cdef uint8_t[::1] carry
    cdef Py_ssize_t carried_bytes
    cdef int64_t chunks
    cdef double share, saved
    cdef double peaks[2]

    def __init__(self, sample_format, Py_ssize_t chunk_samples, double share, search):
        self.code, self.share, self.search = sample_format.kernel_code, min(share, 1), search
        self.carry = bytearray(chunk_samples * sample_format.sample_bytes)
        self.saved = MOST_SAVED

    def feed(self, const uint8_t[::1] block):
        cdef Py_ssize_t taken, position = 0, size = self.carry.shape[0], end = block.shape[0]
        cdef const uint8_t *chunk
        cdef double weight
        with nogil:
            while position < end:
                taken, chunk = min(size - self.carried_bytes, end - position), &block[position]
                position += taken
                if taken < size:
                    memcpy(&self.carry[self.carried_bytes], chunk, taken)
                    self.carried_bytes = (self.carried_bytes + taken) % size
                    chunk = &self.carry[0]
                weight = 0 if self.carried_bytes else self.weigh(chunk)
                if weight:
                    with gil:
                        self.search((<const char *>chunk)[:size], weight)

    def mark_gap(self):
        self.carried_bytes = 0

    cdef double weigh(self, const uint8_t *chunk) noexcept nogil:
        """Returns the number of chunks that this one stands for, or 0 if it is skipped."""
        cdef double peak = bw_peak_value(chunk, self.carry.shape[0], self.code)
        cdef bint jumps = peak > JUMP * min(self.peaks[0], self.peaks[1])
        cdef double place = self.chunks * GOLDEN_RATIO
        self.peaks[self.chunks % 2] = peak
        self.chunks += 1
        self.saved = min(self.saved + self.share, MOST_SAVED)
        if jumps and self.saved >= 1:
            self.saved -= 1
            return 1
        return 1 / self.share if place - floor(place) < self.share else 0
