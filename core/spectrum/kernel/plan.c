/* Kernel dispatch, and the tables that a transform of one size needs. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fft.h"

extern const bw_kernel bw_kernel_4, bw_kernel_8, bw_kernel_16;

const bw_kernel *bw_kernel_at(size_t index)
{
    if (index == 0)
        return &bw_kernel_4;
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma"))
        return NULL;
    if (index == 1)
        return &bw_kernel_8;
    if (index == 2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw"))
        return &bw_kernel_16;
#endif
    return NULL;
}

static float *new_floats(size_t count)
{
    void *memory;
    return posix_memalign(&memory, 64, count * sizeof(float)) ? NULL : memory;
}

static void set_root(float *re, float *im, size_t power, size_t order)
{
    double angle = -2 * M_PI * (double)power / (double)order;
    *re = (float)cos(angle);
    *im = (float)sin(angle);
}

/* Radix 4, and a closing 8 or 2 for an odd power. The first pass also streams the samples and the
 * window, so it is never wider than 4: more streams would evict each other from the cache. */
static void choose_radices(bw_plan *plan)
{
    size_t left = plan->tiles;
    do {
        size_t radix = left < 4 || (left == 8 && plan->passes > 0) ? left : 4;
        plan->radix[plan->passes++] = radix;
        left /= radix;
    } while (left > 1);
}

static int fill_pass_twiddles(bw_plan *plan)
{
    size_t rows = plan->size / plan->kernel->lanes;
    for (size_t pass = 0; pass < plan->passes; rows /= plan->radix[pass++]) {
        float *twiddle = plan->pass_twiddles[pass] = new_floats(2 * rows);
        if (!twiddle)
            return 0;
        for (size_t butterfly = 0; butterfly < rows / plan->radix[pass]; butterfly++)
            for (size_t output = 1; output < plan->radix[pass]; output++, twiddle += 2)
                set_root(twiddle, twiddle + 1, butterfly * output, rows);
    }
    return 1;
}

/* The passes leave tiles in digit-reversed order. */
static size_t tile_of_bin(const bw_plan *plan, size_t bin)
{
    size_t tile = 0;
    for (size_t pass = 0; pass < plan->passes; bin /= plan->radix[pass++])
        tile = tile * plan->radix[pass] + bin % plan->radix[pass];
    return tile;
}

static void fill_tile_tables(bw_plan *plan)
{
    size_t lanes = plan->kernel->lanes;
    for (size_t bin = 0; bin < plan->tiles; bin++) {
        size_t tile = tile_of_bin(plan, bin);
        float *twiddle = plan->tile_twiddles + 2 * lanes * lanes * tile;
        plan->tile_of_bin[bin] = (uint32_t)tile;
        for (size_t row = 0; row < lanes; row++, twiddle += 2 * lanes)
            for (size_t lane = 0; lane < lanes; lane++)
                set_root(twiddle + lane, twiddle + lanes + lane, lane * (bin + row * plan->tiles),
                         plan->size);
    }
}

bw_plan *bw_plan_new(const bw_kernel *kernel, size_t size, enum bw_format format,
                     const float *window)
{
    bw_plan *plan = calloc(1, sizeof *plan);
    if (!plan)
        return NULL;
    plan->kernel = kernel;
    plan->format = format;
    plan->size = size;
    plan->tiles = size / (kernel->lanes * kernel->lanes);
    choose_radices(plan);
    plan->tile_of_bin = malloc(plan->tiles * sizeof(uint32_t));
    plan->tile_twiddles = new_floats(2 * size);
    plan->work = new_floats(2 * size);
    plan->window = new_floats(size);
    plan->sum = new_floats(size);
    plan->max = new_floats(size);
    if (!plan->tile_of_bin || !plan->tile_twiddles || !plan->work || !plan->window || !plan->sum ||
        !plan->max || !fill_pass_twiddles(plan)) {
        bw_plan_free(plan);
        return NULL;
    }
    fill_tile_tables(plan);
    memcpy(plan->window, window, size * sizeof(float));
    return plan;
}

void bw_plan_free(bw_plan *plan)
{
    if (!plan)
        return;
    for (size_t pass = 0; pass < plan->passes; pass++)
        free(plan->pass_twiddles[pass]);
    free(plan->tile_of_bin);
    free(plan->tile_twiddles);
    free(plan->work);
    free(plan->window);
    free(plan->sum);
    free(plan->max);
    free(plan);
}
