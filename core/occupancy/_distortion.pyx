"""Subtracts a receiver's images and compression from its samples."""

from libc.stdint cimport uint8_t

import numpy as np


cdef extern from "distortion.h" nogil:
    ctypedef struct bw_distortion:
        float zero, scale, dc_i, dc_q, image_i, image_q, third_i, third_q, fifth_i, fifth_q

    void bw_subtract(int format, const uint8_t *raw, Py_ssize_t samples, bw_distortion weights,
                     float *out)


def subtracted(const uint8_t[::1] raw, sample_format, dc, image, third, fifth):
    cdef Py_ssize_t samples = raw.shape[0] // sample_format.sample_bytes
    cdef int code = sample_format.kernel_code
    cdef bw_distortion weights = bw_distortion(
        sample_format.zero, 1.0 / sample_format.full_scale, dc.real, dc.imag,
        image.real, image.imag, third.real, third.imag, fifth.real, fifth.imag,
    )
    result = np.empty(samples, np.complex64)
    cdef float[::1] out = result.view(np.float32)
    if samples:
        with nogil:
            bw_subtract(code, &raw[0], samples, weights, &out[0])
    return result
