"""Cuts a byte stream into overlapping frames and runs the FFT kernel over them."""

from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memmove

from core.spectrum._stage cimport Stage, Sweep, stage_of


cdef extern from "fft.h" nogil:
    cdef enum bw_format:
        pass

    ctypedef struct bw_plan:
        pass

    ctypedef struct bw_kernel:
        const char *name
        size_t lanes
        void (*add_frame)(bw_plan *, const uint8_t *, int) noexcept nogil
        size_t (*count_clipped)(const bw_plan *, const uint8_t *) noexcept nogil
        void (*collect)(const bw_plan *, size_t, float *, float *) noexcept nogil
        void (*transform)(bw_plan *, const uint8_t *, float, float *) noexcept nogil

    const bw_kernel *bw_kernel_at(size_t index)
    bw_plan *bw_plan_new(const bw_kernel *, size_t, bw_format, const float *)
    void bw_plan_free(bw_plan *)


def kernel_lanes():
    cdef size_t index = 0
    lanes = {}
    while bw_kernel_at(index) != NULL:
        lanes[bw_kernel_at(index).name.decode()] = bw_kernel_at(index).lanes
        index += 1
    return lanes


cdef class Transform:
    cdef const bw_kernel *kernel
    cdef bw_plan *plan
    cdef Py_ssize_t size, frame_bytes

    def __cinit__(self, str kernel, sample_format, const float[::1] window):
        self.kernel = bw_kernel_at(list(kernel_lanes()).index(kernel))
        self.size = window.shape[0]
        self.frame_bytes = self.size * sample_format.sample_bytes
        self.plan = bw_plan_new(
            self.kernel, self.size, <bw_format><int>sample_format.kernel_code, &window[0]
        )
        if self.plan == NULL:
            raise MemoryError(f"no memory for an FFT of {self.size} points")

    def __dealloc__(self):
        bw_plan_free(self.plan)

    def count_clipped(self, const uint8_t[::1] frame):
        if frame.shape[0] != self.frame_bytes:
            raise ValueError("the samples are not one frame long")
        return self.kernel.count_clipped(self.plan, &frame[0])

    def run(self, const uint8_t[:, ::1] frames, float[:, ::1] out, bint conjugates=False):
        cdef Py_ssize_t row
        cdef float im_sign = -1 if conjugates else 1
        if frames.shape[1] != self.frame_bytes or out.shape[1] != 2 * self.size:
            raise ValueError("a row is not one frame long")
        with nogil:
            for row in range(min(frames.shape[0], out.shape[0])):
                self.kernel.transform(self.plan, &frames[row, 0], im_sign, &out[row, 0])


cdef class Framer:
    cdef const bw_kernel *kernel
    cdef bw_plan *plan
    cdef Py_ssize_t sample_bytes, frame_bytes, hop_bytes, frames_per_sweep
    cdef uint8_t[::1] carry  # This holds the start of a frame that the last block left unfinished.
    cdef Py_ssize_t carried_bytes, open_frames, open_clipped
    cdef float[:, ::1] mean, peak
    cdef int64_t[::1] frames, clipped
    cdef public Py_ssize_t filled
    cdef const Stage *sink  # If set, this stage receives each sweep at once, in place of `out`.

    def __cinit__(self, str kernel, sample_format, const float[::1] window,
                  Py_ssize_t hop, Py_ssize_t frames_per_sweep, out):
        self.kernel = bw_kernel_at(list(kernel_lanes()).index(kernel))
        self.frame_bytes = window.shape[0] * sample_format.sample_bytes
        self.sample_bytes = sample_format.sample_bytes
        self.hop_bytes = hop * self.sample_bytes
        self.frames_per_sweep = frames_per_sweep
        self.carry = bytearray(self.frame_bytes)
        self.mean, self.peak, self.frames, self.clipped = out
        self.plan = bw_plan_new(
            self.kernel, window.shape[0], <bw_format><int>sample_format.kernel_code, &window[0]
        )
        if self.plan == NULL:
            raise MemoryError(f"no memory for an FFT of {window.shape[0]} points")

    def __dealloc__(self):
        bw_plan_free(self.plan)

    def fill(self, const uint8_t[::1] block, Py_ssize_t position):
        if not 0 <= position < block.shape[0]:
            raise IndexError("position is outside the block")
        with nogil:
            position = self.consume(&block[0], block.shape[0], position)
        return position

    def feed_chain(self, const uint8_t[::1] block, chain):
        if self.filled:
            raise ValueError("sweeps wait to be read")
        self.sink = stage_of(chain, self.mean.shape[1])
        with nogil:
            if block.shape[0]:
                self.consume(&block[0], block.shape[0], 0)
        self.sink = NULL

    def set_hop(self, Py_ssize_t hop):
        self.hop_bytes = hop * self.sample_bytes

    def drop_carry(self):
        self.carried_bytes = 0

    def close_sweep(self):
        if self.open_frames and self.filled < self.mean.shape[0]:
            self.emit_sweep()

    cdef Py_ssize_t consume(
        self, const uint8_t *block, Py_ssize_t end, Py_ssize_t position
    ) noexcept nogil:
        cdef uint8_t *carry = &self.carry[0]
        cdef Py_ssize_t taken
        while position < end and self.filled < self.mean.shape[0]:
            if self.carried_bytes == 0 and end - position >= self.frame_bytes:
                self.add_frame(block + position)
                position += self.hop_bytes
                continue
            taken = min(self.frame_bytes - self.carried_bytes, end - position)
            memcpy(carry + self.carried_bytes, block + position, taken)
            self.carried_bytes += taken
            position += taken
            if self.carried_bytes < self.frame_bytes:
                break
            self.add_frame(carry)
            self.carried_bytes -= self.hop_bytes
            if self.carried_bytes <= position:
                # The next frame starts inside this block, so read it in place.
                position -= self.carried_bytes
                self.carried_bytes = 0
            else:
                memmove(carry, carry + self.hop_bytes, self.carried_bytes)
        return position

    cdef void add_frame(self, const uint8_t *raw) noexcept nogil:
        self.open_clipped += self.kernel.count_clipped(self.plan, raw)
        self.kernel.add_frame(self.plan, raw, self.open_frames == 0)
        self.open_frames += 1
        if self.open_frames == self.frames_per_sweep:
            self.emit_sweep()

    cdef void emit_sweep(self) noexcept nogil:
        cdef Py_ssize_t row = self.filled
        self.kernel.collect(self.plan, self.open_frames, &self.mean[row, 0], &self.peak[row, 0])
        cdef Sweep sweep = Sweep(&self.mean[row, 0], &self.peak[row, 0], self.open_frames,
                                 self.open_clipped)
        self.open_frames = self.open_clipped = 0
        if self.sink:
            self.sink.passes(self.sink.owner, &sweep)
        else:
            self.frames[row], self.clipped[row] = sweep.frames, sweep.clipped
            self.filled += 1
