/* Raw IQ to accumulated power: conversion, window, FFT, |X|^2, sum and maximum.
 *
 * A frame of `size` samples is viewed as size/lanes rows of one vector each. Decimation-in-frequency
 * passes run down the rows until tiles of lanes x lanes samples remain. Each tile is then finished
 * down its rows, twiddled, transposed and transformed across. Power accumulates in the order this
 * leaves, and `collect` sorts it once per sweep. */
#ifndef BW_FFT_H
#define BW_FFT_H

#include <stddef.h>
#include <stdint.h>

enum bw_format { BW_CU8, BW_CS8, BW_CS16, BW_CF32 };
enum { BW_MAX_PASSES = 12 };

typedef struct bw_plan bw_plan;

typedef struct {
    const char *name;
    size_t lanes;
    /* Adds one frame to the sweep, or starts a sweep with it. `raw` needs no alignment. */
    void (*add_frame)(const bw_plan *plan, const uint8_t *raw, int starts_sweep);
    /* Counts the I and Q values of one frame that sit on a rail. */
    size_t (*count_clipped)(const bw_plan *plan, const uint8_t *raw);
    /* Writes the sweep's mean and peak power, lowest frequency first. */
    void (*collect)(const bw_plan *plan, size_t frames, float *mean, float *peak);
} bw_kernel;

struct bw_plan {
    const bw_kernel *kernel;
    enum bw_format format;
    size_t size, tiles, passes;
    size_t radix[BW_MAX_PASSES];
    float *pass_twiddles[BW_MAX_PASSES]; /* scalar (re, im) for each butterfly and output */
    float *tile_twiddles;                /* a vector of re and one of im for each row */
    uint32_t *tile_of_bin;               /* by bin modulo `tiles` */
    float *window, *work, *sum, *max;
};

/* The kernels this CPU can run, narrowest first; NULL past the last. */
const bw_kernel *bw_kernel_at(size_t index);

/* `size` is a power of two, at least lanes squared. NULL when out of memory. */
bw_plan *bw_plan_new(const bw_kernel *kernel, size_t size, enum bw_format format,
                     const float *window);
void bw_plan_free(bw_plan *plan);

#endif
