"""Sorts the chunks of a stream by whether their I and Q values vary."""

cimport cython
from libc.stdint cimport int8_t, int16_t, int64_t, uint8_t
from libc.string cimport memcpy

ctypedef fused value_t:
    uint8_t
    int8_t
    int16_t
    float

cpdef enum Kind:
    VARIED, QUIET, SILENT, CONSTANT, I_CONSTANT, Q_CONSTANT, I_EQUALS_Q

cdef enum:
    KINDS = 7
    CHUNK = 512  # samples
    FIRST_LOOK = 12  # Nearly every chunk shows within this many samples that it varies.
    MOST_TOGGLES = CHUNK // 10
    MOST_PROBES = 16

CHUNK_SAMPLES = CHUNK


@cython.final
cdef class Census:
    cdef readonly int64_t[KINDS] counts, longest_runs
    cdef int code
    cdef Kind kind
    cdef Py_ssize_t size, carried_bytes, probe_count
    cdef int64_t run, probe_stride
    cdef double rest_i, rest_q
    cdef uint8_t[::1] carry
    cdef uint8_t[:, ::1] examples, kept

    def __init__(self, sample_format):
        self.code, self.size = sample_format.kernel_code, CHUNK * sample_format.sample_bytes
        self.carry = bytearray(self.size)
        self.examples = _rows(KINDS, self.size)
        self.kept = _rows(MOST_PROBES, self.size)
        self.probe_stride, self.rest_i = 1, float("nan")

    def feed(self, const uint8_t[::1] block):
        cdef Py_ssize_t taken, position = 0, end = block.shape[0]
        cdef const uint8_t *chunk
        with nogil:
            while position < end:
                taken, chunk = min(self.size - self.carried_bytes, end - position), &block[position]
                position += taken
                if taken < self.size:
                    memcpy(&self.carry[self.carried_bytes], chunk, taken)
                    self.carried_bytes = (self.carried_bytes + taken) % self.size
                    chunk = &self.carry[0]
                if not self.carried_bytes:
                    self.count(chunk)

    def example(self, Kind kind):
        return bytes(self.examples[<int>kind])

    def probes(self):
        return (<const char *>&self.kept[0, 0])[:self.probe_count * self.size]

    cdef void count(self, const uint8_t *chunk) noexcept nogil:
        cdef Kind kind
        if self.code == 0:
            kind = kind_of(self, chunk, 128)
        elif self.code == 1:
            kind = kind_of(self, <const int8_t *>chunk, 0)
        elif self.code == 2:
            kind = kind_of(self, <const int16_t *>chunk, 0)
        else:
            kind = kind_of(self, <const float *>chunk, 0)
        self.run = self.run + 1 if kind == self.kind else 1
        self.kind = kind
        if self.run > self.longest_runs[<int>kind]:
            self.longest_runs[<int>kind] = self.run
            if kind != VARIED:
                memcpy(&self.examples[<int>kind, 0], chunk, self.size)
        if kind == VARIED and not self.counts[<int>VARIED] & (self.probe_stride - 1):
            self.keep_probe(chunk)
        self.counts[<int>kind] += 1

    cdef void keep_probe(self, const uint8_t *chunk) noexcept nogil:
        cdef Py_ssize_t row
        if self.probe_count == MOST_PROBES:
            self.probe_count, self.probe_stride = MOST_PROBES // 2, 2 * self.probe_stride
            for row in range(1, self.probe_count):
                memcpy(&self.kept[row, 0], &self.kept[2 * row, 0], self.size)
        memcpy(&self.kept[self.probe_count, 0], chunk, self.size)
        self.probe_count += 1


def _rows(count, size):
    return memoryview(bytearray(count * size)).cast("B", (count, size))


cdef Kind kind_of(Census census, const value_t *values, double silence) noexcept nogil:
    cdef value_t i = values[0], q = values[1]
    cdef int16_t same_i = 0, same_q = 0, equal = 0
    cdef Py_ssize_t n
    for n in range(FIRST_LOOK):
        same_i += values[2 * n] == i
        same_q += values[2 * n + 1] == q
        equal += values[2 * n] == values[2 * n + 1]
    if max(same_i, same_q, equal) < FIRST_LOOK:
        return VARIED
    for n in range(FIRST_LOOK, CHUNK):
        same_i += values[2 * n] == i
        same_q += values[2 * n + 1] == q
        equal += values[2 * n] == values[2 * n + 1]
    if same_i == same_q == CHUNK:
        if i == q == silence:
            return SILENT
        # Counted with silence, so that these runs cannot hide a run at another value.
        return SILENT if i == census.rest_i and q == census.rest_q else CONSTANT
    if same_i == CHUNK and has_many_levels(values + 1, same_q):
        return I_CONSTANT
    if CHUNK in (same_q, equal) and has_many_levels(values, same_i):
        return Q_CONSTANT if same_q == CHUNK else I_EQUALS_Q
    if (
        min(same_i, same_q) >= CHUNK - MOST_TOGGLES
        and values[2 * CHUNK - 2] == i
        and values[2 * CHUNK - 1] == q
        and not (has_many_levels(values, same_i) or has_many_levels(values + 1, same_q))
    ):
        census.rest_i, census.rest_q = i, q
        return QUIET
    return VARIED


cdef bint has_many_levels(const value_t *values, int same_as_first) noexcept nogil:
    """Returns whether every other value, which is I or Q, takes four levels or more.

    With fewer in one of them, the noise may be too weak to move the other.
    """
    cdef value_t first = values[0], second = first, third = first, value
    cdef int n
    for n in range(CHUNK if CHUNK - same_as_first >= 3 else 0):
        value = values[2 * n]
        if value != first and value != second and value != third:
            if third != first:
                return True
            second, third = value, second
    return False
