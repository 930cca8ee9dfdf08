/* The loops that search for impulses. Real and imaginary parts lie in two separate rows. */
#ifndef BW_IMPULSES_H
#define BW_IMPULSES_H

#include "rows.h"

enum { BW_ORDER = 16, BW_LANES = 16 };

/* Sums x[n] times the conjugate of x[n - lag]. Both rows need BW_LANES zeros after `count`. */
BW_ROW_PASS void bw_correlate(const double *re, const double *im, ptrdiff_t count, ptrdiff_t lag,
                              double *sum)
{
    double real[BW_LANES] = {0}, imaginary[BW_LANES] = {0};
    for (ptrdiff_t n = lag; n < count; n += BW_LANES) {
        const double *a = re + n, *b = im + n, *c = a - lag, *d = b - lag;
        _Pragma("GCC unroll 1") for (int i = 0; i < BW_LANES; i++) {
            real[i] += a[i] * c[i] + b[i] * d[i];
            imaginary[i] += b[i] * c[i] - a[i] * d[i];
        }
    }
    sum[0] = sum[1] = 0;
    for (int i = 0; i < BW_LANES; i++)
        sum[0] += real[i], sum[1] += imaginary[i];
}

/* Sets out[n] to the sum of taps[k] x[n + k], for the BW_ORDER + 1 interleaved complex taps. */
BW_ROW_PASS void bw_filter(const double *re, const double *im, ptrdiff_t count, const double *taps,
                           double *restrict out_re, double *restrict out_im)
{
    for (ptrdiff_t n = 0; n < count; n++) {
        double real = 0, imaginary = 0;
        _Pragma("GCC unroll 17") for (int k = 0; k <= BW_ORDER; k++) {
            real = real + taps[2 * k] * re[n + k] - taps[2 * k + 1] * im[n + k];
            imaginary = imaginary + taps[2 * k] * im[n + k] + taps[2 * k + 1] * re[n + k];
        }
        out_re[n] = real, out_im[n] = imaginary;
    }
}

/* Returns the mean power of the samples whose power is at most `most`, or NaN if one is NaN. The
 * compiler vectorizes no comparison here, so the sign of a difference selects the samples. */
BW_ROW_PASS double bw_mean_power_up_to(const double *re, const double *im, ptrdiff_t count,
                                       double most)
{
    typedef double doubles __attribute__((vector_size(8 * sizeof(double))));
    typedef uint64_t bits __attribute__((vector_size(sizeof(doubles))));
    const ptrdiff_t whole = count - count % BW_LANES;
    doubles totals = {0}, all = {0}, a, b;
    bits dropped = {0};
    for (ptrdiff_t n = 0; n < whole; n += 8) {
        memcpy(&a, re + n, sizeof a);
        memcpy(&b, im + n, sizeof b);
        const doubles power = a * a + b * b;
        const bits is_over = (bits)(most - power) >> 63;
        totals += (doubles)((bits)power & (is_over - 1));
        all += power;
        dropped += is_over;
    }
    double total = 0, kept = (double)whole;
    for (int i = 0; i < 8; i++)
        total += isfinite(all[i]) ? totals[i] : all[i], kept -= (double)dropped[i];
    return kept ? total / kept : 0;
}

/* Returns the greatest magnitude among raw values. `code` is a value of `enum bw_format`. */
BW_ROW_PASS double bw_peak_value(const uint8_t *raw, ptrdiff_t bytes, int code)
{
    if (code < 2) {
        const uint8_t offset = code ? 0x80 : 0;
        uint8_t lowest = 128, highest = 127;
        for (ptrdiff_t i = 0; i < bytes; i++) {
            uint8_t value = raw[i] ^ offset;
            lowest = value < lowest ? value : lowest;
            highest = value > highest ? value : highest;
        }
        return fmax(127.5 - lowest, highest - 127.5);
    }
    if (code == 2) {
        int16_t value, highest = 0;
        for (ptrdiff_t i = 0; i < bytes / 2; i++) {
            memcpy(&value, raw + 2 * i, sizeof value);
            value ^= value >> 15;
            highest = value > highest ? value : highest;
        }
        return highest;
    }
    /* Without their sign, floats are ordered like their bits read as integers. */
    int32_t bits, highest = 0;
    for (ptrdiff_t i = 0; i < bytes / 4; i++) {
        memcpy(&bits, raw + 4 * i, sizeof bits);
        bits &= INT32_MAX;
        highest = bits > highest ? bits : highest;
    }
    float peak;
    memcpy(&peak, &highest, sizeof peak);
    return peak;
}

#endif
