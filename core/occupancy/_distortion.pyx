"""Subtracts a receiver's images and compression from its samples."""


def subtract(float[::1] values, float complex dc, float complex image, float complex third,
             float complex fifth):
    cdef Py_ssize_t n, count = values.shape[0] // 2
    cdef float dc_i = dc.real, dc_q = dc.imag, image_i = image.real, image_q = image.imag
    cdef float third_i = third.real, third_q = third.imag
    cdef float fifth_i = fifth.real, fifth_q = fifth.imag
    cdef float one = 1, raw_i, raw_q, i, q, power, gain_i, gain_q
    cdef float *pairs = &values[0] if count else NULL
    with nogil:
        for n in range(count):
            raw_i, raw_q = pairs[2 * n] - dc_i, pairs[2 * n + 1] - dc_q
            i = raw_i - image_i * raw_i - image_q * raw_q
            q = raw_q - image_q * raw_i + image_i * raw_q
            power = i * i + q * q
            gain_i = one - power * (third_i + power * fifth_i)
            gain_q = -power * (third_q + power * fifth_q)
            pairs[2 * n] = gain_i * i - gain_q * q + dc_i
            pairs[2 * n + 1] = gain_i * q + gain_q * i + dc_q
