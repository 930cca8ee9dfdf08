/* Loops over the bins of a sweep, written for the compiler to vectorize. On x86 each is compiled
 * for several instruction sets, and the dynamic loader selects one. */
#ifndef BW_ROWS_H
#define BW_ROWS_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h> /* This defines __GLIBC__; the selection needs glibc's loader. */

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

/* These two let a search for an edge cross a wide, empty stretch quickly. */
static inline float bw_sum_of_64(const float *row)
{
    bw_quad sums[4] = {{0}};
    for (int i = 0; i < 16; i++)
        sums[i % 4] += bw_quad_at(row, 4 * i);
    return bw_sum_of_quad((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

static inline int bw_any_of_64(const float *row, float least)
{
    int found = 0;
    _Pragma("GCC unroll 1") for (int i = 0; i < 64; i++)
        found |= -(row[i] >= least);
    return found;
}

/* The compiler may not reorder a floating-point sum, so this one uses explicit vector lanes. */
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
    /* The bins after the last whole vector are added first, as one vector with its other lanes
     * masked off. */
    const ptrdiff_t odd = bins & (BW_ROW_LANES - 1), whole = bins - odd;
    bw_mask last, mask;
    memcpy(&last, row + bins - BW_ROW_LANES, sizeof last);
    memcpy(&mask, masks + odd, sizeof mask);
    bw_lanes lanes = (bw_lanes)(last & mask), next;
    for (ptrdiff_t i = 0; i < whole; lanes = (bw_lanes){0}) {
        /* The lanes sum only short runs, for which single precision is enough. */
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

/* Powers are never negative, so they are ordered like their bits read as integers, and the
 * compiler can vectorize an integer maximum. */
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

/* Adds one sweep to a running sum, weighted by its frames, and to a max hold. */
BW_ROW_PASS void bw_accumulate(const float *mean, const float *peak, double frames,
                         double *restrict total, float *restrict highest, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        total[i] += frames * mean[i];
        highest[i] = peak[i] > highest[i] ? peak[i] : highest[i];
    }
}

/* Like bw_accumulate, but with a single-precision sum, which is enough for only a few sweeps. */
BW_ROW_PASS void bw_accumulate_float(const float *mean, const float *peak, float frames,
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

/* Accumulates each bin's power and its square. `products` accumulates the product of each bin in
 * the lower half with the bin mirrored about the center. */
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

/* Writes the square root of `total` minus `earlier`, then copies `total` to `earlier`. */
BW_ROW_PASS void bw_sqrt_increase(const double *total, double *restrict earlier, float *restrict roots,
                               ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++) {
        roots[i] = sqrtf((float)(total[i] - earlier[i]));
        earlier[i] = total[i];
    }
}

BW_ROW_PASS void bw_add_floats(const float *row, double weight, double *restrict total,
                               ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++)
        total[i] += weight * row[i];
}

BW_ROW_PASS void bw_add_doubles(const double *row, double weight, double *restrict total,
                                ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++)
        total[i] += weight * row[i];
}

BW_ROW_PASS void bw_mean_of_pairs(const float *row, float *restrict means, ptrdiff_t pairs)
{
    for (ptrdiff_t i = 0; i < pairs; i++)
        means[i] = 0.5f * (row[2 * i] + row[2 * i + 1]);
}

/* Marks the values that exceed `scale` times their limit, or whose `forced` is set. */
BW_ROW_PASS void bw_mark_over(const float *row, const float *limits, float scale,
                              const uint8_t *forced, uint8_t *restrict marks, ptrdiff_t bins)
{
    for (ptrdiff_t i = 0; i < bins; i++)
        marks[i] = forced[i] | (row[i] > scale * limits[i]);
}

#endif
