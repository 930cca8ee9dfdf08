/* A stand-in for librtlsdr that plays a file at the sample rate and logs its settings.
 *
 * STANDIN_SAMPLES  file of cu8 samples, played in a loop; no device is attached without it
 * STANDIN_LOG      file that settings are appended to
 * STANDIN_OPEN     what opening returns
 * STANDIN_BLOCKS   unplug after this many blocks
 * STANDIN_HANG     with STANDIN_BLOCKS: hang instead, for ever
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static uint32_t rate, center;
static int ppm;
static volatile int streaming, cancelled;

static int setting(const char *name) { return getenv(name) ? atoi(getenv(name)) : 0; }

static int note(const char *name, long value)
{
    FILE *log = fopen(getenv("STANDIN_LOG"), "a");
    fprintf(log, "%s %ld\n", name, value);
    return fclose(log);
}

unsigned rtlsdr_get_device_count(void) { return getenv("STANDIN_SAMPLES") != NULL; }
int rtlsdr_open(void **device, unsigned index) { *device = &rate; return setting("STANDIN_OPEN"); }
int rtlsdr_close(void *device) { while (streaming) usleep(1000); return note("close", 1); }
int rtlsdr_set_sample_rate(void *device, uint32_t hz) { return note("rate", rate = hz); }
int rtlsdr_set_tuner_gain(void *device, int tenths) { return note("gain", tenths); }
int rtlsdr_set_tuner_gain_mode(void *device, int manual) { return note("manual", manual); }
int rtlsdr_cancel_async(void *device) { cancelled = 1; return streaming ? 0 : -2; }

int rtlsdr_set_center_freq(void *device, uint32_t hz)
{
    return hz < 24000000 ? -1 : note("center", center = hz);
}

int rtlsdr_set_freq_correction(void *device, int wanted)
{
    return wanted == ppm ? -2 : note("ppm", ppm = wanted);
}

int rtlsdr_get_tuner_gains(void *device, int *gains)
{
    static const int tenths[] = {0, 144, 280, 402, 496};
    memcpy(gains, tenths, sizeof tenths);
    return sizeof tenths / sizeof *tenths;
}

int rtlsdr_read_async(void *device, void (*callback)(uint8_t *, uint32_t, void *), void *context,
                      uint32_t buffers, uint32_t length)
{
    FILE *samples = fopen(getenv("STANDIN_SAMPLES"), "rb");
    uint8_t *buffer = malloc(length);
    int blocks_left = setting("STANDIN_BLOCKS");
    note("block_bytes", length);
    streaming = 1;
    do {
        usleep(length * 5e5 / rate);
        if (fread(buffer, 1, length, samples) != length) {
            rewind(samples);
            continue;
        }
        callback(buffer, length, context);
        memset(buffer, 0xff, length); /* the loan is over */
    } while (!cancelled && --blocks_left);
    while (!cancelled && setting("STANDIN_HANG"))
        pause();
    streaming = 0;
    free(buffer);
    return fclose(samples);
}

/* pyrtlsdr looks these up when it is imported. */
#define IGNORED(name) int rtlsdr_##name() { return 0; }
IGNORED(get_device_name) IGNORED(get_device_usb_strings) IGNORED(get_index_by_serial)
IGNORED(get_center_freq) IGNORED(get_freq_correction) IGNORED(get_tuner_type)
IGNORED(get_tuner_gain) IGNORED(set_agc_mode) IGNORED(set_direct_sampling)
IGNORED(set_gpio_output) IGNORED(set_gpio_input) IGNORED(set_gpio_bit) IGNORED(get_gpio_bit)
IGNORED(set_gpio_byte) IGNORED(get_gpio_byte) IGNORED(set_gpio_status) IGNORED(get_sample_rate)
IGNORED(reset_buffer) IGNORED(read_sync) IGNORED(wait_async) IGNORED(set_bias_tee)
IGNORED(set_xtal_freq) IGNORED(get_xtal_freq) IGNORED(set_testmode)
#ifndef AS_DEBIAN_SHIPS_IT
IGNORED(set_dithering)
#endif
