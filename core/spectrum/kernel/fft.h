/* The FFT kernel's interface. A kernel turns raw IQ into accumulated power: it converts the
 * samples, applies the window, computes the FFT and |X|^2, and updates the sum and the maximum.
 *
 * The first pass splits a frame into one part per SIMD lane, so that lane k yields the bins
 * whose index is k modulo `lanes`. No other pass moves data between lanes. The first pass leaves
 * size/lanes rows of one vector each. Every later pass splits a block of rows into `radix`
 * shorter blocks, in place, with one set of twiddle factors for the whole block. The last pass
 * leaves single rows of adjacent bins. Their power accumulates in that row order, and `collect`
 * sorts the rows once per sweep. */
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
    /* Counts the clipped I and Q values of one frame. */
    size_t (*count_clipped)(const bw_plan *plan, const uint8_t *raw);
    /* Writes the sweep's mean and peak power, lowest frequency first. If `peak` and `mean` are
     * the same pointer, only the mean is written. */
    void (*collect)(const bw_plan *plan, size_t frames, float *mean, float *peak);
    /* Writes one frame's complex bins in FFT order, with each imaginary part times `im_sign`.
     * `bins` may be `raw`. A plan is used either for this or for sweeps. */
    void (*transform)(bw_plan *plan, const uint8_t *raw, float im_sign, float *bins);
} bw_kernel;

struct bw_plan {
    const bw_kernel *kernel;
    enum bw_format format;
    size_t size, passes;            /* `passes` does not count the first pass. */
    size_t frames;                  /* The number of frames in the sweep so far. */
    int keeps_bins;                 /* Whether the last pass leaves its bins in `work`. */
    size_t radix[BW_MAX_PASSES];
    /* Each block has one complex vector of twiddle factors for each input but the first. */
    float *twiddles[BW_MAX_PASSES];
    /* For each sorted row, the block of the last pass that yields that row first. */
    uint32_t *block_of_row;
    float *window;                  /* The weights, in the order that the first pass reads them. */
    float *work, *sum, *max;
};

/* Returns the kernels that this CPU can run, narrowest first, and NULL after the last. */
const bw_kernel *bw_kernel_at(size_t index);

/* `size` must be a power of two, at least 64 and at least the square of the lane count. Returns
 * NULL if there is not enough memory. */
bw_plan *bw_plan_new(const bw_kernel *kernel, size_t size, enum bw_format format,
                     const float *window);
void bw_plan_free(bw_plan *plan);

#endif
