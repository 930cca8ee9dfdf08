"""The loops over samples of the FM demodulator. Each row is one channel in one frame."""

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t


cdef extern from "math.h" nogil:
    float fabsf(float)
    float sqrtf(float)


cdef float TINY = 1e-18
cdef enum:
    LEVEL_BLOCKS = 10


def extract(const float[::1] spectrum, const int64_t[::1] middles, const float[:, ::1] gains,
            const int64_t[::1] filters, const float[::1] scales, float[:, ::1] out):
    cdef Py_ssize_t size = spectrum.shape[0] // 2, width = gains.shape[1], row, k, source
    cdef float gain
    with nogil:
        for row in range(out.shape[0]):
            for k in range(width):
                source = middles[row] + (k if 2 * k < width else k - width)
                gain = gains[filters[row], k] * scales[row] if -size <= 2 * source < size else 0
                source = 0 if gain == 0 else source + size if source < 0 else source
                out[row, 2 * k] = gain * spectrum[2 * source]
                out[row, 2 * k + 1] = -gain * spectrum[2 * source + 1]


def discriminate(const float[:, ::1] iq, float[:, ::1] out):
    cdef Py_ssize_t row
    with nogil:
        for row in range(iq.shape[0]):
            out[row, 0] = out[row, 1] = 0
            log_steps(&iq[row, 0], &out[row, 2], iq.shape[1] // 2 - 1)


cdef void log_steps(const float *iq, float *out, Py_ssize_t count) noexcept nogil:
    # This has no branch, so that the compiler vectorizes it.
    cdef Py_ssize_t i
    cdef float before, after, re, im, t, s
    for i in range(count):
        before = iq[2 * i] * iq[2 * i] + iq[2 * i + 1] * iq[2 * i + 1]
        after = iq[2 * i + 2] * iq[2 * i + 2] + iq[2 * i + 3] * iq[2 * i + 3]
        re = iq[2 * i + 2] * iq[2 * i] + iq[2 * i + 3] * iq[2 * i + 1]
        im = iq[2 * i + 3] * iq[2 * i] - iq[2 * i + 2] * iq[2 * i + 1]
        re = re + sqrtf(before * after)
        t = im / (re + sqrtf(re * re + im * im) + TINY)  # the tangent of a quarter of the angle
        s = t * t
        # Four times the arctangent of Abramowitz and Stegun, 4.4.47.
        out[2 * i] = t * (<float>3.999464 + s * (<float>-1.321198 + s * (
            <float>0.720564 + s * (<float>-0.340532 + s * <float>0.0833404))))
        out[2 * i + 1] = (after - before) / (after + before + TINY)


def envelope_levels(const float[:, ::1] iq, Py_ssize_t first, Py_ssize_t stop, float[:, ::1] out):
    cdef Py_ssize_t row, block, i, start, end
    cdef float power, total, part, least, least_block
    with nogil:
        for row in range(iq.shape[0]):
            total, least, least_block, end = 0, INFINITY, INFINITY, first
            for block in range(LEVEL_BLOCKS):
                start, end, part = end, first + (stop - first) * (block + 1) // LEVEL_BLOCKS, 0
                for i in range(start, end):
                    power = iq[row, 2 * i] * iq[row, 2 * i]
                    power += iq[row, 2 * i + 1] * iq[row, 2 * i + 1]
                    part += power
                    least = min(least, power)
                total += part
                least_block = min(least_block, part / (end - start))
            out[row, 0], out[row, 1], out[row, 2] = total / (stop - first), least, least_block


cdef inline float vertex(const float *at) noexcept nogil:
    """Return the extreme of the parabola through three real parts, or else the middle one."""
    cdef float bend = at[0] - 2 * at[2] + at[4], slope = at[4] - at[0]
    return at[2] - slope * slope / (8 * bend) if fabsf(slope) < fabsf(bend) else at[2]


def swings(const float[:, ::1] plain, const float[:, ::1] smooth, Py_ssize_t first,
           const float[::1] weights, float[:, ::1] out):
    cdef Py_ssize_t row, i, count = weights.shape[0]
    cdef const float *p
    cdef const float *s
    cdef float high, low, high_sample, low_sample, plain_high, plain_low, mean, square
    cdef float level_peak, level_square, phase_rest, level_rest, rest_peak, rest_square
    cdef float level_rest_square
    with nogil:
        for row in range(plain.shape[0]):
            p, s = &plain[row, 2 * first], &smooth[row, 2 * first]
            high = low = high_sample = low_sample = s[0]
            plain_high = plain_low = p[0]
            mean = square = level_peak = level_square = rest_peak = rest_square = 0
            level_rest_square = 0
            for i in range(count):
                if s[0] > high_sample:
                    high_sample, high = s[0], max(high, vertex(s - 2))
                if s[0] < low_sample:
                    low_sample, low = s[0], min(low, vertex(s - 2))
                plain_high, plain_low = max(plain_high, p[0]), min(plain_low, p[0])
                mean += weights[i] * s[0]
                square += weights[i] * s[0] * s[0]
                level_peak = max(level_peak, s[1] * s[1])
                level_square += s[1] * s[1]
                phase_rest = (p[0] - s[0]) * (p[0] - s[0])
                level_rest = (p[1] - s[1]) * (p[1] - s[1])
                rest_peak = max(rest_peak, phase_rest + level_rest)
                rest_square += phase_rest + level_rest
                level_rest_square += level_rest
                p += 2
                s += 2
            out[row, 0], out[row, 1], out[row, 2], out[row, 3] = high, low, plain_high, plain_low
            out[row, 4], out[row, 5] = mean, sqrtf(max(square - mean * mean, 0))
            out[row, 6], out[row, 7] = sqrtf(level_peak), sqrtf(level_square / count)
            out[row, 8], out[row, 9] = sqrtf(rest_peak), sqrtf(rest_square / count)
            out[row, 10] = sqrtf(level_rest_square / count)


def overshoots(const float[:, ::1] plain, const float[:, ::1] smooth, Py_ssize_t first,
               Py_ssize_t stop, const float[::1] zeros, const float[::1] levels, float[:, ::1] out):
    cdef Py_ssize_t row, i, count
    cdef float total, swing, excess
    with nogil:
        for row in range(plain.shape[0]):
            total, count = 0, 0
            for i in range(first, stop):
                swing = smooth[row, 2 * i] - zeros[row]
                if fabsf(swing) > levels[row]:
                    excess = smooth[row, 2 * i] - plain[row, 2 * i]
                    total += excess if swing > 0 else -excess
                    count += 1
            out[row, 0], out[row, 1] = total / max(count, 1), max(count, 1)


def count_samples(const float[:, ::1] smooth, Py_ssize_t first, Py_ssize_t stop,
                  const float[::1] zeros, float step, int32_t[:, ::1] out):
    cdef Py_ssize_t row, i
    cdef float place, last = out.shape[1] - 1, middle = out.shape[1] // 2, scale = 1 / step
    with nogil:
        for row in range(smooth.shape[0]):
            for i in range(first, stop):
                place = (smooth[row, 2 * i] - zeros[row]) * scale + middle
                out[row, <Py_ssize_t>(min(place, last) if place > 0 else 0)] += 1
