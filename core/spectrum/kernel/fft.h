/* Raw IQ to accumulated power: conversion, window, FFT, |X|^2, sum and maximum.
 *
 * The first pass splits a frame into one part for each lane: lane k is to yield the bins that are
 * k modulo `lanes`. That is the only step across lanes. It leaves size/lanes rows of one vector
 * each, and every later pass splits a block of rows into `radix` shorter ones, in place, with one
 * set of twiddles for the whole block. The last leaves single rows of adjacent bins. Their power
 * accumulates in that order, and `collect` sorts the rows once per sweep. */
#ifndef BW_FFT_H
#define BW_FFT_H

#include <stddef.h>
#include <stdint.h>

enum bw_format { BW_CU8, BW_CS8, BW_CS16, BW_CF32 };
enum { BW_MAX_PASSES = 12, BW_CACHE_LINE_BYTES = 64 };

typedef struct bw_plan bw_plan;

typedef struct {
    const char *name;
    size_t lanes;
    /* Adds one frame to the sweep, or starts a sweep with it. `raw` needs no alignment. */
    void (*add_frame)(bw_plan *plan, const uint8_t *raw, int starts_sweep);
    /* Counts the I and Q values of one frame that sit on a rail. */
    size_t (*count_clipped)(const bw_plan *plan, const uint8_t *raw);
    /* Writes the sweep's mean and peak power, lowest frequency first. If `peak` is `mean`, only
     * the mean. */
    void (*collect)(const bw_plan *plan, size_t frames, float *mean, float *peak);
} bw_kernel;

struct bw_plan {
    const bw_kernel *kernel;
    enum bw_format format;
    size_t size, passes;            /* not counting the first */
    size_t frames;                  /* in the sweep so far */
    size_t radix[BW_MAX_PASSES];
    float *twiddles[BW_MAX_PASSES]; /* for each block, a complex vector for each input but one */
    uint32_t *block_of_row;         /* the last pass's block that yields a sorted row first */
    float *window;                  /* in the order that the first pass reads */
    float *work, *sum, *max;
};

/* The kernels this CPU can run, narrowest first; NULL past the last. */
const bw_kernel *bw_kernel_at(size_t index);

/* `size` is a power of two, at least 64 and lanes squared. NULL when out of memory. */
bw_plan *bw_plan_new(const bw_kernel *kernel, size_t size, enum bw_format format,
                     const float *window);
void bw_plan_free(bw_plan *plan);

#endif
