/* A flawed receiver for the simulated day, for which NumPy would take hours. */

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define BLOCK 1000

/* Sums the layers, compresses them, adds the image, DC and noise, and stores half of it as cs16.
 * All arrays hold `count` pairs of I and Q, and `count` is a multiple of BLOCK. */
void receive(const float **layers, int layer_count, const float *noise, size_t count,
             float compression, float image_i, float image_q, float dc, int16_t *out) {
    for (size_t at = 0; at < 2 * count; at += 2 * BLOCK) {
        float sum[2 * BLOCK] = {0};
        for (int layer = 0; layer < layer_count; layer++)
            for (int n = 0; n < 2 * BLOCK; n++) sum[n] += layers[layer][at + n];
        for (int n = 0; n < 2 * BLOCK; n += 2) {
            float gain = 1 - compression * (sum[n] * sum[n] + sum[n + 1] * sum[n + 1]);
            float i = gain * sum[n], q = gain * sum[n + 1];
            sum[n] = i + image_i * i + image_q * q + dc;
            sum[n + 1] = q + image_q * i - image_i * q;
        }
        for (int n = 0; n < 2 * BLOCK; n++) {
            float value = rintf(16384 * (sum[n] + noise[at + n]));
            out[at + n] = (int16_t)(value < -32768 ? -32768 : value > 32767 ? 32767 : value);
        }
    }
}
