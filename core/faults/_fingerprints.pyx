"""Finds samples that a stream has delivered before, at any distance."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    WINDOW = 512  # samples
    STRIDE = 8192  # samples
    TABLE_BITS = 13
    FEWEST_CHANGES = WINDOW // 8  # A quieter window could come again by chance.

cdef uint64_t BASE = 0x9E3779B97F4A7C15ULL


@cython.final
cdef class Fingerprints:
    cdef uint64_t table[1 << TABLE_BITS]
    cdef uint64_t ring[WINDOW]
    cdef uint8_t found[8 * WINDOW]
    cdef uint64_t hash, base_to_window
    cdef int64_t position, search_strides
    cdef int sample_bytes
    cdef bint has_found

    def __init__(self, int sample_bytes, int64_t search_every_samples):
        self.sample_bytes = sample_bytes
        self.search_strides = max(1, search_every_samples // STRIDE)
        self.base_to_window = pow(<object>BASE, <object>WINDOW, 2**64)

    def feed(self, const uint8_t[::1] block):
        cdef Py_ssize_t taken, done = 0, samples = block.shape[0] // self.sample_bytes
        cdef int64_t left
        cdef bint searches
        self.has_found = False
        with nogil:
            while done < samples:
                left = STRIDE - self.position % STRIDE
                searches = (self.position // STRIDE + 1) % self.search_strides == 0
                if searches or left <= WINDOW:
                    taken = min(left, samples - done)
                    self.roll(&block[done * self.sample_bytes], taken, searches)
                    if taken == left and self.changes() >= FEWEST_CHANGES:
                        self.table[self.hash >> (64 - TABLE_BITS)] = self.hash
                else:
                    taken = min(left - WINDOW, samples - done)
                self.position += taken
                done += taken
        return self.found[:WINDOW * self.sample_bytes] if self.has_found else None

    cdef void roll(self, const uint8_t *raw, Py_ssize_t samples, bint searches) noexcept nogil:
        """Moves the window on. Its hash is a polynomial in the samples that the ring holds."""
        cdef uint64_t sample, hash = self.hash
        cdef Py_ssize_t n, slot
        for n in range(samples):
            sample = mixed(load(raw + n * self.sample_bytes, self.sample_bytes))
            slot = (self.position + n) & (WINDOW - 1)
            hash = hash * BASE + (sample - self.ring[slot] * self.base_to_window) * BASE
            self.ring[slot] = sample
            if searches and self.table[hash >> (64 - TABLE_BITS)] == hash and hash:
                self.keep_window()
        self.hash = hash

    cdef int changes(self) noexcept nogil:
        cdef int n, count = 0
        for n in range(1, WINDOW):
            count += self.ring[n] != self.ring[n - 1]
        return count

    cdef void keep_window(self) noexcept nogil:
        cdef uint64_t sample
        cdef int n
        for n in range(0 if self.has_found else WINDOW):
            sample = mixed(self.ring[n])
            memcpy(&self.found[n * self.sample_bytes], &sample, self.sample_bytes)
        self.has_found = True


cdef inline uint64_t load(const uint8_t *raw, int sample_bytes) noexcept nogil:
    cdef uint16_t two
    cdef uint32_t four
    cdef uint64_t eight
    if sample_bytes == 2:
        memcpy(&two, raw, 2)
        return two
    if sample_bytes == 4:
        memcpy(&four, raw, 4)
        return four
    memcpy(&eight, raw, 8)
    return eight


cdef inline uint64_t mixed(uint64_t sample) noexcept nogil:
    """Folds the high bits, which a product would lose, into the low ones. It is its own inverse."""
    return sample ^ (sample >> 32)
