/* Runs every kernel of this build without Python, to test other compilers and CPUs.
 *
 * Input, for each sweep: size, format, frames and bytes as uint32; the window; the samples.
 * Output, for each kernel that fits: the mean, the peak and the clipping count, all as floats.
 * The kernels' names go to stderr. */
#include <stdio.h>
#include <stdlib.h>

#include "fft.h"

static void *read_new(size_t misalignment, size_t bytes)
{
    char *memory = malloc(misalignment + bytes);
    if (!memory || fread(memory + misalignment, 1, bytes, stdin) != bytes)
        abort();
    return memory;
}

int main(void)
{
    const bw_kernel *kernel;
    for (size_t index = 0; (kernel = bw_kernel_at(index)); index++)
        fprintf(stderr, "%s\n", kernel->name);
    struct { uint32_t size, format, frames, bytes; } sweep;
    while (fread(&sweep, sizeof sweep, 1, stdin)) {
        size_t size = sweep.size;
        float *window = read_new(0, size * sizeof(float));
        uint8_t *raw = read_new(1, sweep.bytes);
        float *out = malloc((2 * size + 1) * sizeof(float));
        for (size_t index = 0; (kernel = bw_kernel_at(index)); index++) {
            if (kernel->lanes * kernel->lanes > size)
                break;
            bw_plan *plan = bw_plan_new(kernel, size, sweep.format, window);
            out[2 * size] = 0;
            for (size_t frame = 0; frame < sweep.frames; frame++) {
                const uint8_t *start = raw + 1 + frame * (sweep.bytes / sweep.frames);
                out[2 * size] += (float)kernel->count_clipped(plan, start);
                kernel->add_frame(plan, start, frame == 0);
            }
            kernel->collect(plan, sweep.frames, out, out + size);
            fwrite(out, sizeof(float), 2 * size + 1, stdout);
            bw_plan_free(plan);
        }
        free(window);
        free(raw);
        free(out);
    }
}
