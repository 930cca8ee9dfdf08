/* The baseline for core_speed.py: the kernel's work as a plain C loop around FFTW.
 * Plans are measured, buffers are aligned and preallocated, and every loop vectorizes. */
#include <fftw3.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t size;
    fftwf_plan plan;
    float *weights; /* the window, once for I and once for Q */
    float *in, *out, *sum, *max;
} loop;

const char *loop_version(void) { return fftwf_version; }

loop *loop_new(size_t size, const float *window, int in_place)
{
    loop *self = malloc(sizeof *self);
    float *memory = aligned_alloc(64, 8 * size * sizeof(float));
    if (!self || !memory)
        abort();
    *self = (loop){.size = size, .weights = memory, .in = memory + 2 * size,
                   .out = memory + (in_place ? 2 : 4) * size,
                   .sum = memory + 6 * size, .max = memory + 7 * size};
    fftwf_forget_wisdom(); /* so that each loop searches for the best plan afresh */
    self->plan = fftwf_plan_dft_1d((int)size, (fftwf_complex *)self->in, (fftwf_complex *)self->out,
                                   FFTW_FORWARD, FFTW_MEASURE | FFTW_DESTROY_INPUT);
    for (size_t i = 0; i < 2 * size; i++)
        self->weights[i] = window[i / 2];
    return self;
}

static void convert(size_t values, const uint8_t *restrict raw, const float *restrict weights,
                    float *restrict in)
{
    for (size_t i = 0; i < values; i++)
        in[i] = ((float)raw[i] - 127.5f) * weights[i];
}

static void accumulate(size_t size, const float *restrict out, float *restrict sum,
                       float *restrict max)
{
    for (size_t i = 0; i < size; i++) {
        float power = out[2 * i] * out[2 * i] + out[2 * i + 1] * out[2 * i + 1];
        sum[i] += power;
        max[i] = power > max[i] ? power : max[i];
    }
}

static void fold(size_t bins, const float *restrict sum, const float *restrict max,
                 double *restrict total, float *restrict highest)
{
    for (size_t i = 0; i < bins; i++) {
        total[i] += sum[i];
        highest[i] = max[i] > highest[i] ? max[i] : highest[i];
    }
}

void loop_run(const loop *self, const uint8_t *raw, size_t sweeps, size_t frames_per_sweep,
              double *total, float *highest)
{
    size_t size = self->size, half = size / 2;
    while (sweeps--) {
        memset(self->sum, 0, size * sizeof(float));
        memset(self->max, 0, size * sizeof(float));
        for (size_t frame = 0; frame < frames_per_sweep; frame++, raw += 2 * size) {
            convert(2 * size, raw, self->weights, self->in);
            fftwf_execute(self->plan);
            accumulate(size, self->out, self->sum, self->max);
        }
        fold(half, self->sum + half, self->max + half, total, highest);
        fold(half, self->sum, self->max, total + half, highest + half);
    }
}

/* Zeros take as long as other values, and stay finite under repeated in-place transforms. */
void loop_transform_only(const loop *self, size_t frames)
{
    memset(self->in, 0, 2 * self->size * sizeof(float));
    while (frames--)
        fftwf_execute(self->plan);
}
