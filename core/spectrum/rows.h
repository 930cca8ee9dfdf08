/* Passes over a row of a sweep. The compiler vectorizes each, on x86 once for every instruction
 * set, of which the loader picks one. */
#ifndef BW_ROWS_H
#define BW_ROWS_H

#include <stddef.h>
#include <string.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__OPTIMIZE__) && !defined(__clang__)
#define BW_ROW_PASS static __attribute__((unused, target_clones("avx512f", "avx2", "default")))
#else
#define BW_ROW_PASS static inline
#endif

/* A sum may not be reordered for us, so these run in lanes of their own. */
enum { BW_ROW_LANES = 16, BW_ROW_RUN = 1024 };
typedef float bw_lanes __attribute__((vector_size(BW_ROW_LANES * sizeof(float))));

BW_ROW_PASS double bw_sum(const float *row, ptrdiff_t bins)
{
    double sum = 0;
    ptrdiff_t i = 0;
    while (i + BW_ROW_LANES <= bins) { /* in short runs, which single precision can hold */
        bw_lanes lanes = {0}, next;
        for (ptrdiff_t end = i + BW_ROW_RUN; i < end && i + BW_ROW_LANES <= bins; i += BW_ROW_LANES) {
            memcpy(&next, row + i, sizeof next);
            lanes += next;
        }
        float quarters[4];
        for (int lane = 0; lane < 4; lane++)
            quarters[lane] = (lanes[lane] + lanes[lane + 4]) + (lanes[lane + 8] + lanes[lane + 12]);
        sum += (quarters[0] + quarters[1]) + (quarters[2] + quarters[3]);
    }
    for (; i < bins; i++)
        sum += row[i];
    return sum;
}

/* Powers are not negative, so they are ordered as their bits are, and integers do vectorize. */
BW_ROW_PASS float bw_peak(const float *row, ptrdiff_t bins)
{
    int highest = 0, bits;
    float peak;
    for (ptrdiff_t i = 0; i < bins; i++) {
        memcpy(&bits, row + i, sizeof bits);
        highest = bits > highest ? bits : highest;
    }
    memcpy(&peak, &highest, sizeof peak);
    return peak;
}

BW_ROW_PASS void bw_fold(const float *mean, const float *peak, double frames,
                         double *restrict total, float *restrict highest, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        total[i] += frames * mean[i];
        highest[i] = peak[i] > highest[i] ? peak[i] : highest[i];
    }
}

BW_ROW_PASS void bw_fold_total(const double *sum, const float *peak, double *restrict total,
                               float *restrict highest, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        total[i] += sum[i];
        highest[i] = peak[i] > highest[i] ? peak[i] : highest[i];
    }
}

BW_ROW_PASS void bw_add_reversed(const float *last, double frames, double *restrict total,
                                 ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++)
        total[i] += frames * last[-i];
}

/* `products` are those of the lower half with the bins opposite. */
BW_ROW_PASS void bw_moments(const float *mean, double *restrict sums, double *restrict squares,
                            double *restrict products, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        sums[i] += mean[i];
        squares[i] += (double)mean[i] * mean[i];
    }
    for (ptrdiff_t i = 1; i <= bins / 2; i++)
        products[i] += (double)mean[i] * mean[bins - i];
}

#endif
