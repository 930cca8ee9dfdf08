/* Passes over a row of a sweep. The compiler vectorizes each, on x86 once for every instruction
 * set, of which the loader picks one. */
#ifndef BW_ROWS_H
#define BW_ROWS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h> /* defines __GLIBC__, whose loader does the picking */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__OPTIMIZE__) && !defined(__clang__)
#define BW_ROW_PASS static __attribute__((unused, target_clones("avx512f", "avx2", "default")))
#else
#define BW_ROW_PASS static inline
#endif

typedef float bw_quad __attribute__((vector_size(4 * sizeof(float))));

static inline bw_quad bw_quad_at(const void *floats, int index)
{
    bw_quad quad;
    memcpy(&quad, (const float *)floats + index, sizeof quad);
    return quad;
}

static inline float bw_sum_of_quad(bw_quad quad)
{
    quad += (bw_quad){quad[2], quad[3], quad[2], quad[3]};
    return quad[0] + quad[1];
}

static inline float bw_sum_of_8(const float *row)
{
    return bw_sum_of_quad(bw_quad_at(row, 0) + bw_quad_at(row, 4));
}

static inline int bw_any_of_8(const float *row, float least)
{
    typedef uint64_t pair __attribute__((vector_size(sizeof(bw_quad))));
    pair halves = (pair)((bw_quad_at(row, 0) >= least) | (bw_quad_at(row, 4) >= least));
    return (halves[0] | halves[1]) != 0;
}

/* A sum may not be reordered for us, so it runs in lanes of its own. */
enum { BW_ROW_LANES = 16, BW_ROW_RUN = 1024 };
typedef float bw_lanes __attribute__((vector_size(BW_ROW_LANES * sizeof(float))));
typedef int bw_mask __attribute__((vector_size(sizeof(bw_lanes))));

BW_ROW_PASS double bw_sum(const float *row, ptrdiff_t bins)
{
    static const int masks[2 * BW_ROW_LANES] = {
        [BW_ROW_LANES] = -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1, -1};
    double sum = 0;
    if (bins < BW_ROW_LANES) {
        for (ptrdiff_t i = 0; i < bins; i++)
            sum += row[i];
        return sum;
    }
    /* The bins after the last whole vector come first, as a vector with the others masked off. */
    const ptrdiff_t odd = bins & (BW_ROW_LANES - 1), whole = bins - odd;
    bw_mask last, mask;
    memcpy(&last, row + bins - BW_ROW_LANES, sizeof last);
    memcpy(&mask, masks + odd, sizeof mask);
    bw_lanes lanes = (bw_lanes)(last & mask), next;
    for (ptrdiff_t i = 0; i < whole; lanes = (bw_lanes){0}) {
        /* In short runs, which single precision can hold. */
        for (ptrdiff_t end = i + BW_ROW_RUN < whole ? i + BW_ROW_RUN : whole; i < end;
             i += BW_ROW_LANES) {
            memcpy(&next, row + i, sizeof next);
            lanes += next;
        }
        sum += bw_sum_of_quad((bw_quad_at(&lanes, 0) + bw_quad_at(&lanes, 4)) +
                              (bw_quad_at(&lanes, 8) + bw_quad_at(&lanes, 12)));
    }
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

/* For a few sweeps only, which single precision can hold. */
BW_ROW_PASS void bw_fold_briefly(const float *mean, const float *peak, float frames,
                                 float *restrict total, float *restrict highest, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        total[i] += frames * mean[i];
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

/* The root of how far `total` has risen over `earlier`, which then catches up. */
BW_ROW_PASS void bw_root_rises(const double *total, double *restrict earlier, float *restrict roots,
                               ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        roots[i] = sqrtf((float)(total[i] - earlier[i]));
        earlier[i] = total[i];
    }
}

#endif
