"""Converts between raw samples and rows of doubles, in the steps of the raw format."""

from libc.math cimport rint
from libc.stdint cimport int8_t, int16_t, uint8_t
from libc.string cimport memcpy

from core.spectrum._predictor cimport Row

cdef enum:
    CU8, CS8, CS16, CF32  # These are the values of `SampleFormat.kernel_code`.


cdef inline void decode(const uint8_t *raw, Py_ssize_t count, int code, Row out) noexcept nogil:
    cdef Py_ssize_t n
    cdef int16_t shorts[2]
    cdef float floats[2]
    for n in range(count):
        if code == CU8:
            out.re[n], out.im[n] = raw[2 * n] - 127.5, raw[2 * n + 1] - 127.5
        elif code == CS8:
            out.re[n], out.im[n] = <int8_t>raw[2 * n], <int8_t>raw[2 * n + 1]
        elif code == CS16:
            memcpy(shorts, raw + 4 * n, 4)
            out.re[n], out.im[n] = shorts[0], shorts[1]
        else:
            memcpy(floats, raw + 8 * n, 8)
            out.re[n], out.im[n] = floats[0], floats[1]


cdef inline void store(uint8_t *raw, Py_ssize_t index, int code, double value) noexcept nogil:
    """Stores one I or Q value, rounded and saturated as in an ADC. `raw` must be aligned."""
    if code == CU8:
        raw[index] = <uint8_t>min(max(rint(value + 127.5), 0), 255)
    elif code == CS8:
        (<int8_t *>raw)[index] = <int8_t>min(max(rint(value), -128), 127)
    elif code == CS16:
        (<int16_t *>raw)[index] = <int16_t>min(max(rint(value), -32768), 32767)
    else:
        (<float *>raw)[index] = <float>value
