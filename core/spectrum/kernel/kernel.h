/* The kernel, written once. Each kernel_<lanes>.c defines LANES, KERNEL and KERNEL_NAME. */
#include "fft.h"
#include "vector.h"

#include "butterflies.h"
#include "rails.h"
#include "samples.h"

INLINE void butterfly_into(cvec *rows, size_t stride, cvec *x, size_t radix, const float *twiddles)
{
    dft(x, radix);
    rows[0] = x[0];
    UNROLL for (size_t k = 1; k < radix; k++)
        rows[k * stride] = rotate(x[k], twiddles[2 * k - 2], twiddles[2 * k - 1]);
}

INLINE void first_pass_as(const bw_plan *plan, const uint8_t *raw, enum bw_format format,
                          size_t radix)
{
    const vec *window = (const vec *)plan->window;
    const float *twiddles = plan->pass_twiddles[0];
    cvec *work = (cvec *)plan->work;
    size_t stride = plan->size / LANES / radix;
    for (size_t i = 0; i < stride; i++, twiddles += 2 * (radix - 1)) {
        cvec x[4];
        UNROLL for (size_t k = 0; k < radix; k++) {
            size_t row = i + k * stride;
            cvec sample = load_row(raw, row, format);
            x[k] = (cvec){sample.re * window[row], sample.im * window[row]};
        }
        butterfly_into(work + i, stride, x, radix, twiddles);
    }
}

/* Constant arguments give each radix and format a loop of its own. */
INLINE void first_pass(const bw_plan *plan, const uint8_t *raw, enum bw_format format)
{
    switch (plan->radix[0]) {
    case 1: first_pass_as(plan, raw, format, 1); break;
    case 2: first_pass_as(plan, raw, format, 2); break;
    default: first_pass_as(plan, raw, format, 4);
    }
}

INLINE void middle_pass(cvec *rows, size_t stride, size_t radix, const float *twiddles)
{
    for (size_t i = 0; i < stride; i++, twiddles += 2 * (radix - 1)) {
        cvec x[8];
        UNROLL for (size_t k = 0; k < radix; k++)
            x[k] = rows[i + k * stride];
        butterfly_into(rows + i, stride, x, radix, twiddles);
    }
}

INLINE void finish_tile(const bw_plan *plan, size_t first_row, int starts_sweep)
{
    const cvec *rows = (const cvec *)plan->work + first_row;
    const cvec *twiddles = (const cvec *)plan->tile_twiddles + first_row;
    vec *sum = (vec *)plan->sum + first_row, *max = (vec *)plan->max + first_row;
    cvec x[LANES];
    vec re[LANES], im[LANES], power[LANES];

    UNROLL for (int i = 0; i < LANES; i++)
        x[i] = rows[i];
    dft(x, LANES);
    UNROLL for (int i = 0; i < LANES; i++) {
        cvec twiddled = multiply(x[i], twiddles[i]);
        re[i] = twiddled.re;
        im[i] = twiddled.im;
    }
    transpose(re);
    transpose(im);
    UNROLL for (int i = 0; i < LANES; i++)
        x[i] = (cvec){re[i], im[i]};
    dft(x, LANES);
    UNROLL for (int i = 0; i < LANES; i++)
        power[i] = x[i].re * x[i].re + x[i].im * x[i].im;
    if (starts_sweep) {
        UNROLL for (int i = 0; i < LANES; i++)
            sum[i] = max[i] = power[i];
    } else {
        UNROLL for (int i = 0; i < LANES; i++) {
            sum[i] += power[i];
            max[i] = (vec)MAXIMUM(max[i], power[i]);
        }
    }
}

/* Finishes the parts that pass `done` split off. Depth first, so that each stays in the cache. */
static void descend(const bw_plan *plan, size_t done, size_t first_row, size_t part_rows,
                    int starts_sweep)
{
    size_t end_row = first_row + plan->radix[done] * part_rows, pass = done + 1;
    if (pass == plan->passes) {
        for (size_t row = first_row; row < end_row; row += LANES)
            finish_tile(plan, row, starts_sweep);
        return;
    }
    size_t stride = part_rows >> __builtin_ctzl(plan->radix[pass]);
    for (size_t row = first_row; row < end_row; row += part_rows) {
        cvec *rows = (cvec *)plan->work + row;
        switch (plan->radix[pass]) {
        case 2: middle_pass(rows, stride, 2, plan->pass_twiddles[pass]); break;
        case 4: middle_pass(rows, stride, 4, plan->pass_twiddles[pass]); break;
        default: middle_pass(rows, stride, 8, plan->pass_twiddles[pass]);
        }
        descend(plan, pass, row, stride, starts_sweep);
    }
}

static void add_frame(const bw_plan *plan, const uint8_t *raw, int starts_sweep)
{
    switch (plan->format) {
    case BW_CU8: first_pass(plan, raw, BW_CU8); break;
    case BW_CS8: first_pass(plan, raw, BW_CS8); break;
    case BW_CS16: first_pass(plan, raw, BW_CS16); break;
    case BW_CF32: first_pass(plan, raw, BW_CF32); break;
    }
    descend(plan, 0, 0, plan->size / LANES / plan->radix[0], starts_sweep);
}

/* Bin b + tiles * (lane + LANES * row) sits in that row and lane of tile_of_bin[b]. Swapping the
 * upper and lower rows puts the negative frequencies first. */
static void sort_bins(const bw_plan *plan, const float *scrambled, float scale, float *sorted)
{
    const size_t tiles = plan->tiles;
    const uint32_t *tile_of_bin = plan->tile_of_bin;
    for (size_t row = 0; row < LANES; row++) {
        const vec *in = (const vec *)scrambled + row;
        float *out = sorted + (row ^ (LANES / 2)) * LANES * tiles;
        size_t bin = 0;
        for (; bin + LANES <= tiles; bin += LANES) {
            vec block[LANES];
            UNROLL for (int i = 0; i < LANES; i++)
                block[i] = in[tile_of_bin[bin + i] * LANES] * scale;
            transpose(block);
            UNROLL for (int lane = 0; lane < LANES; lane++)
                memcpy(out + lane * tiles + bin, &block[lane], sizeof(vec));
        }
        for (; bin < tiles; bin++) {
            vec scaled = in[tile_of_bin[bin] * LANES] * scale;
            UNROLL for (int lane = 0; lane < LANES; lane++)
                out[lane * tiles + bin] = scaled[lane];
        }
    }
}

static void collect(const bw_plan *plan, size_t frames, float *mean, float *peak)
{
    sort_bins(plan, plan->sum, 1.0f / (float)frames, mean);
    if (peak == mean)
        return;
    if (frames == 1)
        memcpy(peak, mean, plan->size * sizeof(float));
    else
        sort_bins(plan, plan->max, 1.0f, peak);
}

const bw_kernel KERNEL = {KERNEL_NAME, LANES, add_frame, count_clipped, collect};
