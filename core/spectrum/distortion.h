/* Converts raw IQ to floats and subtracts a receiver's image and compression, in one pass. */
#ifndef BW_DISTORTION_H
#define BW_DISTORTION_H

#include "rows.h"

typedef struct {
    float zero, scale, dc_i, dc_q, image_i, image_q, third_i, third_q, fifth_i, fifth_q;
} bw_distortion;

/* The raw values may lie at any address. */
#define BW_DEFINE_SUBTRACT(name, type)                                                            \
    BW_ROW_PASS void name(const uint8_t *restrict raw, ptrdiff_t samples, bw_distortion w,        \
                          float *restrict out)                                                    \
    {                                                                                             \
        typedef type unaligned __attribute__((aligned(1), may_alias));                            \
        const unaligned *values = (const unaligned *)raw;                                         \
        for (ptrdiff_t n = 0; n < samples; n++) {                                                 \
            float raw_i = (values[2 * n] - w.zero) * w.scale - w.dc_i;                            \
            float raw_q = (values[2 * n + 1] - w.zero) * w.scale - w.dc_q;                        \
            float i = raw_i - w.image_i * raw_i - w.image_q * raw_q;                              \
            float q = raw_q - w.image_q * raw_i + w.image_i * raw_q;                              \
            float power = i * i + q * q;                                                          \
            float gain_i = 1 - power * (w.third_i + power * w.fifth_i);                           \
            float gain_q = -power * (w.third_q + power * w.fifth_q);                              \
            out[2 * n] = gain_i * i - gain_q * q + w.dc_i;                                        \
            out[2 * n + 1] = gain_i * q + gain_q * i + w.dc_q;                                    \
        }                                                                                         \
    }

BW_DEFINE_SUBTRACT(bw_subtract_cu8, uint8_t)
BW_DEFINE_SUBTRACT(bw_subtract_cs8, int8_t)
BW_DEFINE_SUBTRACT(bw_subtract_cs16, int16_t)
BW_DEFINE_SUBTRACT(bw_subtract_cf32, float)

/* `format` is a value of `enum bw_format`. */
static void bw_subtract(int format, const uint8_t *raw, ptrdiff_t samples, bw_distortion weights,
                        float *out)
{
    (format == 0   ? bw_subtract_cu8
     : format == 1 ? bw_subtract_cs8
     : format == 2 ? bw_subtract_cs16
                   : bw_subtract_cf32)(raw, samples, weights, out);
}

#endif
