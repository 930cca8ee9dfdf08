/* The FFT kernel for any lane count. Each kernel_<lanes>.c defines LANES, KERNEL and KERNEL_NAME
 * and then includes this file. */
#include "fft.h"
#include "vector.h"

#include "butterflies.h"
#include "samples.h"

#include "rails.h"

enum { PAGE_BYTES = 4096, CACHE_BYTES = 32768, CACHED_SAMPLES = 1024 };

/* Prefetches the samples after this frame, which are likely to be read next. For a long frame,
 * the CPU's own prefetcher does that. */
INLINE void fetch_ahead(const uint8_t *raw, size_t frame_bytes, size_t part, size_t part_bytes)
{
    uintptr_t start = (uintptr_t)raw + frame_bytes + PAGE_BYTES + part * part_bytes;
    if (frame_bytes <= CACHE_BYTES)
        UNROLL for (size_t line = 0; line < part_bytes; line += BW_CACHE_LINE_BYTES)
            /* A prefetch of any address is safe. */
            __builtin_prefetch((const void *)(start + line));
}

/* Each step reads LANES rows that are spread over the frame. Their DFT is factored as 4 x QUADS
 * and interleaved with half of the transpose, which keeps few values live and all of the CPU's
 * execution units busy. */
INLINE void first_pass_as(const bw_plan *plan, const uint8_t *raw, enum bw_format format)
{
    const size_t stride = plan->size / LANES / LANES;
    const size_t frame_bytes = plan->size * sample_bytes(format);
    const vec *window = (const vec *)plan->window;
    cvec *rows = (cvec *)plan->work;
    for (size_t i = 0; i < stride; i++, window += LANES, rows += LANES) {
        cvec x[4], y[QUADS][4];
        UNROLL for (size_t q = 0; q < QUADS; q++) {
            fetch_ahead(raw, frame_bytes, i * QUADS + q, 4 * LANES * sample_bytes(format));
            UNROLL for (size_t k = 0; k < 4; k++) {
                cvec sample = load_row(raw, i + (q + k * QUADS) * stride, format);
                vec weight = pin(window[q + k * QUADS]);
                x[k] = (cvec){sample.re * weight, sample.im * weight};
            }
            dft(x, 4);
            UNROLL for (size_t k = 0; k < 4; k++)
                y[q][k] = pin_both(x[k]);
        }
        UNROLL for (size_t k = 0; k < 4; k++) {
            UNROLL for (size_t q = 0; q < QUADS; q++)
                x[q] = turn(y[q][k], q * k * 16 / LANES);
            dft(x, QUADS);
            transpose_quads(x);
            UNROLL for (size_t q = 0; q < QUADS; q++)
                y[q][k] = pin_both(x[q]);
        }
        UNROLL for (size_t q = 0; q < QUADS; q++) {
            vec *out = (vec *)(rows + 4 * q);
            transpose_within_quads(y[q][0].re, y[q][1].re, y[q][2].re, y[q][3].re, out);
            transpose_within_quads(y[q][0].im, y[q][1].im, y[q][2].im, y[q][3].im, out + 1);
        }
    }
}

/* Constant arguments make the compiler emit a separate loop for each format here, and for each
 * radix below. */
HOT_LOOP void first_pass(const bw_plan *plan, const uint8_t *raw)
{
    switch (plan->format) {
    case BW_CU8: first_pass_as(plan, raw, BW_CU8); break;
    case BW_CS8: first_pass_as(plan, raw, BW_CS8); break;
    case BW_CS16: first_pass_as(plan, raw, BW_CS16); break;
    case BW_CF32: first_pass_as(plan, raw, BW_CF32); break;
    }
}

INLINE void butterfly(cvec *x, const cvec *rows, size_t stride, const cvec *twiddles, size_t radix)
{
    x[0] = pin_both(rows[0]);
    UNROLL for (size_t k = 1; k < radix; k++)
        x[k] = multiply(pin_both(rows[k * stride]), pin_both(twiddles[k - 1]));
    dft(x, radix);
}

INLINE void middle_pass_as(const bw_plan *plan, size_t pass, size_t block, size_t blocks,
                           size_t block_rows, size_t radix)
{
    const size_t stride = block_rows / radix;
    const cvec *table = (const cvec *)plan->twiddles[pass] + block * (radix - 1);
    cvec *rows = (cvec *)plan->work + block * block_rows;
    for (; blocks--; table += radix - 1, rows += block_rows) {
        cvec x[8], twiddles[7];
        UNROLL for (size_t k = 0; k < radix - 1; k++)
            twiddles[k] = pin_both(table[k]);
        for (size_t i = 0; i < stride; i++) {
            butterfly(x, rows + i, stride, twiddles, radix);
            UNROLL for (size_t k = 0; k < radix; k++)
                rows[i + k * stride] = x[k];
        }
    }
}

