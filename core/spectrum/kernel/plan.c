/* Kernel dispatch, and the tables that a transform of one size needs. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, bytes)
#endif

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

/* Gaps between a plan's arrays keep equal offsets in them from mapping to the same cache set. */
enum { GAP_BYTES = 9 * BW_CACHE_LINE_BYTES, HUGE_PAGE_BYTES = 2 << 20 };

static size_t round_up(size_t bytes, size_t unit) { return (bytes + unit - 1) / unit * unit; }

/* A plan that is about as large as the L2 cache fits that cache better in one huge page. */
static void *allocate(size_t bytes)
{
    size_t unit = bytes > HUGE_PAGE_BYTES / 3 ? HUGE_PAGE_BYTES : BW_CACHE_LINE_BYTES;
    void *memory;
    bytes = round_up(bytes, unit);
    if (posix_memalign(&memory, unit, bytes))
        return NULL;
#if defined(MADV_HUGEPAGE)
    if (unit == HUGE_PAGE_BYTES)
        madvise(memory, bytes, MADV_HUGEPAGE); /* This is only a hint, so a failure is harmless. */
#endif
    return memory;
}

/* Reserves the next `bytes` of `memory`. If `memory` is NULL, it only counts the bytes. */
static void *place(char *memory, size_t *used_bytes, size_t bytes)
{
    size_t start = *used_bytes;
    *used_bytes += round_up(bytes, BW_CACHE_LINE_BYTES) + GAP_BYTES;
    if (!memory)
        return NULL;
    ASAN_POISON_MEMORY_REGION(memory + start + bytes, *used_bytes - start - bytes);
    return memory + start;
}

/* Places the plan's arrays in `memory`, and returns the bytes that they and the plan take. */
static size_t lay_out(bw_plan *plan, char *memory)
{
    size_t used = 0, blocks = 1, trace_bytes = plan->size * sizeof(float);
    size_t row_bytes = 2 * plan->kernel->lanes * sizeof(float);
    place(memory, &used, sizeof *plan);
    plan->work = place(memory, &used, 2 * trace_bytes);
    plan->window = place(memory, &used, trace_bytes);
    plan->sum = place(memory, &used, trace_bytes);
    plan->max = place(memory, &used, trace_bytes);
    for (size_t pass = 0; pass < plan->passes; blocks *= plan->radix[pass++])
        plan->twiddles[pass] = place(memory, &used, blocks * (plan->radix[pass] - 1) * row_bytes);
    blocks /= plan->radix[plan->passes - 1];
    plan->block_of_row = place(memory, &used, blocks * sizeof(uint32_t));
    return used;
}

static void set_root(float *re, float *im, size_t power, size_t order)
{
    double angle = -2 * M_PI * (double)power / (double)order;
    *re = (float)cos(angle);
    *im = (float)sin(angle);
}

/* Radix 8 needs the 32 registers that come with 16 lanes, and an eight-way cache. With fewer
 * lanes it is used only for an odd power of two, and only in the last pass, whose rows are
 * adjacent. */
static void choose_radices(bw_plan *plan)
{
    size_t lanes = plan->kernel->lanes, bits = (size_t)__builtin_ctzl(plan->size / lanes);
    while (bits) {
        size_t step = bits == 3 || (lanes == 16 && bits % 3 == 0) ? 3 : 2;
        plan->radix[plan->passes++] = (size_t)1 << step;
        bits -= step;
    }
}

/* Reverses the digits of a block's number: each pass appends a digit to the block's number and
 * prepends the same digit to the number of its sorted row. */
static size_t first_sorted_row(const bw_plan *plan, size_t pass, size_t block)
{
    size_t row = 0;
    while (pass--) {
        row = row * plan->radix[pass] + block % plan->radix[pass];
        block /= plan->radix[pass];
    }
    return row;
}

static void fill_twiddles(bw_plan *plan)
{
    size_t lanes = plan->kernel->lanes, blocks = 1;
    for (size_t pass = 0; pass < plan->passes; blocks *= plan->radix[pass++]) {
        size_t radix = plan->radix[pass];
        float *twiddle = plan->twiddles[pass];
        for (size_t block = 0; block < blocks; block++) {
            size_t bin = lanes * first_sorted_row(plan, pass, block);
            for (size_t input = 1; input < radix; input++, twiddle += 2 * lanes)
                for (size_t lane = 0; lane < lanes; lane++)
                    set_root(twiddle + lane, twiddle + lanes + lane, input * (bin + lane),
                             lanes * blocks * radix);
        }
    }
}

static void fill_window(bw_plan *plan, const float *window)
{
    size_t lanes = plan->kernel->lanes, part = plan->size / lanes;
    float *next = plan->window;
    for (size_t start = 0; start < part; start += lanes)
        for (size_t input = 0; input < lanes; input++, next += lanes)
            memcpy(next, window + input * part + start, lanes * sizeof(float));
}

bw_plan *bw_plan_new(const bw_kernel *kernel, size_t size, enum bw_format format,
                     const float *window)
{
    bw_plan draft = {.kernel = kernel, .format = format, .size = size};
    choose_radices(&draft);
    bw_plan *plan = allocate(lay_out(&draft, NULL));
    if (!plan)
        return NULL;
    *plan = draft;
    lay_out(plan, (char *)plan);
    fill_twiddles(plan);
    fill_window(plan, window);
    size_t last = plan->passes - 1;
    for (size_t block = 0; block < size / kernel->lanes / plan->radix[last]; block++)
        plan->block_of_row[first_sorted_row(plan, last, block)] = (uint32_t)block;
    return plan;
}

void bw_plan_free(bw_plan *plan) { free(plan); }