HOT_LOOP void middle_pass(const bw_plan *plan, size_t pass, size_t block, size_t blocks,
                          size_t block_rows)
{
    if (plan->radix[pass] == 4)
        middle_pass_as(plan, pass, block, blocks, block_rows, 4);
    else
        middle_pass_as(plan, pass, block, blocks, block_rows, 8);
}

/* After one frame the maximum equals the sum, so `max` is written only from the second frame on. */
INLINE void last_pass_as(const bw_plan *plan, size_t block, size_t blocks, size_t radix)
{
    const cvec *twiddles = (const cvec *)plan->twiddles[plan->passes - 1] + block * (radix - 1);
    const cvec *rows = (const cvec *)plan->work + block * radix;
    vec *sum = (vec *)plan->sum + block * radix, *max = (vec *)plan->max + block * radix;
    const size_t frames = plan->frames;
    const vec *held = frames == 1 ? sum : max;
    for (size_t row = 0; row < blocks * radix; row += radix, twiddles += radix - 1) {
        cvec x[8];
        butterfly(x, rows + row, 1, twiddles, radix);
        if (frames == 0)
            UNROLL for (size_t k = 0; k < radix; k++)
                sum[row + k] = power_of(x[k]);
        else
            UNROLL for (size_t k = 0; k < radix; k++) {
                vec power = power_of(x[k]);
                max[row + k] = (vec)MAXIMUM(held[row + k], power);
                sum[row + k] += power;
            }
    }
}

HOT_LOOP void last_pass(const bw_plan *plan, size_t block, size_t blocks)
{
    if (plan->radix[plan->passes - 1] == 4)
        last_pass_as(plan, block, blocks, 4);
    else
        last_pass_as(plan, block, blocks, 8);
}

/* Runs the remaining passes over a block: depth first while the block is too long for the cache,
 * then one pass at a time. */
static void finish_block(const bw_plan *plan, size_t pass, size_t block, size_t block_rows)
{
    size_t blocks = 1;
    for (; pass + 1 < plan->passes; pass++) {
        const size_t radix = plan->radix[pass];
        const int is_cached = blocks * block_rows * LANES <= CACHED_SAMPLES;
        middle_pass(plan, pass, block, blocks, block_rows);
        block *= radix;
        blocks *= radix;
        block_rows >>= __builtin_ctzl(radix);
        if (!is_cached) {
            while (blocks--)
                finish_block(plan, pass + 1, block++, block_rows);
            return;
        }
    }
    if (plan->keeps_bins)
        middle_pass(plan, pass, block, blocks, block_rows);
    else
        last_pass(plan, block, blocks);
}

static void add_frame(bw_plan *plan, const uint8_t *raw, int starts_sweep)
{
    if (starts_sweep)
        plan->frames = 0;
    first_pass(plan, raw);
    finish_block(plan, 0, 0, plan->size / LANES);
    plan->frames++;
}

INLINE void sort_rows_as(const bw_plan *plan, const vec *scrambled, float scale, float *sorted,
                         size_t radix)
{
    const size_t blocks = plan->size / LANES / radix;
    const uint32_t *block_of_row = plan->block_of_row;
    for (size_t row = 0; row < blocks; row++) {
        const vec *block = scrambled + block_of_row[row] * radix;
        /* Swapping the block's halves puts the negative frequencies first. */
        UNROLL for (size_t k = 0; k < radix; k++) {
            vec scaled = block[k ^ (radix / 2)] * scale;
            memcpy(sorted + (k * blocks + row) * LANES, &scaled, sizeof scaled);
        }
    }
}

HOT_LOOP void sort_rows(const bw_plan *plan, const float *scrambled, float scale, float *sorted)
{
    if (plan->radix[plan->passes - 1] == 4)
        sort_rows_as(plan, (const vec *)scrambled, scale, sorted, 4);
    else
        sort_rows_as(plan, (const vec *)scrambled, scale, sorted, 8);
}

static void collect(const bw_plan *plan, size_t frames, float *mean, float *peak)
{
    sort_rows(plan, plan->sum, 1.0f / (float)frames, mean);
    if (peak != mean)
        sort_rows(plan, frames == 1 ? plan->sum : plan->max, 1.0f, peak);
}

static void transform(bw_plan *plan, const uint8_t *raw, float im_sign, float *bins)
{
    const size_t radix = plan->radix[plan->passes - 1], blocks = plan->size / LANES / radix;
    plan->keeps_bins = 1;
    add_frame(plan, raw, 1);
    for (size_t row = 0; row < blocks; row++) {
        const cvec *block = (const cvec *)plan->work + plan->block_of_row[row] * radix;
        for (size_t k = 0; k < radix; k++) {
            vec re = block[k].re, im = block[k].im * im_sign;
            vec pairs[2] = {SHUFFLE(re, im, WEAVE_LOW), SHUFFLE(re, im, WEAVE_HIGH)};
            memcpy(bins + 2 * (k * blocks + row) * LANES, pairs, sizeof pairs);
        }
    }
}

const bw_kernel KERNEL = {KERNEL_NAME, LANES, add_frame, count_clipped, collect, transform};
